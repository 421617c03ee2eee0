"""The last word on a trajectory: how far it falls short of each constraint.

The guard knows nothing of goals. It judges paths that are sampled at even times, begin at the vehicle, and rest once
they end. Still obstacles count in full at every time. A mover far ahead counts for less, because it may turn and a
later plan can still get away from it.
"""

import math
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np

from companion.perception.frames import NO_POINTS, Flags, Floats, Points, all_of, any_of, greatest, squared_distances
from companion.perception.surroundings import Mover, Surroundings
from companion.perception.world.free_space import FreeSpace
from companion.planning.fence import Fence
from companion.planning.guard.constraints import Constraint, given_up, lasting_shortfall_m, shortfall_m
from companion.planning.guard.fan import STRIDE
from companion.planning.guard.traffic import Discs, mover_discs
from companion.planning.guard.turns import Exposure
from companion.planning.margins import Margins

COMFORT_M = 0.4  # distances to still obstacles are exact up to this far beyond the margin
FEW_PAIRS = 10_000
ESCAPE_AFTER_S = 1.5  # from this far ahead on, a later plan can win back ESCAPE_MPS of distance from a mover
ESCAPE_MPS = 0.9
URGENCY_S = 3.0  # a margin that is lacking from a mover this far ahead counts 1/e of one that is lacking now
EXPOSED_M = 10.0  # the margin that an exposure of 1 to people who may turn counts as lacking
SLIGHT_EXPOSURE = 0.005  # this much is free, or the unlikely turns of distant people would decide between paths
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
    people: tuple[Mover, ...] = ()  # the movers among walls, who may turn
    scan_age_s: float = 0.0  # at the start of the paths
    possible: Points = NO_POINTS  # kept clear of like `still`, but no wall to people

    @classmethod
    def of(
        cls,
        around: Surroundings,
        times_s: Floats,
        margins: Margins,
        peers: Discs | None,
        fence: Fence,
        foreseen_s: float = math.inf,
    ) -> "Hazards":
        movers = mover_discs(around.movers, times_s - around.time_s, margins, foreseen_s) if around.movers else None
        world, age_s = around.world, times_s.item(0) - around.time_s
        people = tuple(each for each in around.movers if each.among_walls)
        hazards = cls(world.occupied, world.doubtful, world.free, movers, peers, fence)
        return hazards._replace(people=people, scan_age_s=age_s, possible=around.possible)


class GuardVerdict(NamedTuple):
    shortfalls_m: Floats  # by path and constraint
    still_m: Floats  # by path and time: the distance to still obstacles, as far as it matters
    too_near: dict[str, Flags]  # by path: whether it lacks any distance from an "obstacle", a "peer" or a "mover"

    @property
    def passed(self) -> Flags:
        return np.asarray(~np.logical_or.reduce(self.shortfalls_m, axis=1))

    def no_worse_than(self, other: "GuardVerdict") -> Flags:
        """Than its first path. If that lacks the margin from a mover, it does not matter how much of it these lack."""
        within = self.shortfalls_m <= other.shortfalls_m[0]
        if other.dodges(0) == "mover":
            others = np.logical_or(self.too_near.get("obstacle", False), self.too_near.get("peer", False))
            within[:, Constraint.MARGIN] |= ~others
        return np.asarray(within.all(axis=1))

    def given_up(self, index: int) -> Constraint | None:
        return given_up(self.shortfalls_m[index])

    def dodges(self, index: int) -> str:
        """The kind of traffic that a path is too near to, if any."""
        return next((name for name in ("peer", "mover") if name in self.too_near and self.too_near[name][index]), "")

    def reason(self, index: int) -> str:
        """What a path is refused for, as `limited_by` gives it."""
        for name, flags in self.too_near.items():
            if flags[index]:
                return name
        return {None: "", Constraint.SEEN: "unseen"}.get(self.given_up(index), "geofence")


class _Lacking(NamedTuple):
    """By path and time: the distance that is lacking from one kind of thing."""

    contact_and_clearance_m: Floats  # along a first axis
    margin_m: Floats


class Guard:
    def __init__(self, hazards: Hazards, margins: Margins, place: complex, ahead_s: Floats, reach_m: float) -> None:
        """No path goes further than `reach_m` from `place`, so all beyond that is left out once."""
        self.hazards, self._margins, self._place, self._ahead_s = hazards, margins, place, ahead_s
        keep_m = margins.keep_m(max(margins.cruise_mps, margins.recent_mps))
        self.sight_m = math.hypot(keep_m, reach_m / len(ahead_s) / 2) + COMFORT_M
        self._still = _within(np.concatenate((hazards.still, hazards.possible)), place, reach_m + self.sight_m)
        self._doubtful = _within(hazards.doubtful, place, reach_m + self.sight_m)
        self._traffic = {
            name: near
            for name, discs in (("peer", hazards.peers), ("mover", hazards.movers))
            if discs is not None and (near := self._near(discs, reach_m)) is not None
        }

    def judge(self, paths: Points, stride: int = 1) -> GuardVerdict:
        """Judge paths given as rows. With a `stride` they hold only every such sample, which is a quick first look
        and no proof."""
        local = paths - self._place
        steps = local[:, 1:] - local[:, :-1]
        steps_m = np.abs(steps)
        # For a single path, which is the usual case, this and all that follows from it are plain numbers.
        longest_m: Any = steps_m.max(axis=1, keepdims=True) if len(paths) > 1 else greatest(steps_m)
        margin_m = self._margins.margin_m(longest_m / self._ahead_s.item(stride))
        # Between two samples a path comes nearer to a thing than at either, by what half a step allows.
        half_step_m = longest_m / (2 * stride)
        still_m = self._distances_m(self._still, local)
        lacking = {"obstacle": self._from_still(still_m, half_step_m, margin_m)}
        walled_in_m = self._walled_in_m(still_m, stride) if self.hazards.people else None
        for name, discs in self._traffic.items():
            on_top_m = margin_m if name == "peer" or walled_in_m is None else margin_m + walled_in_m
            lacking[name] = self._from_traffic(discs, local, half_step_m, on_top_m, stride)

        shortfalls_m, too_near = np.zeros((len(paths), _CONSTRAINTS)), {}
        if found := {name: each for name, each in lacking.items() if each is not None}:
            worst_m = reduce(np.maximum, [each.contact_and_clearance_m for each in found.values()])
            shortfalls_m[:, Constraint.CONTACT], shortfalls_m[:, Constraint.CLEARANCE] = shortfall_m(worst_m)
            margins_m = {
                name: (shortfall_m if name == "obstacle" else lasting_shortfall_m)(each.margin_m)
                for name, each in found.items()
            }
            shortfalls_m[:, Constraint.MARGIN] = reduce(np.maximum, margins_m.values())
            too_near = {name: each_m > 0 for name, each_m in margins_m.items()}
        if walled_in_m is not None:
            coarse = np.s_[:, :: STRIDE // stride]
            exposed_m = self._exposed_m(local[coarse], walled_in_m[coarse], too_near.get("mover"))
            shortfalls_m[:, Constraint.MARGIN] += exposed_m
        wary_m = _hypot(self._margins.body_m + margin_m, half_step_m)
        shortfalls_m[:, Constraint.SEEN] = self._unseen_m(paths[:, 1:], steps, steps_m, wary_m)
        if self.hazards.fence:
            depths_m = self.hazards.fence.depths_m(paths, self.sight_m)
            shortfalls_m[:, Constraint.GEOFENCE] = shortfall_m(-depths_m - self.hazards.outside_m)
            keep_m = self._margins.clearance_m + margin_m
            shortfalls_m[:, Constraint.FENCE_MARGIN] = shortfall_m(keep_m - np.maximum(depths_m, 0))
        return GuardVerdict(shortfalls_m, still_m, too_near)

    def _walled_in_m(self, still_m: Floats, stride: int) -> Floats:
        """By path and time: the escape that is lost. None is left beside a wall, where people can corner a vehicle."""
        nearness = np.minimum((self.sight_m - still_m) / (self.sight_m - self._margins.clearance_m), 1)
        return np.asarray(self._escape_m[::stride] * nearness)

    def _exposed_m(self, local: Points, walled_in_m: Floats, too_near: Flags | None) -> Floats | float:
        """The margin leaves room to dodge someone who turns. So turns count where it lacks, or no dodge will come.

        They count against the margin alone. Against the clearance, a possible turn would outweigh a real wall.
        """
        counts = too_near if self.hazards.escape_mps else True
        if counts is None:
            return 0.0
        return np.asarray(EXPOSED_M * np.maximum(self._exposure.of(local, walled_in_m) - SLIGHT_EXPOSURE, 0) * counts)

    @cached_property
    def _exposure(self) -> Exposure:
        """At the fan's times, so that a path is as exposed at a first look as when it is judged in full."""
        ahead_s, escape_m = self._ahead_s + self.hazards.scan_age_s, self._escape_m
        people, walls, body_m = self.hazards.people, self.hazards.still, self._margins.body_m
        return Exposure(people, walls, self._place, ahead_s[::STRIDE], body_m, escape_m[::STRIDE])

    @cached_property
    def _escape_m(self) -> Floats:
        return np.asarray(self.hazards.escape_mps * np.maximum(self._ahead_s - ESCAPE_AFTER_S, 0.0))

    def _from_still(self, still_m: Floats, half_step_m: Floats, margin_m: Floats) -> _Lacking | None:
        clearance_m = _hypot(self._margins.clearance_m, half_step_m)
        keep_m = np.maximum(self._margins.clearance_m + margin_m, clearance_m)
        if all_of(still_m >= keep_m):
            return None
        contact_m = _hypot(self._margins.contact_m, half_step_m)
        return _Lacking(np.array((contact_m - still_m, clearance_m - still_m)), keep_m - still_m)

    def _from_traffic(
        self, discs: "_NearDiscs", local: Points, half_step_m: Floats, margin_m: Floats, stride: int
    ) -> _Lacking | None:
        """Axes: disc, path, time."""
        apart_m = np.abs(local.astype(np.complex64) - discs.centres[..., ::stride])
        between_m = np.float32(half_step_m) + discs.half_steps_m
        apart_m = np.sqrt(np.maximum(apart_m * apart_m - between_m * between_m, _ZERO))
        kept_m = discs.kept_m[..., ::stride]
        short_m = np.maximum.reduce(kept_m[_WITH_DOUBT] - apart_m) + margin_m
        if greatest(short_m) <= 0:
            return None
        return _Lacking(np.maximum.reduce(kept_m[:_WITH_DOUBT] - apart_m, axis=1), short_m * discs.urgency[::stride])

    def _unseen_m(self, places: Points, steps: Points, steps_m: Floats, wary_m: Floats) -> Floats | float:
        """How far each path flies on from where its body first leaves space that is known to be free.

        A doubtful hit makes all within `wary_m` of it unknown.
        """
        body_m, local = self._margins.body_m, places - self._place
        held = self.hazards.free.holds(places + steps * (body_m / np.maximum(steps_m, 1e-9)) * _BODY)
        if len(self._doubtful):
            held &= self._distances_m(self._doubtful, local) > wary_m
        if all_of(held):
            return 0.0
        ranges_m = np.abs(local)
        seen = np.logical_and.reduce(held | (ranges_m < body_m * _CHECKED_FROM_RADII))
        seen |= (ranges_m < RESTING_M) | (steps_m == 0)
        return np.asarray(np.vecdot(steps_m, ~np.logical_and.accumulate(seen, axis=1)))

    def _distances_m(self, points: Points, local: Points) -> Floats:
        if len(points) * local.size > FEW_PAIRS:  # keep those in a circle round the paths
            middle = local.item(0, -1) / 2
            points = points[np.abs(points - middle) < greatest(np.abs(local - middle)) + self.sight_m]
        if len(points) == 0:
            return np.full(local.shape, self.sight_m)
        return np.minimum(np.sqrt(squared_distances(points, local), dtype=float), self.sight_m)

    def _near(self, discs: Discs, reach_m: float) -> "_NearDiscs | None":
        """Those that a path could meet."""
        centres, with_doubt_m = discs.centres - self._place, discs.clearance_m + discs.doubt_m
        near = np.minimum.reduce(np.abs(centres) - with_doubt_m, axis=1) < reach_m + self.sight_m
        if not any_of(near):
            return None
        centres = centres[near, None].astype(np.complex64)
        kept_m = np.array((discs.contact_m, discs.clearance_m, with_doubt_m)).compress(near, axis=1) - self._escape_m
        half_steps_m = np.maximum.reduce(np.abs(centres[..., 1:] - centres[..., :-1]), axis=2, keepdims=True) / 2
        urgency = np.exp(self._ahead_s * (-1 / URGENCY_S))
        return _NearDiscs(centres, kept_m[:, :, None].astype(np.float32), half_steps_m, urgency)


class _NearDiscs(NamedTuple):
    """Round the vehicle and in single precision, which is twice as fast. Axes: disc, one for the paths, and time."""

    centres: Points
    kept_m: Floats  # with a first axis: contact, clearance, and clearance with doubt; less what a later plan wins back
    half_steps_m: Floats  # of each disc between two samples
    urgency: Floats  # by time alone


_WITH_DOUBT = 2
_ZERO = np.float32(0)
_CONSTRAINTS = len(Constraint)
_BODY = np.array([0, 1, -1j, 1j])[:, None, None]  # its middle, front, left and right
_CHECKED_FROM_RADII = np.array([1, 0, SIDES_FROM_RADII, SIDES_FROM_RADII])[:, None, None]


def _hypot(first_m: Floats | float, second_m: Floats) -> Floats:
    return (first_m * first_m + second_m * second_m) ** 0.5


def _within(points: Points, place: complex, range_m: float) -> Points:
    """As offsets from `place`."""
    if len(points) == 0:
        return points
    offsets = points - place
    return offsets[np.abs(offsets) < range_m]
