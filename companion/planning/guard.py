"""The last word on a trajectory: does it keep the clearance from everything, and stay in space seen to be free?

The guard knows nothing of goals. It judges paths that are sampled at `times_s` and rest once they end.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.perception.frames import Flags, Floats, Points, squared_distances
from companion.perception.peers import Contact
from companion.perception.surroundings import Mover, Surroundings
from drivers.data.report import PLAN_POINTS, PLAN_STEP_S

MOVER_DOUBT_MPS = 0.12  # a mover's margin grows this fast into the future, and faster while its speed is in doubt
MOST_DOUBT_MPS = 0.45
PEER_DOUBT_MPS = 0.08
PEER_MARGIN_M = 0.15  # for the peer's own tracking error
HIDDEN_DOUBT_MPS = 0.3
ONE_DISC_M = 0.5  # a larger mover is covered by discs along its outline
OUTLINE_STEP_M = 0.5
OUTLINE_DISC_M = 0.1
BODY_PACES = (1.0, 0.65, 0.3)  # slower copies of a front fill the space behind it
COMFORT_M = 0.4  # distances to still obstacles are exact up to this far beyond the required one
FEW_PAIRS = 20_000
URGENCY_S = 1.5  # a shortfall with a mover this far ahead counts 1/e of one now
BREACH_WEIGHT = 20.0  # losing clearance is this much worse than losing margin
STILL_WEIGHT = 4.0
UNSEEN_DANGER = 5.0
LEAST_DANGER = 1e-9
_CROSS = np.array([1, 1j, -1, -1j])


class Margins(NamedTuple):
    clearance_m: float
    margin_m: float  # the configured margin and the measured tracking error
    body_radius_m: float
    yielded_s: float  # how far ahead to check against a peer that gives way to us


class GuardVerdict(NamedTuple):
    """One entry for each path."""

    still_m: Floats  # by path and time: the distance to still obstacles
    still_ok: Flags
    seen_ok: Flags
    movers_ok: Flags
    peers_ok: Flags
    danger: Floats  # 0 for a path that passes; it ranks those that do not

    @property
    def passed(self) -> Flags:
        return self.danger <= 0

    def reason(self, index: int) -> str:
        checks = {"obstacle": self.still_ok, "peer": self.peers_ok, "mover": self.movers_ok, "unseen": self.seen_ok}
        return next((name for name, ok in checks.items() if not ok[index]), "")


class _Discs(NamedTuple):
    """Movers and then peers, by disc and time."""

    centres: NDArray[np.complex64]
    hard_m: Floats  # the clearance
    soft_m: Floats  # the distance to keep
    first_peer: int
    urgency: Floats  # by time


class Guard:
    def __init__(
        self,
        around: Surroundings,
        still: Points,
        place: complex,
        times_s: Floats,
        reach_m: float,
        margins: Margins,
        giving_way: list[bool],
    ) -> None:
        """`still` holds the map and the fence; `giving_way` says for each contact whether we give way to it."""
        self._seen, self._place, self._margins = around.seen, place, margins
        self._footprint = margins.body_radius_m * _CROSS
        offsets = still - place
        ranges_m = np.abs(offsets)
        wanted_m = margins.clearance_m + margins.margin_m
        self._sight_m = wanted_m + COMFORT_M
        self._still = offsets[ranges_m < reach_m + self._sight_m]
        # A margin that has just grown round the vehicle must not freeze it: it may go on, but hardly any closer.
        now_m = float(ranges_m.min(initial=np.inf))
        self.required_m = max(min(wanted_m, now_m - 0.02), margins.clearance_m + margins.margin_m / 2)

        self._discs: _Discs | None = None
        if around.movers or around.contacts:
            centres, hard_m, soft_m = movers = self._mover_discs(around.movers, times_s - around.time_s)
            if around.contacts:
                peers = self._peer_discs(around.contacts, times_s, giving_way)
                centres = np.concatenate((centres, peers[0]))
                hard_m, soft_m = np.concatenate((hard_m, peers[1])), np.concatenate((soft_m, peers[2]))
            centres -= place
            near = (np.abs(centres) - soft_m).min(axis=1) < reach_m
            if near.any():
                self._discs = _Discs(
                    centres[near, None].astype(np.complex64),
                    hard_m[near, None].astype(np.float32),
                    soft_m[near, None].astype(np.float32),
                    int(np.count_nonzero(near[: len(movers[0])])),
                    np.exp((times_s[0] - times_s) / URGENCY_S),
                )

    def judge(self, paths: Points, stride: int = 1) -> GuardVerdict:
        """Judge paths given as rows. With a `stride`, they hold only every such sample of the times."""
        local = paths - self._place
        still_m = self._still_distances_m(local)
        least_m = still_m.min(axis=1)
        still_ok = least_m >= self.required_m
        seen = self._seen.holds(np.concatenate((paths, paths[:, -1:] + self._footprint), axis=1))
        seen_ok = np.asarray(seen.all(axis=1))
        if not seen_ok.all():
            seen_ok |= np.abs(local).max(axis=1) < 0.05  # staying put needs no view
        danger = UNSEEN_DANGER * ~seen_ok
        if not still_ok.all():
            harm = _harm(self.required_m - still_m, self._margins.clearance_m - still_m)
            danger += STILL_WEIGHT * (harm.max(axis=1) + harm.mean(axis=1)) + LEAST_DANGER * ~still_ok
        movers_ok = peers_ok = np.ones(len(paths), bool)
        if (discs := self._discs) is not None:
            apart_m = np.abs(local.astype(np.complex64) - discs.centres[..., ::stride])
            short_m = discs.soft_m[..., ::stride] - apart_m
            movers_ok = short_m[: discs.first_peer].max(axis=(0, 2), initial=0) <= 0
            peers_ok = short_m[discs.first_peer :].max(axis=(0, 2), initial=0) <= 0
            if not (movers_ok.all() and peers_ok.all()):
                breach_m = (discs.hard_m[..., ::stride] - apart_m).max(axis=0)
                harm = _harm(short_m.max(axis=0), breach_m) * discs.urgency[::stride]
                danger += harm.max(axis=1) + 3 * harm.mean(axis=1) + LEAST_DANGER * ~(movers_ok & peers_ok)
        return GuardVerdict(still_m, still_ok, seen_ok, movers_ok, peers_ok, danger)

    def _still_distances_m(self, local: Points) -> Floats:
        points = self._still
        if len(points) * local.size > FEW_PAIRS:  # keep those in a circle round the paths
            middle = complex(local[0, -1]) / 2
            points = points[np.abs(points - middle) < np.abs(local - middle).max() + self._sight_m]
        if len(points) == 0:
            return np.full(local.shape, self._sight_m)
        return np.minimum(np.sqrt(squared_distances(points, local), dtype=float), self._sight_m)

    def _mover_discs(self, movers: tuple[Mover, ...], ahead_s: Floats) -> tuple[Points, Floats, Floats]:
        """By disc and time: the centre, the distance that is the clearance, and the distance to keep."""
        rows = []
        for mover in movers:
            centre, velocity = complex(*mover.position_m), complex(*mover.velocity_mps)
            doubt_m = HIDDEN_DOUBT_MPS * mover.unseen_s
            growth_mps = min(MOVER_DOUBT_MPS + mover.velocity_doubt_mps / 3, MOST_DOUBT_MPS)
            points, radius_m = [0j], mover.radius_m
            if radius_m > ONE_DISC_M:
                count = math.ceil(3 * radius_m / OUTLINE_STEP_M) + 1
                picks = {round(step * (len(mover.outline) - 1) / (count - 1)) for step in range(count)}
                points, radius_m = mover.outline[sorted(picks)].tolist(), OUTLINE_DISC_M
            for pace in BODY_PACES if mover.is_front else (1.0,):
                rows += [(centre + point, velocity * pace, radius_m, doubt_m, growth_mps) for point in points]
        centres, velocities, radii_m, doubts_m, growths_mps = np.array(rows, complex).reshape(-1, 5).T[..., None]
        hard_m = np.repeat(self._margins.clearance_m + radii_m.real, len(ahead_s), axis=1)
        soft_m = hard_m + doubts_m.real + (self._margins.margin_m + growths_mps.real * ahead_s)
        return centres + velocities * ahead_s, hard_m, soft_m

    def _peer_discs(
        self, contacts: tuple[Contact, ...], times_s: Floats, giving_way: list[bool]
    ) -> tuple[Points, Floats, Floats]:
        rows = [(contact.time_s, separation_m(self._margins, contact), contact.doubt_m) for contact in contacts]
        known_s, apart_m, doubts_m = np.array(rows).T[..., None]
        # The paths lie end to end on one time line, so that one interpolation serves them all.
        paths = np.array([contact.path for contact in contacts])
        knots = np.arange(paths.size, dtype=float)
        steps = np.minimum(np.maximum((times_s - known_s) / PLAN_STEP_S, 0), PLAN_POINTS)
        centres = np.asarray(np.interp(steps + knots[:: PLAN_POINTS + 1, None], knots, paths.ravel()), complex)
        ahead_s = times_s - times_s[0]
        ours_to_solve = np.array(giving_way)[:, None] | (ahead_s <= self._margins.yielded_s)
        growth_m = self._margins.margin_m + PEER_MARGIN_M + PEER_DOUBT_MPS * ahead_s
        return centres, apart_m * ours_to_solve, (apart_m + doubts_m + growth_m) * ours_to_solve


def separation_m(margins: Margins, contact: Contact) -> float:
    """The distance to keep between two vehicles' centres: the larger clearance, and never less than the bodies."""
    return max(margins.clearance_m, contact.peer.clearance_m, margins.body_radius_m + contact.peer.radius_m)


def least_room_m(path: Points, times_s: Floats, still: Points, around: Surroundings) -> float:
    """How near one path comes to anything still, or to a mover as it was last seen to move. There are no margins."""
    rooms_m = [math.sqrt(squared_distances(still - path[0], path - path[0]).min()) if len(still) else math.inf]
    for mover in around.movers:
        centres = complex(*mover.position_m) + complex(*mover.velocity_mps) * (times_s - around.time_s)
        rooms_m.append(float(np.abs(path - centres).min()) - mover.radius_m)
    return min(rooms_m)


def _harm(short_m: Floats, breach_m: Floats) -> Floats:
    return np.asarray(np.maximum(short_m, 0) ** 2 + BREACH_WEIGHT * np.maximum(breach_m, 0) ** 2)
