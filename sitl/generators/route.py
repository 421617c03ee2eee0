"""Routes among still obstacles, by a grid search that shares no code with the planner's guide."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import ndimage, sparse

from sitl.generators.aircraft import Document
from sitl.generators.layout import world_of

CELL_M = 0.2
SPARE_M = 0.35  # beyond the clearance, on each side, all along one route
MOVES = ((0, 1), (1, 0), (1, 1), (1, -1), (1, 2), (1, -2), (2, 1), (2, -1))  # each is also taken backwards


def outline_of(obstacle: Document) -> list[list[float]]:
    """A polygon's corners, or a circle's centre."""
    return list(obstacle.get("polygon") or [obstacle["circle"]])


class RouteMap:
    """The distance to the nearest circle or polygon, up to `border_m`, on a grid that far beyond `places_m`."""

    def __init__(self, obstacles: Sequence[Document], places_m: Sequence[complex], border_m: float) -> None:
        places = np.array(places_m)
        self._graphs: dict[float, sparse.csr_matrix] = {}
        self._corner_m = complex(places.real.min() - border_m, places.imag.min() - border_m)
        north_m = np.arange(self._corner_m.real, places.real.max() + border_m, CELL_M)
        east_m = np.arange(self._corner_m.imag, places.imag.max() + border_m, CELL_M)
        self._cells_m = north_m[:, None] + 1j * east_m
        self._room_m = np.full(self._cells_m.shape, float(border_m))
        for each in obstacles:  # each is measured only from the cells round it, which is several times as fast
            outline_m, reach_m = np.array(outline_of(each)), border_m + each.get("radius_m", 0)
            bounds_m = np.array([outline_m.min(axis=0) - reach_m, outline_m.max(axis=0) + reach_m]).T
            near = slice(*north_m.searchsorted(bounds_m[0])), slice(*east_m.searchsorted(bounds_m[1]))
            room_m = world_of([each]).clearance_m(0.0, self._cells_m[near].ravel().view(np.float64))
            self._room_m[near] = np.minimum(self._room_m[near], room_m.reshape(self._room_m[near].shape))

    def has_roomy_route(self, start_m: complex, goal_m: complex, clearance_m: float) -> bool:
        """True proves a route that keeps SPARE_M more than the clearance.

        Every point of the route is within half a cell's diagonal of a cell that was checked, and distance to
        an obstacle changes no faster than position does.
        """
        regions, _ = ndimage.label(self._room_m >= clearance_m + SPARE_M + CELL_M / math.sqrt(2), np.ones((3, 3)))
        first, last = regions.flat[self._cells(np.array([start_m, goal_m]))]
        return bool(first and first == last)

    def shortest_m(self, start_m: complex, goal_m: complex, clearance_m: float) -> float:
        """The length of the shortest route that keeps the clearance, to about 1%; infinite with none."""
        cell, goal = self._cells(np.array([start_m, goal_m]))
        costs, nexts = sparse.csgraph.dijkstra(self._graph(clearance_m), False, goal, return_predecessors=True)
        if math.isinf(costs[cell]):
            return math.inf
        route_m = [start_m]
        while cell != goal:
            cell = nexts[cell]
            route_m.append(self._cells_m.flat[cell])
        return self._taut_length_m([*route_m, goal_m], clearance_m)

    def _graph(self, clearance_m: float) -> sparse.csr_matrix:
        """The moves between cells that keep the clearance. A fleet's vehicles share it."""
        if clearance_m in self._graphs:
            return self._graphs[clearance_m]
        free = self._room_m >= clearance_m
        numbers = np.arange(free.size).reshape(free.shape)
        padded = np.pad(np.where(free, numbers, -1), 2, constant_values=-1)
        tails, heads, lengths = [], [], []
        for down, across in MOVES:
            neighbours = np.roll(padded, (-down, -across), (0, 1))[2:-2, 2:-2]
            joined = free & (neighbours >= 0)
            tails.append(numbers[joined])
            heads.append(neighbours[joined])
            lengths.append(np.full(joined.sum(), math.hypot(down, across)))
        edges = (np.concatenate(lengths), (np.concatenate(tails), np.concatenate(heads)))
        return self._graphs.setdefault(clearance_m, sparse.csr_matrix(edges, shape=(free.size, free.size)))

    def _taut_length_m(self, route_m: list[complex], clearance_m: float) -> float:
        """Cut the grid's corners: go straight to the farthest point of the route that is in plain view."""
        length_m, here = 0.0, 0
        while here < len(route_m) - 1:
            there = len(route_m) - 1
            while there > here + 1 and not self._is_clear(route_m[here], route_m[there], clearance_m):
                there -= 1
            length_m, here = length_m + abs(route_m[there] - route_m[here]), there
        return float(length_m)

    def _is_clear(self, start_m: complex, end_m: complex, clearance_m: float) -> bool:
        line_m = np.linspace(start_m, end_m, int(abs(end_m - start_m) / CELL_M) + 2)
        return bool(self._room_m.flat[self._cells(line_m)].min() >= clearance_m - CELL_M / 2)

    def _cells(self, places_m: np.ndarray) -> np.ndarray:
        steps = np.round((places_m - self._corner_m) / CELL_M)
        cells: np.ndarray = steps.real.astype(int) * len(self._room_m[0]) + steps.imag.astype(int)
        return cells
