"""Worlds for many vehicles."""

from cmath import rect
from math import ceil, sqrt, tau
from random import Random

from sitl.generators.aircraft import QUAD
from sitl.generators.layout import Layout

SIZES = (2, 4, 6, 8, 12, 16, 24)
SPACING_M = 5.0  # between neighbours' starts, and between their goals
MOST_AT_A_DOOR = 8
MOST_IN_A_RING = 32


def swarm(random: Random, index: int, vehicles: int | None = None) -> Layout:
    """In turn: a ring swap, two blocks head on, random places, and a door. Every other round has a poor link."""
    count = vehicles or random.choice(SIZES)
    limits = {"clearance_m": 1.5, "max_obstacle_speed_mps": 0.0}
    layout = Layout(QUAD, random.uniform(0, tau), 180.0, limits, lossy=(index + index // 4) % 2 == 1)
    pattern = index % 4
    if pattern == 3 and vehicles is None:
        count = min(count, MOST_AT_A_DOOR)
    if pattern == 0 and count <= MOST_IN_A_RING:
        radius_m = max(12.0, count * SPACING_M / tau)
        starts = [rect(radius_m, tau * number / count) for number in range(count)]
        layout.legs = [(start, -start) for start in starts]
    elif pattern == 1 or (pattern == 3 and count <= MOST_AT_A_DOOR):
        layout.legs = _blocks(count)
        if pattern == 3:
            layout.add_walls(-25j, -3j)
            layout.add_walls(3j, 25j)
    else:
        layout.legs = _shuffled(random, count)
    # Equal speeds test the tie-break by id, and unequal ones the ranking by speed.
    layout.speed_shares = [random.uniform(0.7, 1.0) for _ in layout.legs] if random.random() < 0.5 else []
    return layout


def _blocks(count: int) -> list[tuple[complex, complex]]:
    """Two blocks that fly through each other, each vehicle straight at one of the other block."""
    files = min(ceil(count / 2), 10)
    ranks = ceil(ceil(count / 2) / files)
    legs = []
    for number in range(count):
        rank, file = divmod(number // 2, files)
        sense, east_m = (-1) ** number, (file - (files - 1) / 2) * SPACING_M
        start = complex(-sense * (12 + rank * SPACING_M), east_m)
        legs.append((start, start + sense * (24 + ranks * SPACING_M)))
    return legs


def _shuffled(random: Random, count: int) -> list[tuple[complex, complex]]:
    """From one random cell of a square to another that is not near. Density is the same for any count."""
    side = ceil(sqrt(3 * count)) + 1
    cells = [complex(row, column) * SPACING_M for row in range(side) for column in range(side)]
    legs, goals = [], list(cells)
    for start in random.sample(cells, count):
        goal = random.choice([cell for cell in goals if abs(cell - start) >= side * SPACING_M / 3])
        goals.remove(goal)
        legs.append((start + rect(0.5, random.uniform(0, tau)), goal + rect(0.5, random.uniform(0, tau))))
    return legs
