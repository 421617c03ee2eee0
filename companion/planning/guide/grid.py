"""The grid that routes are searched on, and which of its cells the vehicle can pass.

Cells are coarse, so that a whole building fits, and yet gaps are judged exactly. Two rules do that together:

- a cell is passable if *some* place in it may keep the distance, so no real way is lost;
- two obstacles too close to pass between are joined by a wall, so no false way is found.
"""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from companion.perception.frames import Flags, Floats, Indices, Points, pair

USUAL_CELLS = 4000  # a small map gets finer cells, down to FINEST_SHARE
MOST_CELLS = 90_000  # a larger map is cut down to what lies round the vehicle
FINEST_SHARE, COARSEST_SHARE = 0.3, 0.6  # of the distance to keep. Any coarser, and a step could jump a wall
HALF_DIAGONAL = math.sqrt(0.5)
_TURNS = np.exp(1j * np.radians(np.arange(0, 90, 10)))
_WALL = np.linspace(0, 1, 25)[:, None]
_WALL_SIDES = np.array([0.25j, -0.25j])[:, None, None]  # in cells: two rows, so that no diagonal step gets through


@dataclass(frozen=True, eq=False)
class Grid:
    corner: complex  # the middle of cell (0, 0)
    step: complex  # from one row to the next; a quarter turn of it leads to the next column
    rows: int
    columns: int

    @property
    def cell_m(self) -> float:
        return abs(self.step)

    def centres(self, cells: Indices) -> Points:
        rows, columns = np.divmod(cells, self.columns)
        return np.asarray(self.corner + (rows + 1j * columns) * self.step)

    def scaled(self, points: Points) -> Points:
        """In cells, as row + column * 1j."""
        return np.asarray((points - self.corner) * (1 / self.step))

    def cells(self, points: Points) -> Indices:
        """The cell of each point, or the nearest one inside the outer ring."""
        scaled = self.scaled(points) + (0.5 + 0.5j)
        rows = np.minimum(np.maximum(scaled.real, 1), self.rows - 2).astype(np.intp)
        return rows * self.columns + np.minimum(np.maximum(scaled.imag, 1), self.columns - 2).astype(np.intp)

    def covers(self, points: Points, beyond_m: float) -> Flags:
        offsets = self.scaled(points) - complex(self.rows - 1, self.columns - 1) / 2
        beyond = beyond_m / self.cell_m
        return (np.abs(offsets.real) < self.rows / 2 + beyond) & (np.abs(offsets.imag) < self.columns / 2 + beyond)


def grid_over(points: Points, place: complex, goal: complex, keep_m: float, pad_m: float) -> Grid:
    """A grid that holds `place` and as many of `points` as it can, with `pad_m` to go round them.

    It lies along the way to the goal, since many routes at a slant to a grid have one length on it.
    """
    turn = cmath.rect(1, cmath.phase(goal - place))
    offsets = np.append(points - place, 0) / turn
    most_m2 = MOST_CELLS * (COARSEST_SHARE * keep_m) ** 2
    low, size = _box(offsets, pad_m)
    if size.real * size.imag > most_m2 / 4:  # a long wall needs few cells if the grid lies along it
        sample = offsets[:: -(len(offsets) // 500 + 1)]
        further = min(_TURNS.tolist(), key=lambda each: math.prod(pair(_box(sample / each, pad_m)[1])))
        offsets, turn = offsets / further, turn * further
        low, size = _box(offsets, pad_m)
    while size.real * size.imag > most_m2 and len(offsets) > 1:
        ranges_m = np.maximum(np.abs(offsets.real), np.abs(offsets.imag))
        offsets = offsets[ranges_m <= 0.9 * ranges_m.max()]
        low, size = _box(offsets, pad_m)
    cell_m = min(max(math.sqrt(size.real * size.imag / USUAL_CELLS), FINEST_SHARE * keep_m), COARSEST_SHARE * keep_m)
    rows, columns = math.ceil(size.real / cell_m) + 3, math.ceil(size.imag / cell_m) + 3
    return Grid(place + (low - cell_m * (1 + 1j)) * turn, cell_m * turn, rows, columns)


def passable(grid: Grid, room_m: Floats, nearest: Points, keep_m: float) -> Flags:
    """By cell. `room_m` is from each cell's centre to its `nearest` obstacle."""
    inner = np.zeros((grid.rows, grid.columns), bool)
    inner[1:-1, 1:-1] = True
    is_open: Flags = inner.ravel() & (room_m >= keep_m - HALF_DIAGONAL * grid.cell_m)
    # Where neighbouring cells have different nearest obstacles, a gap lies between those two.
    cells = np.flatnonzero((room_m < keep_m + grid.cell_m) & is_open)
    others = cells[:, None] + (1, -1, grid.columns, -grid.columns)
    gaps = nearest[others] - nearest[cells, None]
    widths_m = np.abs(gaps)
    which, side = ((widths_m < 2 * keep_m) & (widths_m > 1.25 * grid.cell_m)).nonzero()
    gaps = gaps[which, side]
    walls = nearest[cells[which]] + gaps * _WALL + _WALL_SIDES * (gaps / np.abs(gaps) * grid.cell_m)
    is_open[grid.cells(walls)] = False
    return is_open


def _box(points: Points, pad_m: float) -> tuple[complex, complex]:
    """The lowest corner and the size."""
    low, high = complex(points.real.min(), points.imag.min()), complex(points.real.max(), points.imag.max())
    return low - pad_m * (1 + 1j), high - low + 2 * pad_m * (1 + 1j)
