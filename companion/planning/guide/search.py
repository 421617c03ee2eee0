"""The cost to the goal from every cell of a grid over the remembered obstacles, with unknown space taken as open.

The search comes in slices, one for each scan, so that a large map delays no plan.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from companion.perception.frames import Flags, Floats, Indices, Points, any_of, as_rows, distance_m, least
from companion.planning.fence import Fence
from companion.planning.guide.grid import Grid, grid_over, passable
from companion.planning.margins import CREEP_MPS

COMFORT_M = 0.45  # routes prefer to keep this much more than the distance to keep at cruise speed
CRAMPED_COST = 0.6
SQUEEZED_COST = 4.0  # of cells that are too narrow, but that a vehicle which is in them must get out through
FAST_SPARE_S = 0.05  # times the cruise speed: a gap with less to spare costs the time of creeping through it
PASSING_COST = 3.0  # so that a detour of about ten metres is as dear as waiting for a walker
KEPT_ROUTE_COST = 0.9  # another route must be this much cheaper, or two that are about equal would take turns
CELLS_A_SLICE = 2500
FAR_M = 1e4
_LINE = np.linspace(0, 1, 200).astype(complex)
_AROUND = (np.arange(-3, 4)[:, None] + 1j * np.arange(-3, 4)).ravel()  # in cells
_STEPS = ((-1, -1), (-1, 0), (-1, 1), (0, -1), (0, 1), (1, -1), (1, 0), (1, 1))


class Room(NamedTuple):
    """Distances from obstacles."""

    wanted_m: float  # what the guard asks for at cruise speed
    least_m: float  # and at a creep: a gap that leaves this much is open
    squeezed_m: float  # less than that for a vehicle that has less already


class Query(NamedTuple):
    place: complex
    goal: complex
    obstacles: Points
    passing: Points  # things that will move on: they make a way dear, but close none
    fence: Fence
    room: Room
    kept_route: Points
    cruise_mps: float


@dataclass(frozen=True, eq=False)
class Field:
    grid: Grid
    goal: complex  # as asked for
    end: complex  # the goal, or the open place nearest to it
    is_open: Flags
    cost_m: Floats
    next_cell: NDArray[np.int32]
    obstacles: Points
    tree: cKDTree

    def costs_m(self, points: Points) -> Floats:
        cells = self.grid.cells(points)
        following = self.next_cell[cells].astype(np.intp)
        # Measured to the next cell, the cost has no step at a cell's edge.
        direct = (following < 0) | (following >= len(self.cost_m))
        centres = self.grid.centres(cells)
        towards = np.where(direct, self.end, self.grid.centres(following))
        return np.asarray(self.cost_m[cells] + np.abs(points - towards) - np.abs(centres - towards))

    @property
    def end_is_shut_in(self) -> bool:
        """Whether no route leads to it from the edge of the map, as inside a building."""
        costs_m = self.cost_m.reshape(self.grid.rows, -1)
        return bool(min(costs_m[[1, -2]].min(), costs_m[:, [1, -2]].min()) >= FAR_M)

    def route(self, place: complex) -> Points | None:
        """The cells from `place` to the end, or None where there is no route."""
        cells = self.grid.cells(place + _AROUND * self.grid.step)
        cells = cells[self.is_open[cells]]
        if len(cells) == 0:
            return None
        apart_m = np.abs(self.grid.centres(cells) - place)
        # Only the closest open cells, lest one across a thin wall be taken.
        near = apart_m < least(apart_m) + 0.7 * self.grid.cell_m
        total_m = np.where(near, self.cost_m[cells] + 1.5 * apart_m, np.inf)
        if least(total_m) >= FAR_M:
            return None
        cell, chain, source = int(cells[total_m.argmin()]), [], len(self.cost_m)
        following = self.next_cell.item
        while cell != source:
            chain.append(cell)
            cell = following(cell)
        return np.concatenate((self.grid.centres(np.array(chain)), [self.end]))

    def centred(self, points: Points, room_m: float) -> tuple[Points, Floats]:
        """Each point moved away from its nearest obstacle until it has `room_m`, or lies midway in a gap. Also gives
        the room that it then has."""
        least_m, nearest = self.tree.query(as_rows(points))
        walls = self.obstacles[nearest]
        away = (points - walls) / np.maximum(least_m, 1e-6)
        rooms_m = np.maximum(least_m, room_m)
        for _ in range(2):  # the disc that touches that obstacle shrinks until it holds no other
            found_m, nearest = self.tree.query(as_rows(walls + away * rooms_m))
            if not any_of(crowded := found_m < rooms_m - 0.02):
                break
            across = self.obstacles[nearest] - walls
            touching_m = np.abs(across) ** 2 / np.maximum(2 * (across * away.conjugate()).real, 1e-6)
            rooms_m = np.where(crowded, np.minimum(np.maximum(touching_m, least_m), rooms_m), rooms_m)
        return walls + away * rooms_m, rooms_m


def search(query: Query) -> Generator[None, None, Field]:
    """Yields between its slices."""
    place, goal, room = query.place, query.goal, query.room
    sight_m = room.wanted_m + COMFORT_M
    grid, obstacles = _lay_out(query, sight_m)
    count = grid.rows * grid.columns
    centres = grid.centres(np.arange(count))
    tree = cKDTree(as_rows(obstacles), balanced_tree=False, compact_nodes=False)

    room_m, nearest = np.full(count, FAR_M), np.full(count, complex(np.nan))
    cells = np.flatnonzero(_beside(grid, obstacles, sight_m))
    for first in range(0, len(cells), CELLS_A_SLICE):
        if first:
            yield
        some = cells[first : first + CELLS_A_SLICE]
        found_m, index = tree.query(as_rows(centres[some]), distance_upper_bound=sight_m + grid.cell_m)
        found = np.isfinite(found_m)
        room_m[some[found]], nearest[some[found]] = found_m[found], obstacles[index[found]]
    yield

    is_wide = passable(grid, room_m, nearest, room.least_m)
    is_open = is_wide if room.squeezed_m == room.least_m else is_wide | passable(grid, room_m, nearest, room.squeezed_m)
    cramped = np.clip((sight_m - room_m) / COMFORT_M, 0, 2)
    toll = np.where(is_wide, 1 + CRAMPED_COST * cramped**2, np.where(is_open, SQUEEZED_COST, np.inf))
    is_fast = passable(grid, room_m, nearest, room.wanted_m + FAST_SPARE_S * query.cruise_mps)
    np.maximum(toll, query.cruise_mps / CREEP_MPS, out=toll, where=~is_fast)
    toll += PASSING_COST * _crowding(grid, centres, query.passing, room.wanted_m)
    toll[_beside(grid, query.kept_route, room.least_m)] *= KEPT_ROUTE_COST

    end = goal
    if distance_m(goal, obstacles) < room.least_m:
        # Of the open places near a blocked goal, the vehicle's own side is preferred, or it would circle for ever.
        roomy = is_wide & (room_m >= room.wanted_m)
        end = complex(centres[np.where(roomy, np.abs(centres - goal) + 0.5 * np.abs(centres - place), np.inf).argmin()])
    seeds = _last_cells(grid, centres, is_wide, end)
    last_legs_m = np.abs(centres[seeds] - end)
    last_legs_m -= max(last_legs_m.min(initial=FAR_M * 100) - FAR_M / 10, 0)  # a distant goal is not an unreachable one
    graph = _graph(grid, is_open, is_wide, toll * grid.cell_m, seeds, last_legs_m + 1e-6)
    if count > 4 * CELLS_A_SLICE:
        yield
    cost_m, next_cell, _ = dijkstra(graph, indices=[count], return_predecessors=True, min_only=True, limit=FAR_M / 2)
    return Field(grid, goal, end, is_open, np.minimum(cost_m[:count], FAR_M), next_cell, obstacles, tree)


def _lay_out(query: Query, sight_m: float) -> tuple[Grid, Points]:
    """The grid, and the obstacles and the geofence as far as they touch it."""
    place, room = query.place, query.room
    pad_m = room.least_m + sight_m + 1
    covered = np.concatenate((query.obstacles, query.passing))
    if query.fence and query.fence.depths_m(place + (query.goal - place) * _LINE, sight_m).min() < room.least_m:
        covered = np.concatenate((covered, query.fence.points_within(place, abs(query.goal - place) + 10 * pad_m)))
    grid = grid_over(covered, place, query.goal, room.squeezed_m, pad_m)
    fence = query.fence.points_within(place, math.hypot(grid.rows, grid.columns) * grid.cell_m)
    obstacles = np.concatenate((query.obstacles, fence))
    # One obstacle far away spares every later step the case of none.
    return grid, np.append(obstacles[grid.covers(obstacles, sight_m)], place + 100 * FAR_M)


def _beside(grid: Grid, points: Points, within_m: float) -> Flags:
    """The cells within about `within_m` of a point, and none that is nearer left out."""
    marked = np.zeros(grid.rows * grid.columns, bool)
    marked[grid.cells(points[grid.covers(points, within_m)])] = True
    size = 2 * math.ceil(within_m / grid.cell_m) + 1
    return np.asarray(maximum_filter(marked.reshape(grid.rows, -1), size)).ravel()


def _crowding(grid: Grid, centres: Points, points: Points, keep_m: float) -> Floats:
    """By cell: 1 within `keep_m` of a point, and falling to 0 over COMFORT_M more."""
    crowding = np.zeros(len(centres))
    points = points[grid.covers(points, keep_m)]
    if len(points) and len(cells := np.flatnonzero(_beside(grid, points, keep_m + COMFORT_M))):
        apart_m = cKDTree(as_rows(points)).query(as_rows(centres[cells]), distance_upper_bound=keep_m + COMFORT_M)[0]
        crowding[cells] = np.clip((keep_m + COMFORT_M - apart_m) / COMFORT_M, 0, 1)
    return crowding


def _graph(grid: Grid, is_open: Flags, is_wide: Flags, toll_m: Floats, seeds: Indices, legs_m: Floats) -> csr_array:
    """Edges from each open cell to its neighbours, and from one more node, the end, to the seeds.

    They run against the flight. A narrow cell can be flown out of but not into, so none leads from it to a wide one.
    """
    opened, nodes = is_open.nonzero()[0], len(is_open) + 1
    between, is_narrow = len(opened) * len(_STEPS), ~is_wide[opened]
    targets, weights = np.empty(between + len(seeds), np.int32), np.empty(between + len(seeds))
    for index, (rows, columns) in enumerate(_STEPS):  # long runs are several times faster than rows of eight
        targets[index : between : len(_STEPS)] = neighbours = opened + (rows * grid.columns + columns)
        tolls_m = toll_m[neighbours] * math.hypot(rows, columns)
        weights[index : between : len(_STEPS)] = np.where(is_narrow & is_wide[neighbours], np.inf, tolls_m)
    targets[between:], weights[between:] = seeds, legs_m
    first_edges = np.concatenate(([0], np.cumsum(is_open) * len(_STEPS), [len(weights)]), dtype=np.int32)
    return csr_array((weights, targets, first_edges), shape=(nodes, nodes))


def _last_cells(grid: Grid, centres: Points, is_open: Flags, end: complex) -> Indices:
    """The cells from which a route goes to `end` in a straight line: those beside it, or the edges that face it."""
    scaled = complex(grid.scaled(np.array(end)))
    facing = np.zeros((grid.rows, grid.columns), bool)
    facing[1] |= scaled.real < 1
    facing[-2] |= scaled.real > grid.rows - 2
    facing[:, 1] |= scaled.imag < 1
    facing[:, -2] |= scaled.imag > grid.columns - 2
    if facing.any():
        return (facing.ravel() & is_open).nonzero()[0]
    apart_m = np.where(is_open, np.abs(centres - end), np.inf)
    return np.flatnonzero(is_open & (apart_m <= apart_m.min() + 0.7 * grid.cell_m))
