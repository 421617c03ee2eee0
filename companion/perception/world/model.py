"""The one model of the still world. The guard, the guide and the governor all ask it.

| State | Means |
|---|---|
| occupied | A believed hit lies there, and no beam has passed through it since |
| free | A beam passed there at the vehicle's level, or below it, in the last seconds |
| unknown | Anything else: never seen, seen too long ago, only looked over, or hit once and doubtful |
"""

import math
from collections.abc import Collection
from enum import Enum
from typing import NamedTuple

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import NO_POINTS, Floats, Indices, Points, distance_m, least
from companion.perception.sweep import RISE_M, Sweep
from companion.perception.world.free_space import FREE_FOR_S, FreeSpace
from companion.perception.world.obstacles import CELL_M, Hits, ObstacleMap

WALL_M = 4.0  # wider than a few people abreast
WALL_S = 1.5  # by then a group that walks has left its cells
SETTLED_RAD = 0.06  # while the heading is in more doubt, each wall is mapped at one angle after another
UNSETTLED_S = 0.5  # so hits are then kept only this long
OTHER_LEVEL_M = 1.5  # this far above or below, all that is known is of another plane


class Occupancy(Enum):
    FREE = "free"
    OCCUPIED = "occupied"
    UNKNOWN = "unknown"


class Knowledge(NamedTuple):
    occupancy: Occupancy
    age_s: float  # of the last beam that told of the place; inf with none
    down_m: float | None  # the height of the hit, or that up to which it is free


class WorldModel:
    def __init__(self, config: Config) -> None:
        lidar, limits = config.lidar, config.limits
        self.free = FreeSpace(lidar.range_m, config.airframe.radius_m, limits.clearance_m)
        self._map = ObstacleMap(lidar.range_m, things_move=limits.max_obstacle_speed_mps > 0)
        self.forget()

    def forget(self) -> None:
        self.free.clear()
        self._map.clear()
        self.doubtful = NO_POINTS
        self._level_m = math.inf
        self._time_s, self._down_m, self._origin = 0.0, 0.0, 0j

    @property
    def occupied(self) -> Points:
        """The still obstacles in and just beyond the lidar's range."""
        return self._map.near.points

    @property
    def hits(self) -> tuple[Hits, Hits]:
        """Near and far. They are replaced and never changed, so another thread may read them."""
        return self._map.near, self._map.far

    def remembered(self) -> Points:
        """Every still obstacle, near and far."""
        return np.concatenate((self._map.near.points, self._map.far.points))

    def lasting_and_passing(self) -> tuple[Points, Points]:
        """All that is remembered, in two parts: the second may be walkers who are not yet known to move."""
        parts = (self._map.near, self._map.far)
        points = np.concatenate([hits.points for hits in parts])
        passing = np.concatenate([self._map.may_walk(hits) for hits in parts])
        return points[~passing], points[passing]

    def wide(self) -> Points:
        """The near hits on things that are wider than a few people."""
        return self.occupied[self._map.near.width_m > WALL_M]

    def walls(self, width_m: float = WALL_M, stood_s: float = WALL_S) -> Points:
        """The near hits on things of this width that have stayed where they are for this long."""
        hits = self._map.near
        return hits.points[(hits.width_m > width_m) & (hits.hit_s - hits.born_s >= stood_s)]

    def forget_old(self, age_s: float, beyond_m: float = -1.0) -> None:
        """Obstacles that have not been hit for this long, and lie further off than `beyond_m`, become unknown."""
        self.free.revoke(self._map.forget_before(self._time_s - age_s, self._origin, beyond_m))

    def settled(self, now_s: float) -> Points:
        return self._map.settled(now_s)

    def begin(self, sweep: Sweep) -> None:
        """Call first with each scan, which may be of another plane than all that is known."""
        if abs(sweep.down_m - self._level_m) > OTHER_LEVEL_M:
            self.forget()
            self._level_m = sweep.down_m

    def update(
        self, sweep: Sweep, still: Points, owners: Indices, widths_m: Floats, movers: Collection[int], doubtful: Points
    ) -> None:
        """`owners` and `widths_m` give the track and the width of the obstacle that each `still` hit is part of."""
        self._time_s, self._down_m, self.doubtful = sweep.time_s, sweep.down_m, doubtful
        self._origin = sweep.origin
        if sweep.heading_doubt_rad > SETTLED_RAD:
            self.forget_old(UNSETTLED_S)
        self._map.update(sweep, still, owners, widths_m, movers)
        self.free.update(sweep)

    def at(self, place: complex) -> Knowledge:
        """What is known of one place. Planning asks the same of many at once, through the parts above."""
        hits = self._map.near.joined(self._map.far)
        apart_m = np.abs(hits.points - place)
        if least(apart_m) < CELL_M:
            index = apart_m.argmin()
            return Knowledge(Occupancy.OCCUPIED, self._time_s - float(hits.hit_s[index]), float(hits.down_m[index]))
        age_s = float(self.free.free_ago_s(np.array([place]))[0])
        if age_s < FREE_FOR_S and distance_m(place, self.doubtful) >= CELL_M:
            return Knowledge(Occupancy.FREE, age_s, self._down_m - RISE_M)
        return Knowledge(Occupancy.UNKNOWN, age_s, None)
