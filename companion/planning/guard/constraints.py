"""The guard's constraints, from the most important down, and how paths are ranked by them.

Each path has one *shortfall* for each constraint: 0 where it keeps it, and otherwise about how many metres it lacks.
Shortfalls of different constraints are never added or weighed. A lower constraint only decides between paths that are
equally good by every higher one.

Shortfalls count as equal within fixed bands, and not within some distance of the best. Otherwise each scan could give
up that much again for the sake of progress, and the vehicle would work its way into a gap that is too narrow.
"""

from enum import IntEnum

import numpy as np

from companion.perception.frames import Flags, Floats, least

TIE_M = 0.03  # the width of a band: the lidar's noise is as large
DODGING_TIE_M = 0.01  # a dodge gains little from one scan to the next, and must not be put off for that


class Constraint(IntEnum):
    CONTACT = 0  # touch nothing
    SEEN = 1  # stay in space that was seen to be free
    CLEARANCE = 2
    GEOFENCE = 3
    MARGIN = 4  # the margin budget, on top of the clearance
    FENCE_MARGIN = 5  # the same distance from the geofence


def given_up(shortfalls_m: Floats) -> Constraint | None:
    """The most important constraint that one path breaks."""
    return Constraint(broken.item(0)) if len(broken := shortfalls_m.nonzero()[0]) else None


def shortfall_m(lacking_m: Floats) -> Floats:
    """One figure for a path, from what it lacks at each time.

    The worst moment counts most. But all paths begin at the same place, so when that is the worst, how soon they
    get better must count too. A mean of sixth powers does both.
    """
    lacking_m = np.maximum(lacking_m, 0.0, dtype=float)
    cubes = lacking_m * lacking_m * lacking_m
    return np.asarray((np.vecdot(cubes, cubes) / cubes.shape[-1]) ** (1 / 6))


def lasting_shortfall_m(lacking_m: Floats) -> Floats:
    """For the margin from traffic, where opening the distance matters more than the worst moment, which has mostly
    come already: twice the root mean square."""
    lacking_m = np.maximum(lacking_m, 0.0, dtype=float)
    return np.asarray(np.sqrt(np.vecdot(lacking_m, lacking_m) * (4 / lacking_m.shape[-1])))


def best(shortfalls_m: Floats, costs: Floats, usable: Flags, tie_m: float = TIE_M) -> int:
    """The cheapest of the `usable` paths that give up the least. `shortfalls_m` is by path and constraint."""
    for bands in np.ceil(shortfalls_m.T / tie_m):
        usable = usable & (bands <= least(bands[usable]))
    return int(usable.nonzero()[0][costs[usable].argmin()])
