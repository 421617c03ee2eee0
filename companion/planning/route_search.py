"""The cost to the goal from every cell of a grid over the remembered obstacles, with unknown space taken as open.

The grid has a fixed greatest number of cells, and the search comes in slices, one for each scan.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import distance_transform_edt
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from companion.perception.frames import Flags, Floats, Indices, Points

MOST_CELLS = 9000
FINEST_CELL_SHARE = 0.2  # of the required distance
REACH_CLEARANCES = 45  # the grid reaches this many required distances from the vehicle, so no cell jumps a wall
COMFORT_M = 0.45  # routes prefer to keep this much more than the required distance
CRAMPED_COST = 0.6
RIM_COST = 3.0  # cells just too close can be entered but not left, which gives a cost to a vehicle on their edge
FAR_M = 1e4
_STEPS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))


@dataclass(frozen=True, eq=False)
class Grid:
    corner: complex  # the middle of cell (0, 0)
    cell_m: float
    rows: int
    columns: int

    def centres(self, cells: Indices) -> Points:
        rows, columns = np.divmod(cells, self.columns)
        return np.asarray(self.corner + (rows + 1j * columns) * self.cell_m)

    def all_centres(self) -> Points:
        steps = np.arange(self.rows)[:, None] + 1j * np.arange(self.columns)
        return np.asarray(self.corner + steps.ravel() * self.cell_m, complex)

    def cells(self, points: Points) -> Indices:
        """The cell of each point, or the nearest one inside the outer ring."""
        scaled = (points - self.corner) * (1 / self.cell_m) + (0.5 + 0.5j)
        rows = np.minimum(np.maximum(scaled.real, 1), self.rows - 2).astype(np.intp)
        return rows * self.columns + np.minimum(np.maximum(scaled.imag, 1), self.columns - 2).astype(np.intp)


@dataclass(frozen=True, eq=False)
class Field:
    grid: Grid
    goal: complex  # as asked for
    end: complex  # the goal, or the open place nearest to it
    room_m: Floats  # by cell: the distance to the nearest obstacle
    is_open: Flags
    cost_m: Floats
    next_cell: NDArray[np.int32]

    def costs_m(self, points: Points) -> Floats:
        cells = self.grid.cells(points)
        beyond_m = np.abs(points - self.end) - np.abs(self.grid.centres(cells) - self.end)
        outside = np.abs(points - self.grid.centres(cells)) > self.grid.cell_m
        return np.asarray(self.cost_m[cells] + beyond_m * outside)

    def route(self, place: complex) -> Points | None:
        """The cells from `place` to the end, or None where there is no route."""
        steps = np.arange(-3, 4) * self.grid.cell_m
        cells = self.grid.cells((place + steps[:, None] + 1j * steps).ravel())
        cells = cells[self.is_open[cells]]
        if len(cells) == 0:
            return None
        apart_m = np.abs(self.grid.centres(cells) - place)
        # Only the closest open cells, lest one across a thin wall be taken.
        total_m = np.where(apart_m < apart_m.min() + self.grid.cell_m, self.cost_m[cells] + 1.5 * apart_m, np.inf)
        if total_m.min() >= FAR_M:
            return None
        cell, chain, source = int(cells[total_m.argmin()]), [], len(self.cost_m)
        following = self.next_cell.item
        while cell != source:
            chain.append(cell)
            cell = following(cell)
        return np.append(self.grid.centres(np.array(chain)), self.end)


class Room(NamedTuple):
    least_m: float  # a gap that leaves this much is open, if only at low speed
    wanted_m: float  # what the guard asks for at the moment


def search(obstacles: Points, place: complex, goal: complex, room: Room) -> Generator[None, None, Field]:
    """Yields once between its two slices."""
    required_m = room.least_m
    grid, obstacles = _grid_over(obstacles, place, room)
    count = grid.rows * grid.columns
    centres = grid.all_centres()
    room_m = _room_m(grid, centres, obstacles)
    inner = np.zeros((grid.rows, grid.columns), bool)
    inner[1:-1, 1:-1] = True
    # Cell centres miss the middle of a gap, so they get a little grace.
    is_open = inner.ravel() & (room_m >= required_m - 0.15 * grid.cell_m)
    is_rim = inner.ravel() & ~is_open & (room_m >= required_m - grid.cell_m)
    cramped = np.clip((room.wanted_m + COMFORT_M - room_m) / COMFORT_M, 0, 2)
    toll = np.where(is_open, 1 + CRAMPED_COST * cramped**2, np.where(is_rim, RIM_COST, np.inf)) * grid.cell_m

    end = goal
    if np.abs(obstacles - goal).min(initial=np.inf) < required_m:
        # Of the open places near a blocked goal, the vehicle's own side is preferred, or it would circle for ever.
        nearness_m = np.where(is_open, np.abs(centres - goal) + 0.5 * np.abs(centres - place), np.inf)
        end = complex(centres[nearness_m.argmin()])
    seeds = _last_cells(grid, centres, is_open, end)
    last_legs_m = np.abs(centres[seeds] - end)
    last_legs_m -= max(last_legs_m.min(initial=FAR_M * 100) - FAR_M / 10, 0)  # a distant goal is not an unreachable one
    graph = _graph(grid, is_open, toll, seeds, last_legs_m + 1e-6)
    yield
    cost_m, next_cell, _ = dijkstra(graph, indices=[count], return_predecessors=True, min_only=True, limit=FAR_M / 2)
    return Field(grid, goal, end, room_m, is_open, np.minimum(cost_m[:count], FAR_M), next_cell)


def _graph(grid: Grid, is_open: Flags, toll_m: Floats, seeds: Indices, last_legs_m: Floats) -> csr_array:
    """Edges from each open cell to its neighbours, and from one more node, the end, to the seeds."""
    opened, nodes = is_open.nonzero()[0], len(is_open) + 1
    between = len(opened) * len(_STEPS)
    targets, weights = np.empty(between + len(seeds), np.int32), np.empty(between + len(seeds))
    for index, (rows, columns) in enumerate(_STEPS):  # long runs are several times faster than rows of eight
        targets[index : between : len(_STEPS)] = neighbours = opened + (rows * grid.columns + columns)
        weights[index : between : len(_STEPS)] = toll_m[neighbours] * math.hypot(rows, columns)
    targets[between:], weights[between:] = seeds, last_legs_m
    first_edges = np.concatenate(([0], np.cumsum(is_open) * len(_STEPS), [len(weights)]), dtype=np.int32)
    return csr_array((weights, targets, first_edges), shape=(nodes, nodes))


def _grid_over(obstacles: Points, place: complex, room: Room) -> tuple[Grid, Points]:
    required_m = room.least_m
    offsets = obstacles - place
    obstacles = obstacles[np.maximum(np.abs(offsets.real), np.abs(offsets.imag)) < REACH_CLEARANCES * required_m]
    covered = np.append(obstacles, place)
    low, high = complex(covered.real.min(), covered.imag.min()), complex(covered.real.max(), covered.imag.max())
    pad = (required_m + room.wanted_m + COMFORT_M + 1) * (1 + 1j)
    size = high - low + 2 * pad
    cell_m = max(FINEST_CELL_SHARE * required_m, math.sqrt(size.real * size.imag / MOST_CELLS))
    rows, columns = math.ceil(size.real / cell_m) + 3, math.ceil(size.imag / cell_m) + 3
    return Grid(low - pad - cell_m * (1 + 1j), cell_m, rows, columns), obstacles


def _room_m(grid: Grid, centres: Points, obstacles: Points) -> Floats:
    """The distance transform finds the nearest occupied cell; the distance is to the exact hits in it."""
    if len(obstacles) == 0:
        return np.full(len(centres), FAR_M)
    cells = grid.cells(obstacles)
    empty = np.ones(len(centres), bool)
    empty[cells] = False
    rows, columns = distance_transform_edt(empty.reshape(grid.rows, -1), return_distances=False, return_indices=True)
    nearest = (rows * grid.columns + columns).ravel()
    room_m = np.full(len(centres), FAR_M)
    hit = np.zeros(len(centres), complex)
    for key in (obstacles.real + obstacles.imag, obstacles.real - obstacles.imag):
        order = np.argsort(key)
        for extreme in (order, order[::-1]):  # the last one written stays: the hit towards each corner of the cell
            hit[cells[extreme]] = obstacles[extreme]
            np.minimum(room_m, np.abs(centres - hit[nearest]), out=room_m)
    return room_m


def _last_cells(grid: Grid, centres: Points, is_open: Flags, end: complex) -> Indices:
    """The cells from which a route goes to `end` in a straight line: those beside it, or the edges that face it."""
    low, high = complex(centres[grid.columns + 1]), complex(centres[-grid.columns - 2])
    facing = np.zeros((grid.rows, grid.columns), bool)
    facing[1] |= end.real < low.real
    facing[-2] |= end.real > high.real
    facing[:, 1] |= end.imag < low.imag
    facing[:, -2] |= end.imag > high.imag
    if facing.any():
        return (facing.ravel() & is_open).nonzero()[0]
    apart_m = np.where(is_open, np.abs(centres - end), np.inf)
    return np.flatnonzero(apart_m <= apart_m.min() + grid.cell_m)
