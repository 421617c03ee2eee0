"""The last word on a trajectory: how far it falls short of each constraint.

The guard knows nothing of goals. It judges paths that are sampled at even times, begin at the vehicle, and rest once
they end. Still obstacles count in full at every time. A mover far ahead counts for less, because it may turn and a
later plan can still get away from it.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Flags, Floats, Points, squared_distances
from companion.perception.surroundings import Surroundings
from companion.perception.world.free_space import FreeSpace
from companion.planning.fence import Fence
from companion.planning.guard.constraints import Constraint, given_up, lasting_shortfall_m, shortfall_m
from companion.planning.guard.traffic import Discs, mover_discs
from companion.planning.margins import Margins

COMFORT_M = 0.4  # distances to still obstacles are exact up to this far beyond the margin
FEW_PAIRS = 20_000
ESCAPE_AFTER_S = 1.5  # from this far ahead on, a later plan can win back ESCAPE_MPS of distance from a mover
ESCAPE_MPS = 0.9
URGENCY_S = 3.0  # a margin that is lacking from a mover this far ahead counts 1/e of one that is lacking now
RESTING_M = 0.05  # a path that stays this near needs no view
# The lidar cannot see just beside itself past a mask, so the body's sides are checked from this many radii on. That
# fixes the narrowest view that the vehicle can fly into; the grid's cells take a little more.
SIDES_FROM_RADII = 2.0
NARROWEST_VIEW_RAD = 2 * math.atan(1 / SIDES_FROM_RADII) + 0.3


class Hazards(NamedTuple):
    """All that paths are judged against."""

    still: Points
    doubtful: Points
    free: FreeSpace
    movers: Discs | None
    peers: Discs | None
    fence: Fence
    outside_m: float = 0.0  # how far outside the geofence the way back in may lead
    escape_mps: float = ESCAPE_MPS  # 0 where no later plan is to come

    @classmethod
    def of(
        cls, around: Surroundings, times_s: Floats, margins: Margins, peers: Discs | None, fence: Fence
    ) -> "Hazards":
        movers = mover_discs(around.movers, times_s - around.time_s, margins) if around.movers else None
        return cls(around.world.occupied, around.world.doubtful, around.world.free, movers, peers, fence)


class GuardVerdict(NamedTuple):
    shortfalls_m: Floats  # by path and constraint
    still_m: Floats  # by path and time: the distance to still obstacles, as far as it matters
    too_near: dict[str, Flags]  # by path: whether it lacks any distance from an "obstacle", a "peer" or a "mover"

    @property
    def passed(self) -> Flags:
        return np.asarray(~self.shortfalls_m.any(axis=1))

    def given_up(self, index: int) -> Constraint | None:
        return given_up(self.shortfalls_m[index])

    def dodges(self, index: int) -> str:
        """The kind of traffic that a path is too near to, if any."""
        return next((name for name in ("peer", "mover") if name in self.too_near and self.too_near[name][index]), "")

    def reason(self, index: int) -> str:
        """What a path is refused for, as `limited_by` gives it."""
        if near := next((name for name, flags in self.too_near.items() if flags[index]), ""):
            return near
        return {None: "", Constraint.SEEN: "unseen"}.get(self.given_up(index), "geofence")


class _Lacking(NamedTuple):
    """By path and time: the distance that is lacking from one kind of thing."""

    contact_m: Floats
    clearance_m: Floats
    margin_m: Floats


class Guard:
    def __init__(self, hazards: Hazards, margins: Margins, place: complex, ahead_s: Floats, reach_m: float) -> None:
        """No path goes further than `reach_m` from `place`, so all beyond that is left out once."""
        self._hazards, self._margins, self._place, self._ahead_s = hazards, margins, place, ahead_s
        keep_m = margins.keep_m(max(margins.cruise_mps, margins.recent_mps))
        self.sight_m = math.hypot(keep_m, reach_m / len(ahead_s) / 2) + COMFORT_M
        self._still, self._doubtful = (
            _within(points - place, reach_m + self.sight_m) for points in (hazards.still, hazards.doubtful)
        )
        self._traffic = {
            name: near
            for name, discs in (("peer", hazards.peers), ("mover", hazards.movers))
            if discs is not None and (near := self._near(discs, reach_m)) is not None
        }

    def judge(self, paths: Points, stride: int = 1) -> GuardVerdict:
        """Judge paths given as rows. With a `stride` they hold only every such sample, which is a quick first look
        and no proof."""
        local, ahead_s = paths - self._place, self._ahead_s[::stride]
        steps = local[:, 1:] - local[:, :-1]
        steps_m = np.abs(steps)
        longest_m = steps_m.max(axis=1, keepdims=True)
        margin_m = self._margins.margin_m(longest_m / ahead_s[1])
        # Between two samples a path comes nearer to a thing than at either, by what half a step allows.
        half_step_m = longest_m / stride / 2
        still_m = self._distances_m(self._still, local)
        lacking = {"obstacle": self._from_still(still_m, half_step_m, margin_m)}
        lacking |= {
            name: self._from_traffic(discs, local, half_step_m, margin_m, stride)
            for name, discs in self._traffic.items()
        }

        shortfalls_m = np.zeros((len(paths), len(Constraint)))
        if found := {name: each for name, each in lacking.items() if each is not None}:
            touching_m, too_near_m, _ = np.max(list(found.values()), axis=0)
            shortfalls_m[:, Constraint.CONTACT] = shortfall_m(touching_m)
            shortfalls_m[:, Constraint.CLEARANCE] = shortfall_m(too_near_m)
            margins_m = [
                (shortfall_m if name == "obstacle" else lasting_shortfall_m)(found[name].margin_m) for name in found
            ]
            shortfalls_m[:, Constraint.MARGIN] = np.max(margins_m, axis=0)
        shortfalls_m[:, Constraint.SEEN] = self._unseen_m(
            local, steps, steps_m, np.hypot(self._margins.body_m + margin_m, half_step_m)
        )
        if self._hazards.fence:
            depths_m = self._hazards.fence.depths_m(paths, self.sight_m)
            shortfalls_m[:, Constraint.GEOFENCE] = shortfall_m(-depths_m - self._hazards.outside_m)
            keep_m = self._margins.clearance_m + margin_m
            shortfalls_m[:, Constraint.FENCE_MARGIN] = shortfall_m(keep_m - np.maximum(depths_m, 0))
        too_near = {name: each.margin_m.max(axis=1) > 0 for name, each in found.items()}
        return GuardVerdict(shortfalls_m, still_m, too_near)

    def _from_still(self, still_m: Floats, half_step_m: Floats, margin_m: Floats) -> _Lacking | None:
        contact_m, clearance_m = (
            np.hypot(each, half_step_m) for each in (self._margins.contact_m, self._margins.clearance_m)
        )
        keep_m = np.maximum(self._margins.clearance_m + margin_m, clearance_m)
        if (still_m >= keep_m).all():
            return None
        return _Lacking(contact_m - still_m, clearance_m - still_m, keep_m - still_m)

    def _from_traffic(
        self, discs: Discs, local: Points, half_step_m: Floats, margin_m: Floats, stride: int
    ) -> _Lacking | None:
        """Axes: disc, path, time."""
        centres, contact_m, clearance_m, doubt_m = (each[:, None, ::stride] for each in discs)
        own_half_step_m = np.abs(np.diff(discs.centres)).max(axis=1)[:, None, None] / 2
        offsets = local.astype(np.complex64) - centres
        between_m2 = (half_step_m.astype(np.float32) + own_half_step_m) ** 2
        apart_m = np.sqrt(np.maximum(offsets.real**2 + offsets.imag**2 - between_m2, 0))
        ahead_s = self._ahead_s[::stride]
        escape_m = self._hazards.escape_mps * np.maximum(ahead_s - ESCAPE_AFTER_S, 0)
        short_m = (clearance_m + doubt_m - apart_m).max(axis=0) + margin_m - escape_m
        if short_m.max() <= 0:
            return None
        return _Lacking(
            (contact_m - apart_m).max(axis=0) - escape_m,
            (clearance_m - apart_m).max(axis=0) - escape_m,
            short_m * np.exp(-ahead_s / URGENCY_S),
        )

    def _unseen_m(self, local: Points, steps: Points, steps_m: Floats, wary_m: Floats) -> Floats:
        """How far each path flies on from where its body first leaves space that is known to be free.

        A doubtful hit makes all within `wary_m` of it unknown.
        """
        body_m, free, places = self._margins.body_m, self._hazards.free, local[:, 1:]
        forward = steps * (body_m / np.maximum(steps_m, 1e-9))
        middle, front, left, right = free.holds(self._place + places + forward * _BODY)
        ranges_m = np.abs(places)
        seen = front & ((ranges_m < body_m) | middle) & ((ranges_m < SIDES_FROM_RADII * body_m) | (left & right))
        if len(self._doubtful):
            seen &= self._distances_m(self._doubtful, places) > wary_m
        seen |= (ranges_m < RESTING_M) | (steps_m == 0)
        return np.asarray((steps_m * ~np.logical_and.accumulate(seen, axis=1)).sum(axis=1))

    def _distances_m(self, points: Points, local: Points) -> Floats:
        if len(points) * local.size > FEW_PAIRS:  # keep those in a circle round the paths
            middle = complex(local[0, -1]) / 2
            points = points[np.abs(points - middle) < np.abs(local - middle).max() + self.sight_m]
        if len(points) == 0:
            return np.full(local.shape, self.sight_m)
        return np.minimum(np.sqrt(squared_distances(points, local), dtype=float), self.sight_m)

    def _near(self, discs: Discs, reach_m: float) -> Discs | None:
        """Those that a path could meet, round the vehicle and in single precision, which is twice as fast."""
        centres = discs.centres - self._place
        near = (np.abs(centres) - discs.clearance_m - discs.doubt_m).min(axis=1) < reach_m + self.sight_m
        distances_m = (each[near].astype(np.float32) for each in discs[1:])
        return Discs(centres[near].astype(np.complex64), *distances_m) if near.any() else None


_BODY = np.array([0, 1, -1j, 1j])[:, None, None]  # its middle, front, left and right


def _within(offsets: Points, range_m: float) -> Points:
    return offsets[np.abs(offsets) < range_m]
