"""When each place near the vehicle was last seen to be free.

A tilted lidar's beams climb, and one that passes over a place says nothing of a low wall there. So two times are kept
for each cell of a grid:

- *looked*: a beam passed over it, so nothing tall stood there;
- *free*: a beam passed at the vehicle's own level or below. Only this may be flown through.

A beam below the vehicle's level counts because obstacles are taken to stand on the ground.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from companion.perception.frames import Flags, Floats, Indices, Points, as_rows
from companion.perception.sweep import RISE_M, Sweep, bins_of

FREE_FOR_S = 3.0
SUNK_M = 0.5  # a vehicle that has sunk this far knows nothing of its new level. Holding a height, it dips less
REACH_CELLS = 64  # in the lidar's range
SIDE_CELLS = 4 * REACH_CELLS  # room for FREE_FOR_S of flight behind the vehicle
# A vehicle that leans back against a tailwind sees its own level only while it accelerates. So from rest it may hop
# into space that it has only looked over: the hop tilts it forward, and shows the rest. While it leans back, room for
# the next hop is kept in hand, so that only the first is flown on trust, unless the wind is so strong that even a hop
# does not level the lidar.
HOP_M = 2.0
SETTING_OFF_M = 1.0  # with this much room the vehicle accelerates enough to see further
RESTING_MPS = 0.25
LEAN_S = 3.0  # a lean counts when it has lasted about this long, which braking does not
_STEPS = np.arange(-REACH_CELLS, REACH_CELLS + 1)
_LOOKED, _FREE = 0, 1
# Each scan rewrites most of the cells in range, so times and ranges are kept in 16 bits. A time of 0 is "never".
TICK_S = 0.01
KEPT_TICKS = 30_000
RANGE_STEPS = 256  # in a cell
_RANGES = (np.hypot(_STEPS[:, None], _STEPS) * RANGE_STEPS).astype(np.uint16).repeat(2, axis=1)


class FreeSpace:
    def __init__(self, range_m: float, body_m: float, clearance_m: float) -> None:
        self.cell_m = range_m / REACH_CELLS
        self._body_m, self._clearance_m = body_m, clearance_m
        self._seen = np.zeros((SIDE_CELLS, SIDE_CELLS, 2), np.uint16)  # in ticks
        self._tick, self._zero_s = KEPT_TICKS, 0.0  # the newest scan's time in ticks, and the time of tick 0
        self._corner = 0j  # in cells
        self._time_s = 0.0
        self._rising = 0j  # the lasting slope of the scan's plane, pointing the way that it rises
        self._highest_m = np.inf  # as a down coordinate, of the scans on the grid

    def clear(self) -> None:
        self._seen.fill(0)
        self._rising, self._highest_m = 0j, np.inf

    def update(self, sweep: Sweep) -> None:
        if sweep.time_s < self._time_s or sweep.down_m > self._highest_m + SUNK_M:
            self.clear()
        self._highest_m = min(self._highest_m, sweep.down_m)
        hop_m = self._hop_m(sweep)
        self._set_time(sweep.time_s)
        # An obstacle may stand just beyond the beams' reach. The vehicle's centre must keep the clearance from there.
        short_m = self._clearance_m - self._body_m
        seen_m = sweep.reach_m - short_m
        looked_m = np.minimum(sweep.nearest_m, seen_m)
        free_m = np.minimum(seen_m, RISE_M / np.maximum(sweep.slopes, 1e-6) - short_m) - hop_m
        if sweep.speed_mps < RESTING_MPS:
            free_m = np.maximum(free_m, self._body_m + hop_m)
        reach = np.empty((len(looked_m), 2), np.uint16)
        reach.T[:] = np.maximum((looked_m, np.minimum(looked_m, free_m)), 0.0) * (RANGE_STEPS / self.cell_m)
        by_cell = reach.view(np.uint32).take(_window_bins(len(reach)), mode="wrap")  # both layers at once
        window = self._window(sweep.origin)
        np.maximum(window, (by_cell.view(np.uint16) > _RANGES) * np.uint16(self._tick), out=window)

    def revoke(self, points: Points) -> None:
        """These places are unknown until they are seen again."""
        self._seen.put(self._cells(points, _FREE), 0)

    def holds(self, points: Points) -> Flags:
        """Which places were lately seen to be free at the vehicle's level."""
        return np.asarray(self._seen.take(self._cells(points, _FREE)) > self._tick - round(FREE_FOR_S / TICK_S))

    def free_ago_s(self, points: Points) -> Floats:
        return self._ago_s(points, _FREE)

    def looked_ago_s(self, points: Points) -> Floats:
        return self._ago_s(points, _LOOKED)

    def looks_over(self, directions: Points) -> Flags:
        """Which ways the lasting lean hides the vehicle's level from so near that it could not set off."""
        return np.asarray((self._rising * directions.conjugate()).real * (self._clearance_m + SETTING_OFF_M) > RISE_M)

    def _hop_m(self, sweep: Sweep) -> Floats | float:
        """By bin. It also brings the lasting lean up to date."""
        directions = _directions(len(sweep.slopes))
        north, east = np.minimum(np.maximum(sweep.slopes, -1.0), 1.0).dot(as_rows(directions)).tolist()
        rising = complex(north, east) * 2 / len(directions)
        self._rising += (rising - self._rising) * min(max(sweep.time_s - self._time_s, 0) / LEAN_S, 1)
        if abs(self._rising) * (self._clearance_m + SETTING_OFF_M) <= RISE_M:
            return 0.0
        return HOP_M * self.looks_over(directions)

    def _ago_s(self, points: Points, layer: int) -> Floats:
        ticks = self._seen.take(self._cells(points, layer))
        return np.where(ticks, (self._tick - ticks) * TICK_S, np.inf)

    def _set_time(self, time_s: float) -> None:
        """Before the ticks would overflow, they are counted afresh and the oldest are forgotten."""
        self._time_s, self._tick = time_s, round((time_s - self._zero_s) / TICK_S)
        if not KEPT_TICKS <= self._tick < 2 * KEPT_TICKS:
            dropped = self._tick - KEPT_TICKS
            self._seen -= np.minimum(self._seen, min(abs(dropped), 2 * KEPT_TICKS))
            self._tick, self._zero_s = KEPT_TICKS, self._zero_s + dropped * TICK_S

    def _cells(self, points: Points, layer: int) -> Indices:
        """Places off the grid fall on its outer ring, which is never written."""
        scaled = points * (1 / self.cell_m) + (0.5 + 0.5j - self._corner)
        index = scaled.real.astype(np.intp), scaled.imag.astype(np.intp), layer
        return np.asarray(np.ravel_multi_index(index, self._seen.shape, mode="clip"))

    def _window(self, origin: complex) -> NDArray[np.uint16]:
        """The cells in the lidar's range, with both layers in each row. The grid moves with the vehicle when they would
        reach its edge."""
        middle = origin / self.cell_m - self._corner
        row, column = round(middle.real), round(middle.imag)
        if not REACH_CELLS < min(row, column) <= max(row, column) < SIDE_CELLS - REACH_CELLS - 1:
            self._shift(row - SIDE_CELLS // 2, column - SIDE_CELLS // 2)
            row = column = SIDE_CELLS // 2
        rows = self._seen[row - REACH_CELLS : row + REACH_CELLS + 1].reshape(len(_STEPS), -1)
        return rows[:, 2 * (column - REACH_CELLS) : 2 * (column + REACH_CELLS + 1)]

    def _shift(self, rows: int, columns: int) -> None:
        old, inner = self._seen, np.arange(1, SIDE_CELLS - 1)
        self._seen = np.zeros_like(old)
        self._seen[1:-1, 1:-1] = old.take(inner + rows, axis=0, mode="clip").take(inner + columns, axis=1, mode="clip")
        self._corner += complex(rows, columns)


@lru_cache(maxsize=16)
def _directions(count: int) -> Points:
    """Of the middle of each bin."""
    return np.asarray(-np.exp(2j * np.pi * (np.arange(count) + 0.5) / count))


@lru_cache(maxsize=16)
def _window_bins(count: int) -> Indices:
    return bins_of(np.arctan2(_STEPS, _STEPS[:, None]), count)
