"""What is remembered of still obstacles, and of space seen to be free. Both have a fixed greatest size."""

import math
from collections.abc import Collection
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from companion.perception.frames import NO_POINTS, Flags, Floats, Indices, Points
from companion.perception.sweep import Sweep, bins_of, padded

CELL_M = 0.15
TABLE_CELLS = 1024  # a side of the table that wraps round; a power of two
MAP_RADIUS_M = 70.0  # under half of the table, so that no two points share an entry
MOST_POINTS = 6000
DOUBT_TO_CLEAR = 6  # in a row: a scan that returns from behind a point adds 2, one with no return there adds 1
TRAIL_S = 2.5  # older points outlive a track that only seems to move, and go when they are seen through

SEEN_CELLS = 256
SEEN_REACH_CELLS = 40
SEEN_FOR_S = 3.0


class ObstacleMap:
    """One exact hit for each small cell that holds a still obstacle."""

    def __init__(self) -> None:
        self._table = np.zeros(TABLE_CELLS**2, np.int16)
        self.clear()

    def clear(self) -> None:
        self.points = NO_POINTS
        self._keys: Indices = np.empty(0, np.intp)
        self._owners: Indices = np.empty(0, np.intp)
        self._doubts: Indices = np.empty(0, np.intp)
        self._born_s: Floats = np.empty(0)

    def settled(self, now_s: float) -> Points:
        """The points that have stood too long to be a mover's trail."""
        return self.points[self._born_s <= now_s - TRAIL_S]

    def update(self, sweep: Sweep, still: Points, owners: Indices, movers: Collection[int]) -> None:
        """Add the `still` hits, and drop what is seen to be gone or was left by the tracks in `movers`."""
        bins, ranges_m = sweep.locate(self.points)
        through = padded(ranges_m) < sweep.free_m[bins]
        self._doubts = (self._doubts + (1 + np.isfinite(sweep.nearest_m))[bins]) * through
        keep = (self._doubts < DOUBT_TO_CLEAR) & (ranges_m < MAP_RADIUS_M)
        if movers:
            young = np.flatnonzero(self._born_s > sweep.time_s - TRAIL_S)
            keep[young[(self._owners[young, None] == list(movers)).any(axis=1)]] = False
        if len(ranges_m) > MOST_POINTS:
            keep &= ranges_m < np.partition(ranges_m, MOST_POINTS)[MOST_POINTS]

        # Written from far to near, each cell ends up with the hit nearest to the vehicle.
        order = np.abs(still - sweep.origin).argsort()[::-1]
        keys = _cells(still[order], CELL_M, TABLE_CELLS)
        serials = np.arange(1, len(keys) + 1, dtype=np.int16)
        self._table[keys] = serials
        written = self._table[keys] == serials
        successors = self._table[self._keys]
        keep &= successors == 0
        born_s = np.full(len(keys) + 1, sweep.time_s)
        born_s[successors] = self._born_s
        self._table[keys] = 0

        new = order[written]
        self.points = np.concatenate((self.points[keep], still[new]))
        self._keys = np.concatenate((self._keys[keep], keys[written]))
        self._owners = np.concatenate((self._owners[keep], owners[new]))
        self._doubts = np.concatenate((self._doubts[keep], np.zeros(len(new), np.intp)))
        self._born_s = np.concatenate((self._born_s[keep], born_s[1:][written]))


class SeenSpace:
    """When each place near the vehicle was last seen to be free."""

    def __init__(self, range_m: float, clearance_m: float) -> None:
        self._cell_m = range_m / SEEN_REACH_CELLS
        self._clearance_m = clearance_m
        self._steps = np.arange(-SEEN_REACH_CELLS, SEEN_REACH_CELLS + 1)
        self._ranges_m = np.hypot(self._steps[:, None], self._steps).ravel() * self._cell_m
        self._ranges_m[self._ranges_m < 1.5 * self._cell_m] = -np.inf  # where the vehicle itself is
        self._seen_s = np.full(SEEN_CELLS**2, -np.inf)
        self._time_s = 0.0

    def clear(self) -> None:
        self._seen_s.fill(-np.inf)

    def update(self, sweep: Sweep) -> None:
        if sweep.time_s < self._time_s:
            self.clear()
        self._time_s = sweep.time_s
        # An obstacle may stand just beyond the lidar's reach, so the clearance comes off it.
        free_m = np.minimum(sweep.nearest_m, sweep.reach_m - self._clearance_m)
        rows = (math.floor(sweep.origin.real / self._cell_m) + self._steps) % SEEN_CELLS
        columns = (math.floor(sweep.origin.imag / self._cell_m) + self._steps) % SEEN_CELLS
        cells = (rows[:, None] * SEEN_CELLS + columns).ravel()
        self._seen_s[cells[self._ranges_m < free_m[_window_bins(len(free_m))]]] = sweep.time_s

    def holds(self, points: Points) -> Flags:
        return self._seen_s[_cells(points, self._cell_m, SEEN_CELLS)] > self._time_s - SEEN_FOR_S


@lru_cache(maxsize=16)
def _window_bins(count: int) -> Indices:
    steps = np.arange(-SEEN_REACH_CELLS, SEEN_REACH_CELLS + 1)
    return bins_of(np.arctan2(steps, steps[:, None]).ravel(), count)


def _cells(points: Points, cell_m: float, side: int) -> NDArray[np.intp]:
    cells = np.floor((points * (1 / cell_m)).view(float)).astype(np.intp) & (side - 1)
    return np.asarray(cells[..., 0::2] * side + cells[..., 1::2])
