"""Other vehicles: what they report, joined with what the lidar sees of them, so that each is one object.

A report is off by the errors of both vehicles' satellite receivers, often by metres. Until the lidar has found the
peer we keep that much further from it. Once it has, the report is moved onto what the lidar sees.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import starmap
from typing import NamedTuple

from companion.perception.frames import Pair
from companion.perception.matching import first_come
from companion.perception.tracks import Track
from drivers.data.report import PLAN_POINTS, PLAN_STEP_S

PEER_MEMORY_S = 15.0
SILENT_AFTER_S = 1.2
DRIFT_MPS = 0.4  # how fast doubt grows about a peer that is neither heard nor seen
MOST_DOUBT_M = 2.5
MATCH_GATE_M = 0.9  # within this, a track of the right size is taken for the peer
MATCH_VELOCITY_MPS = 0.7  # further off, within the position's doubt, it must also move as the peer does
MATCH_SIZE_M = 0.25  # how much larger than the peer its track may look
STILL_MPS = 0.5


@dataclass(frozen=True)
class Peer:
    """A peer's newest report, in our local frame."""

    vehicle_id: int
    time_s: float
    position_m: Pair
    down_m: float
    velocity_mps: Pair
    rank_speed_mps: float
    clearance_m: float
    radius_m: float
    manoeuvres: bool  # flying under its own planner, and so able to give way
    plan_m: tuple[Pair, ...] = ()  # PLAN_STEP_S apart, the first one step after `time_s`
    aim_m: Pair | None = None
    position_doubt_m: float = 0.0  # how far from `position_m` it may really be
    height_doubt_m: float = 0.0


class Contact(NamedTuple):
    """Our best knowledge of one peer."""

    peer: Peer
    time_s: float
    path: tuple[complex, ...]  # PLAN_POINTS + 1 places, PLAN_STEP_S apart, the first at `time_s`
    doubt_m: float
    heard: bool

    def at(self, time_s: float) -> complex:
        steps = min(max((time_s - self.time_s) / PLAN_STEP_S, 0.0), PLAN_POINTS)
        index = min(int(steps), PLAN_POINTS - 1)
        return self.path[index] + (self.path[index + 1] - self.path[index]) * (steps - index)


class _Sighting(NamedTuple):
    track_id: int
    time_s: float
    place: complex
    error: complex  # of its report, as far as satellites explain that


class PeerFusion:
    def __init__(self, max_delay_s: float) -> None:
        self._max_delay_s = max_delay_s
        self._sightings: dict[int, _Sighting] = {}

    def update(self, time_s: float, peers: Sequence[Peer], tracks: list[Track]) -> tuple[list[Contact], set[int]]:
        """The contacts, and the tracks that are peers.

        A silent peer that the lidar sees has no contact: its track says more than its old report.
        """
        self._sightings = {
            p.vehicle_id: self._sightings[p.vehicle_id] for p in peers if p.vehicle_id in self._sightings
        }
        if not peers:
            return [], set()
        expected = [self.expect(time_s, peer) for peer in peers]
        matched = self._match(time_s, expected, tracks)
        contacts, claimed = [], set()
        for index, contact in enumerate(expected):
            track = matched.get(index)
            if track is None:
                contacts.append(contact)
                continue
            self._note(contact, track, time_s)
            claimed.add(track.track_id)
            if contact.heard:
                error = track.centre - contact.at(time_s)
                path = tuple([place + error for place in contact.path])
                contacts.append(Contact(contact.peer, contact.time_s, path, 0.0, heard=True))
        return contacts, claimed

    def tracks_of(self, contacts: list[Contact]) -> set[int]:
        """The tracks, hidden ones too, that these contacts already stand for."""
        sightings = (self._sightings.get(contact.peer.vehicle_id) for contact in contacts if contact.heard)
        return {sighting.track_id for sighting in sightings if sighting is not None}

    def _note(self, contact: Contact, track: Track, time_s: float) -> None:
        peer, before = contact.peer, self._sightings.get(contact.peer.vehicle_id)
        error = before.error if before else 0j
        if contact.heard:
            error += track.centre - contact.at(time_s)
            if abs(error) > peer.position_doubt_m:
                error *= peer.position_doubt_m / abs(error)
        self._sightings[peer.vehicle_id] = _Sighting(track.track_id, time_s, track.centre, error)

    def expect(self, time_s: float, peer: Peer) -> Contact:
        """Where its report, and what the lidar has seen of it before, put a peer."""
        place, velocity = complex(*peer.position_m), complex(*peer.velocity_mps)
        if len(peer.plan_m) == PLAN_POINTS:
            path = (place, *starmap(complex, peer.plan_m))
        else:
            path = tuple(place + velocity * (step * PLAN_STEP_S) for step in range(PLAN_POINTS + 1))
        known_s = peer.time_s
        heard = time_s - known_s < SILENT_AFTER_S
        sighting = self._sightings.get(peer.vehicle_id)
        position_doubt_m = peer.position_doubt_m
        if sighting is not None and position_doubt_m:
            path = tuple([point + sighting.error for point in path])
            position_doubt_m = min(position_doubt_m, DRIFT_MPS * (time_s - sighting.time_s))
        if not heard and sighting is not None and sighting.time_s > known_s + SILENT_AFTER_S:
            known_s, path = sighting.time_s, (sighting.place,) * (PLAN_POINTS + 1)
        doubt_m = abs(velocity) * self._max_delay_s + DRIFT_MPS * max(time_s - known_s, 0.0)
        return Contact(peer, known_s, path, min(doubt_m, MOST_DOUBT_M) + position_doubt_m, heard)

    def _match(self, time_s: float, expected: list[Contact], tracks: list[Track]) -> dict[int, Track]:
        pairs = []
        centres = [track.centre for track in tracks]
        numbers = {track.track_id: number for number, track in enumerate(tracks)}
        for index, contact in enumerate(expected):
            place, peer = contact.at(time_s), contact.peer
            sighting = self._sightings.get(peer.vehicle_id)
            gate_m = MATCH_GATE_M + contact.doubt_m
            # A still track is more likely a pole than a peer that is under way or long unheard.
            may_be_still = contact.heard and abs(complex(*peer.velocity_mps)) < STILL_MPS
            own = None if sighting is None else numbers.get(sighting.track_id)
            near = [number for number, centre in enumerate(centres) if abs(centre - place) <= gate_m]
            for number in near if contact.heard or own is None else [*near, own]:
                track, known = tracks[number], number == own
                apart_m = abs(track.centre - place)
                # Taking a pole or a walker for the peer would leave the real one unguarded.
                alike = track.moving and abs(track.velocity - complex(*peer.velocity_mps)) < MATCH_VELOCITY_MPS
                if not (known or alike or apart_m <= max(MATCH_GATE_M, gate_m - peer.position_doubt_m)):
                    continue
                if track.radius_m < peer.radius_m + MATCH_SIZE_M and (known or track.moving or may_be_still):
                    pairs.append((not contact.heard, apart_m - known * MATCH_GATE_M / 2, index, number))
        return {index: tracks[number] for index, number in first_come(each[2:] for each in sorted(pairs)).items()}
