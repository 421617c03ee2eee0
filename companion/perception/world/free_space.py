"""When each place near the vehicle was last seen to be free.

A tilted lidar's beams climb, and one that passes over a place says nothing of a low wall there. So two times are kept
for each cell of a grid:

- *looked*: a beam passed over it, so nothing tall stood there;
- *free*: a beam passed at the vehicle's own level or below. Only this may be flown through.

A beam below the vehicle's level counts because obstacles are taken to stand on the ground.
"""

from functools import lru_cache

import numpy as np

from companion.perception.frames import Flags, Floats, Indices, Points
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


class FreeSpace:
    def __init__(self, range_m: float, body_m: float, clearance_m: float) -> None:
        self.cell_m = range_m / REACH_CELLS
        self._body_m, self._clearance_m = body_m, clearance_m
        self._ranges_m = (np.hypot(_STEPS[:, None], _STEPS) * self.cell_m).astype(np.float32)
        self._seen_s = np.full((2, SIDE_CELLS, SIDE_CELLS), -np.inf)
        self._corner = 0j  # in cells
        self._time_s = 0.0
        self._rising = 0j  # the lasting slope of the scan's plane, pointing the way that it rises
        self._highest_m = np.inf  # as a down coordinate, of the scans on the grid

    def clear(self) -> None:
        self._seen_s.fill(-np.inf)
        self._rising, self._highest_m = 0j, np.inf

    def update(self, sweep: Sweep) -> None:
        if sweep.time_s < self._time_s or sweep.down_m > self._highest_m + SUNK_M:
            self.clear()
        self._highest_m = min(self._highest_m, sweep.down_m)
        hop_m = self._hop_m(sweep)
        self._time_s = sweep.time_s
        # An obstacle may stand just beyond the beams' reach. The vehicle's centre must keep the clearance from there.
        short_m = self._clearance_m - self._body_m
        looked_m = np.minimum(sweep.nearest_m, sweep.reach_m - short_m)
        free_m = np.minimum(sweep.reach_m, RISE_M / np.maximum(sweep.slopes, 1e-6)) - short_m - hop_m
        if sweep.speed_mps < RESTING_MPS:
            free_m = np.maximum(free_m, self._body_m + hop_m)
        bins = _window_bins(len(looked_m))
        window = self._window(sweep.origin)
        for layer, reach_m in ((_LOOKED, looked_m), (_FREE, np.minimum(looked_m, free_m))):
            np.copyto(window[layer], sweep.time_s, where=self._ranges_m < reach_m.astype(np.float32)[bins])

    def revoke(self, points: Points) -> None:
        """These places are unknown until they are seen again."""
        self._seen_s[_FREE].put(self._cells(points), -np.inf)

    def holds(self, points: Points) -> Flags:
        """Which places were lately seen to be free at the vehicle's level."""
        return self.free_ago_s(points) < FREE_FOR_S

    def free_ago_s(self, points: Points) -> Floats:
        return np.asarray(self._time_s - self._seen_s[_FREE].take(self._cells(points)))

    def looked_ago_s(self, points: Points) -> Floats:
        return np.asarray(self._time_s - self._seen_s[_LOOKED].take(self._cells(points)))

    def looks_over(self, directions: Points) -> Flags:
        """Which ways the lasting lean hides the vehicle's level from so near that it could not set off."""
        return np.asarray((self._rising * directions.conjugate()).real * (self._clearance_m + SETTING_OFF_M) > RISE_M)

    def _hop_m(self, sweep: Sweep) -> Floats:
        """By bin. It also brings the lasting lean up to date."""
        directions = _directions(len(sweep.slopes))
        rising = 2 * complex(np.mean(np.clip(sweep.slopes, -1, 1) * directions))
        self._rising += (rising - self._rising) * min(max(sweep.time_s - self._time_s, 0) / LEAN_S, 1)
        return np.where(self.looks_over(directions), HOP_M, 0.0)

    def _cells(self, points: Points) -> Indices:
        """Places off the grid fall on its outer ring, which is never written."""
        scaled = np.ascontiguousarray(points * (1 / self.cell_m) + (0.5 + 0.5j - self._corner)).view(float)
        cells = np.minimum(np.maximum(scaled, 0), SIDE_CELLS - 1).astype(np.intp)
        return np.asarray(cells[..., 0::2] * SIDE_CELLS + cells[..., 1::2])

    def _window(self, origin: complex) -> Floats:
        """The cells in the lidar's range. The grid moves with the vehicle when they would reach its edge."""
        middle = origin / self.cell_m - self._corner
        row, column = round(middle.real), round(middle.imag)
        if not REACH_CELLS < min(row, column) <= max(row, column) < SIDE_CELLS - REACH_CELLS - 1:
            self._shift(row - SIDE_CELLS // 2, column - SIDE_CELLS // 2)
            row = column = SIDE_CELLS // 2
        return self._seen_s[
            :, row - REACH_CELLS : row + REACH_CELLS + 1, column - REACH_CELLS : column + REACH_CELLS + 1
        ]

    def _shift(self, rows: int, columns: int) -> None:
        old, inner = self._seen_s, np.arange(1, SIDE_CELLS - 1)
        old_rows, old_columns = (np.clip(inner + step, 0, SIDE_CELLS - 1) for step in (rows, columns))
        self._seen_s = np.full_like(old, -np.inf)
        self._seen_s[:, 1:-1, 1:-1] = old[:, old_rows[:, None], old_columns]
        self._corner += complex(rows, columns)


@lru_cache(maxsize=16)
def _directions(count: int) -> Points:
    """Of the middle of each bin."""
    return np.asarray(-np.exp(2j * np.pi * (np.arange(count) + 0.5) / count))


@lru_cache(maxsize=16)
def _window_bins(count: int) -> Indices:
    return bins_of(np.arctan2(_STEPS, _STEPS[:, None]), count)
