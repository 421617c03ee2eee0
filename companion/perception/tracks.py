"""Identities and velocities of the obstacles in view.

The middle of a still object drifts as more of it comes into view, so a velocity alone proves nothing. A track counts
as moving only while there is also evidence from free space.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from companion.perception.evidence import FreeSpaceEvidence, Owned
from companion.perception.frames import Floats, Points, squared_distances
from companion.perception.matching import first_come
from companion.perception.poses import HEADING_SETTLES_S
from companion.perception.segments import SOLID_POINTS, Segments
from companion.perception.sweep import Sweep

LARGEST_MOVER_RADIUS_M = 2.5
RECOGNITION_S = 0.4  # about how long a walker is in view before being known to move
EVIDENCE_POINTS = 2
RETURNED_SHARE = 0.4  # of the beams across a mover
NARROWEST_MOVER_M = 0.15
EVIDENCE_SHARE = 0.08
EVIDENCE_TO_MOVE = 2.0
MOST_EVIDENCE = 3.5
EVIDENCE_FOR, EVIDENCE_AGAINST = 1.25, 0.25  # by scan; a slow mover shows on only one in three
START_SPEED_MPS = 0.18
STOP_SPEED_MPS = 0.12
WALKING_MPS = 0.4  # one who was this fast of late is a mover for as long as there is evidence, even at a standstill
HEADING_DRIFT_RADPS = 0.03
SKEW_RAD = 0.08  # the usual errors of heading and mounting together
DOUBT_SPARE = 1.3  # a track's velocity also holds the time when the heading was further off
BRISK_MPS = 0.7  # a track this fast is looked at on every scan until it is known to move
SETTLED_M = 0.15
GATE_M = 0.5
ACCELERATION_NOISE_M2S3 = 0.25
POSITION_NOISE_M = 0.04
NEW_VELOCITY_VAR = 2.0  # about a walking pace, squared
RESHAPED_M = 0.15  # a larger change of radius is a merge, a split or an occlusion, and no motion
STEADY_DEVIATIONS, LEAP_DEVIATIONS = 2.0, 3.5
ROUND_RADIUS_M = 0.4
ARC_DEPTH = 0.785  # the mean hit on a disc lies pi/4 of its radius before its centre
COAST_MOVING_S = 1.5
COAST_NARROW_S = 3.0  # behind a person or a post, whose shadow gives no hiding places to take over
NARROW_RADIUS_M = 0.6
SAME_PACE_MPS = 0.5
COAST_STILL_S = 0.35
PACE_FADES_S = 3.0  # someone who slows down may only be turning round
TURN_SMOOTHING_S = 0.3
KNOWN_VELOCITY_MPS = 0.45  # until its velocity is known this well, corrections to it show no turn
GROUP_RADII_M = (0.3, 1.0)  # between those of one person and of a group that the scan still shows as one
SPREADING_MPS = 0.3  # a radius grows more slowly than this by noise, or as its shape turns
_HIDDEN_TURNS = np.exp(1j * np.radians(sorted(range(-60, 61, 10), key=abs)))  # on one scan, the least first


def drift_radps(sweep: Sweep) -> float:
    """How fast the heading estimate may be turning by itself."""
    return HEADING_DRIFT_RADPS + DOUBT_SPARE * sweep.heading_doubt_rad / HEADING_SETTLES_S


def sliding_mps(sweep: Sweep) -> float:
    """How fast still things may seem to slide past, because the scan is turned against the flight."""
    return SKEW_RAD * sweep.speed_mps + DOUBT_SPARE * sweep.astray_mps


@dataclass(slots=True, eq=False)
class Track:
    """A constant-velocity Kalman filter whose two axes share one covariance."""

    track_id: int
    centre: complex
    radius_m: float
    seen_s: float
    outline: Points  # the hits last seen, from the centre
    velocity: complex = 0j
    position_var: float = POSITION_NOISE_M**2
    cross_var: float = 0.0
    velocity_var: float = NEW_VELOCITY_VAR
    evidence: float = 0.0
    moving: bool = False
    deviations: float = 0.0  # how far the last sighting was from its forecast, in standard ones
    pace_mps: float = 0.0  # its greatest speed of late
    acceleration: complex = 0j  # of the filtered velocity, which lags a turn
    widening_mps: float = 0.0  # of its radius, while it is as wide as a group
    coasts_s: float = COAST_MOVING_S  # from the last sighting

    @property
    def seems_brisk(self) -> bool:
        """It keeps a fast and steady course, but is not yet known to move. Pieces of a wall jump about instead."""
        steady = self.deviations < STEADY_DEVIATIONS and self.velocity_var < BRISK_MPS**2
        return not self.moving and steady and abs(self.velocity) > BRISK_MPS and len(self.outline) >= SOLID_POINTS

    @property
    def spreading_mps(self) -> float:
        """How fast people who are seen as one walk apart from their middle, whose velocity is only their average."""
        return self.widening_mps if self.widening_mps > SPREADING_MPS else 0.0

    def velocity_at(self, place: complex) -> complex:
        """The velocity of the member of a group who is at that place."""
        return self.velocity + cmath.rect(self.spreading_mps, cmath.phase(place - self.centre))

    def predict(self, step_s: float) -> None:
        noise = ACCELERATION_NOISE_M2S3 * step_s
        self.centre += self.velocity * step_s
        self.position_var += step_s * (2 * self.cross_var + step_s * (self.velocity_var + noise / 3))
        self.cross_var += step_s * (self.velocity_var + noise / 2)
        self.velocity_var += noise
        self.pace_mps *= math.exp(-step_s / PACE_FADES_S)
        fading = math.exp(-step_s / TURN_SMOOTHING_S)
        self.acceleration *= fading
        self.widening_mps *= fading

    def correct(self, centre: complex, radius_m: float) -> None:
        reshaped_m = abs(radius_m - self.radius_m)
        if reshaped_m <= RESHAPED_M and GROUP_RADII_M[0] < radius_m < GROUP_RADII_M[1]:
            self.widening_mps += (radius_m - self.radius_m) / TURN_SMOOTHING_S
        elif radius_m < self.radius_m - RESHAPED_M:
            self.velocity = self.velocity_at(centre)
            if self.moving and self.radius_m > ROUND_RADIUS_M > radius_m:  # one is left of a group that has parted
                self.velocity_var = NEW_VELOCITY_VAR
        self.radius_m, self.coasts_s = radius_m, COAST_MOVING_S
        if radius_m > LARGEST_MOVER_RADIUS_M:
            self.velocity, self.evidence = 0j, 0.0
        if reshaped_m > RESHAPED_M or radius_m > LARGEST_MOVER_RADIUS_M:
            self.centre, self.position_var, self.cross_var = centre, (2 * POSITION_NOISE_M) ** 2, 0.0
            return
        spread = self.position_var + (POSITION_NOISE_M + 0.05 * radius_m + reshaped_m) ** 2
        surprise = centre - self.centre
        was_steady, self.deviations = self.deviations < STEADY_DEVIATIONS, abs(surprise) / math.sqrt(spread)
        if was_steady and self.deviations > LEAP_DEVIATIONS:  # a neighbour came into view in its place; turns build up
            self.centre = centre
            return
        position_gain, velocity_gain = self.position_var / spread, self.cross_var / spread
        self.centre += position_gain * surprise
        self.velocity += velocity_gain * surprise
        if self.velocity_var < KNOWN_VELOCITY_MPS**2:
            self.acceleration += velocity_gain * surprise / TURN_SMOOTHING_S
            self.pace_mps = max(self.pace_mps, abs(self.velocity))
        self.velocity_var -= velocity_gain * self.cross_var
        self.cross_var *= 1 - position_gain
        self.position_var *= 1 - position_gain

    def stay_hidden(self, sweep: Sweep) -> bool:
        """Whether some course since the last sighting ends out of sight. It takes the one that turns least.

        Someone who does not come out where they were expected has not gone, but has turned in the shadow.
        """
        velocities = self.velocity * _HIDDEN_TURNS
        centres = self.centre + (velocities - self.velocity) * (sweep.time_s - self.seen_s)
        hidden = ~sweep.sees_through(centres)
        turn = hidden.argmax()
        self.centre, self.velocity = centres.item(turn), velocities.item(turn)
        return bool(hidden[turn])

    def weigh(self, displaced: bool, sweep: Sweep) -> None:
        # A wandering heading estimate swings far things sideways, so sideways speed counts for less with range.
        sight = self.centre - sweep.origin
        velocity = self.velocity * sight.conjugate() / max(abs(sight), 1e-6)
        speed_mps = math.hypot(velocity.real, velocity.imag / (1 + drift_radps(sweep) * abs(sight) / START_SPEED_MPS))
        speed_mps -= max(sliding_mps(sweep) - STOP_SPEED_MPS, 0)
        self.evidence = min(max(self.evidence + (EVIDENCE_FOR if displaced else -EVIDENCE_AGAINST), 0.0), MOST_EVIDENCE)
        if self.moving:
            self.moving = self.evidence > 0 and (speed_mps > STOP_SPEED_MPS or self.pace_mps > WALKING_MPS)
        else:
            self.moving = self.evidence >= EVIDENCE_TO_MOVE and speed_mps > START_SPEED_MPS


class Tracker:
    def __init__(self) -> None:
        self.tracks: list[Track] = []  # those in view, in the order of their segments; then the hidden ones
        self._evidence = FreeSpaceEvidence()
        self._time_s = 0.0
        self._next_id = 1

    def note_heading_jump(self, origin: complex, jump_rad: float) -> None:
        """Movers are turned with the scans, since they are slow to be told from still things while the heading
        settles. All else is forgotten."""
        turn, self._evidence = cmath.rect(1, jump_rad), FreeSpaceEvidence()
        self.tracks = [track for track in self.tracks if track.moving]
        for track in self.tracks:
            track.centre, track.outline = origin + (track.centre - origin) * turn, track.outline * turn
            track.velocity *= turn
            track.acceleration *= turn

    def update(self, sweep: Sweep, segments: Segments, settled: Points) -> list[Track]:
        """Returns the track of each segment. `settled` are places long known to hold something still."""
        now_s = sweep.time_s
        self.tracks = [t for t in self.tracks if 0 <= now_s - t.seen_s <= t.coasts_s]
        for track in self.tracks:
            track.predict(now_s - self._time_s)
        self._time_s = now_s

        centres, radii_m = _shapes(segments, sweep.origin)
        matches = self._associate(centres, radii_m, now_s)
        in_view = []
        shapes = zip(
            centres.tolist(), radii_m.tolist(), segments.starts.tolist(), segments.counts.tolist(), strict=True
        )
        for index, (centre, radius_m, start, count) in enumerate(shapes):
            hits = segments.points[start : start + count]
            if index in matches:
                track = matches[index]
                track.correct(centre, radius_m)
                track.seen_s, track.outline = now_s, hits - track.centre
            else:
                track = self._start(centre, radius_m, now_s, hits - centre)
            in_view.append(track)
        displaced = self._displaced(sweep, segments, radii_m, in_view)
        for track in in_view:
            if (count := displaced.get(track.track_id, 0)) or track.evidence or track.moving:
                enough = count >= max(EVIDENCE_POINTS, EVIDENCE_SHARE * len(track.outline))
                track.weigh(enough and _is_dense(track, sweep) and not _is_scenery(track, settled), sweep)
        hidden = [t for t in self.tracks if now_s - t.seen_s > 0 and self._carry_on(t, sweep, in_view)]
        self.tracks = in_view + hidden
        return in_view

    def _associate(self, centres: Points, radii_m: Floats, now_s: float) -> dict[int, Track]:
        """Closest pairs first, within a gate that grows with size and with time unseen."""
        if not self.tracks or len(centres) == 0:
            return {}
        known_radii_m = np.array([t.radius_m for t in self.tracks])
        least_gates_m = np.array([GATE_M + 0.5 * (now_s - t.seen_s) for t in self.tracks])
        apart_m = np.abs(centres[:, None] - np.array([t.centre for t in self.tracks]))
        gates_m = least_gates_m + 0.6 * np.maximum(radii_m[:, None], known_radii_m)
        rows, columns = (apart_m < gates_m).nonzero()
        order = (apart_m[rows, columns] + 0.5 * np.abs(radii_m[rows] - known_radii_m[columns])).argsort()
        matched = first_come(zip(rows[order].tolist(), columns[order].tolist(), strict=True))
        return {row: self.tracks[column] for row, column in matched.items()}

    def _start(self, centre: complex, radius_m: float, now_s: float, outline: Points) -> Track:
        track = Track(self._next_id, centre, radius_m, now_s, outline)
        self._next_id += 1
        for parent in self.tracks:  # one who steps out of a group keeps its pace
            if parent.moving and abs(parent.centre - centre) < parent.radius_m + 2 * GATE_M:
                track.velocity, track.evidence = parent.velocity_at(centre), EVIDENCE_TO_MOVE - 1
                break
        return track

    def _displaced(self, sweep: Sweep, segments: Segments, radii_m: Floats, in_view: list[Track]) -> dict[int, int]:
        small = (radii_m <= LARGEST_MOVER_RADIUS_M).repeat(segments.counts)
        owners = np.array([track.track_id for track in in_view], np.intp).repeat(segments.counts)
        # Only a track that seems to move needs evidence, and in a still world few do.
        wanted = [track for track in in_view if abs(track.velocity) > STOP_SPEED_MPS]
        newcomers = [track.track_id for track in wanted if track.seems_brisk]
        return self._evidence.displaced(sweep, Owned(segments.points[small], owners[small]), bool(wanted), newcomers)

    @staticmethod
    def _carry_on(track: Track, sweep: Sweep, in_view: list[Track]) -> bool:
        if sweep.time_s - track.seen_s <= COAST_STILL_S:
            return True
        if not (track.moving and track.stay_hidden(sweep)):
            return False
        is_narrow = any(t.radius_m < NARROW_RADIUS_M and _shades(t, track.centre, sweep.origin) for t in in_view)
        track.coasts_s = COAST_NARROW_S if is_narrow else COAST_MOVING_S
        # One that joined a group is part of it now; one that is only passing will come out again.
        group = (t for t in in_view if t.moving and abs(t.velocity - track.velocity) < SAME_PACE_MPS)
        return not any(abs(t.centre - track.centre) < t.radius_m for t in group)


def _shades(track: Track, place: complex, origin: complex) -> bool:
    sight = place - origin
    local = (track.centre - origin) * sight.conjugate() / max(abs(sight), 1e-6)
    return 0 < local.real < abs(sight) and abs(local.imag) < track.radius_m + SETTLED_M


def _is_dense(track: Track, sweep: Sweep) -> bool:
    """A dark wall returns few beams, and different ones on each scan, so its pieces seem to come and go."""
    width_m = max(abs(track.outline[-1] - track.outline[0]), NARROWEST_MOVER_M)
    beams = width_m / max(abs(track.centre - sweep.origin) * sweep.beam_step_rad, 1e-6)
    return bool(len(track.outline) >= RETURNED_SHARE * beams)


def _is_scenery(track: Track, settled: Points) -> bool:
    """Whether it is too large to move, or lies mostly where something has long stood."""
    if track.radius_m > LARGEST_MOVER_RADIUS_M:
        return True
    offsets = settled - track.centre
    offsets = offsets[np.abs(offsets) < track.radius_m + 2 * SETTLED_M]
    if len(offsets) == 0:
        return False
    return bool(2 * np.count_nonzero(squared_distances(offsets, track.outline) < SETTLED_M**2) > len(track.outline))


def _shapes(segments: Segments, origin: complex) -> tuple[Points, Floats]:
    """A centre that stays put as a round thing is circled, and the radius that holds every hit."""
    points, starts, counts = segments
    if len(starts) == 0:
        return points, np.empty(0)
    means = np.add.reduceat(points, starts) / counts
    half_widths_m = np.abs(points[starts] - points[starts + counts - 1]) / 2
    away = means - origin
    centres = means + away / np.maximum(np.abs(away), 1e-6) * (ARC_DEPTH * np.minimum(half_widths_m, ROUND_RADIUS_M))
    return centres, np.maximum.reduceat(np.abs(points - centres.repeat(counts)), starts)
