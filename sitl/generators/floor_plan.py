"""One storey of a building: rooms on both sides of a long corridor, which a short corridor crosses.

The plan is a grid of rectangular cells, each a room or a piece of corridor. Rows run north and columns east.
"""

from dataclasses import dataclass
from itertools import accumulate, product
from math import inf
from random import Random
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from sitl.generators.layout import WALL_THICKNESS_M, Layout

Cell = tuple[int, int]  # row and column
Range = tuple[float, float]

ROWS, COLUMNS = 5, 3
CORRIDOR_COLUMN = 1
CUT_CORRIDOR_SHARE = 0.6  # of the plans have a wall across the long corridor, so that the obvious way ends
LEAST_DEAD_ENDS = 2  # rooms with one door, besides the start's and the goal's
JAMB_M = 0.6  # from a door to the corner of its room, at least


class Sizes(NamedTuple):
    """Ranges to draw from. Rooms and corridors are between the walls' centre lines, and doors are the clear width."""

    room_m: Range
    corridor_m: Range
    door_m: Range


class Opening(NamedTuple):
    centre: complex
    width_m: float  # infinite where there is no wall at all


@dataclass
class FloorPlan:
    norths_m: list[float]  # of the lines between rows, and of the outer walls
    easts_m: list[float]
    openings: dict[tuple[Cell, Cell], Opening]  # between neighbours, the lower cell first
    start: Cell
    goal: Cell

    @property
    def cells(self) -> list[Cell]:
        return list(product(range(ROWS), range(COLUMNS)))

    def corners(self, cell: Cell) -> tuple[complex, complex]:
        """South-west and north-east."""
        row, column = cell
        return (
            complex(self.norths_m[row], self.easts_m[column]),
            complex(self.norths_m[row + 1], self.easts_m[column + 1]),
        )

    def place_in(self, random: Random, cell: Cell, off_walls_m: float) -> complex:
        low, high = self.corners(cell)
        return complex(
            random.uniform(low.real + off_walls_m, high.real - off_walls_m),
            random.uniform(low.imag + off_walls_m, high.imag - off_walls_m),
        )

    def exits(self, cell: Cell) -> dict[Cell, Opening]:
        """By the cell that each leads to."""
        return {b if a == cell else a: opening for (a, b), opening in self.openings.items() if cell in (a, b)}

    def border(self, lower: Cell, upper: Cell) -> tuple[complex, complex]:
        """The ends of the line between two neighbours."""
        return self.corners(upper)[0], self.corners(lower)[1]

    def add_walls_to(self, layout: Layout) -> None:
        (south, *_, north), (west, *_, east) = self.norths_m, self.easts_m
        outline = [complex(south, west), complex(north, west), complex(north, east), complex(south, east)]
        layout.add_walls(*outline, outline[0])
        for pair in _neighbours():
            first, last = self.border(*pair)
            if (opening := self.openings.get(pair)) is None:
                layout.add_walls(first, last)
            elif opening.width_m < abs(last - first):
                # A wall reaches half its thickness beyond its ends.
                jamb = (last - first) / abs(last - first) * (opening.width_m + WALL_THICKNESS_M) / 2
                layout.add_walls(first, opening.centre - jamb)
                layout.add_walls(opening.centre + jamb, last)


def draw_floor_plan(random: Random, sizes: Sizes) -> FloorPlan:
    """Every cell can be reached. The start and the goal are rooms at opposite ends."""
    while True:
        plan = _candidate(random, sizes)
        others = [cell for cell in plan.cells if cell not in (plan.start, plan.goal)]
        dead_ends = [cell for cell in others if [each.width_m < inf for each in plan.exits(cell).values()] == [True]]
        if len(dead_ends) >= LEAST_DEAD_ENDS:
            return plan


def _candidate(random: Random, sizes: Sizes) -> FloorPlan:
    corridor_row = random.randint(1, ROWS - 2)

    def lines_m(count: int, corridor: int) -> list[float]:
        widths_m = [random.uniform(*(sizes.corridor_m if each == corridor else sizes.room_m)) for each in range(count)]
        return list(accumulate(widths_m, initial=0.0))

    def corridor_cells(pair: tuple[Cell, Cell]) -> int:
        return sum(row == corridor_row or column == CORRIDOR_COLUMN for row, column in pair)

    start, goal = ((row, random.choice((0, COLUMNS - 1))) for row in (0, ROWS - 1))
    plan = FloorPlan(lines_m(ROWS, corridor_row), lines_m(COLUMNS, CORRIDOR_COLUMN), {}, start, goal)
    corridors = [pair for pair in _neighbours() if corridor_cells(pair) == 2]
    if random.random() < CUT_CORRIDOR_SHARE:
        row = random.randrange(ROWS - 1)
        corridors.remove(((row, CORRIDOR_COLUMN), (row + 1, CORRIDOR_COLUMN)))
    joined = DisjointSet(plan.cells)
    for pair in corridors:
        joined.merge(*pair)
        plan.openings[pair] = Opening(sum(plan.border(*pair)) / 2, inf)

    # Kruskal's algorithm on random weights: a door only where it joins two parts that had no way between them.
    walls = [pair for pair in _neighbours() if corridor_cells(pair) < 2]
    random.shuffle(walls)
    for pair in walls:
        if joined.merge(*pair):
            (first, last), width_m = plan.border(*pair), random.uniform(*sizes.door_m)
            least_share = (JAMB_M + width_m / 2) / abs(last - first)
            plan.openings[pair] = Opening(
                first + (last - first) * random.uniform(least_share, 1 - least_share), width_m
            )
    return plan


def _neighbours() -> list[tuple[Cell, Cell]]:
    along = [((row, column), (row + 1, column)) for row in range(ROWS - 1) for column in range(COLUMNS)]
    return along + [((row, column), (row, column + 1)) for row in range(ROWS) for column in range(COLUMNS - 1)]
