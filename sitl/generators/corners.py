"""Blind corners: people who step out from behind buildings that stand beside the straight way."""

from math import tau
from random import Random

from sitl.generators.aircraft import QUAD
from sitl.generators.layout import Layout

CORNERS = 3
FRONTAGE_M, DEPTH_M = (7.0, 10.0), (9.0, 13.0)  # a building's extent along the way, and away from it
OPEN_GROUND_M = (6.0, 8.0)  # before, between and after the buildings
SETBACK_M = (1.6, 2.8)  # from the straight way: outside the clearance, so nothing in sight forces a detour
STREET_M = (6.0, 8.0)  # between facing buildings
BEHIND_WALL_M = (0.5, 1.2)  # from the far wall to the line that a person walks
HIDDEN_M = 6.0  # how far from the corner a person waits
WALKS_ON_M = 15.0  # beyond the straight way, and so out of it for good
OBSTACLE_SPEEDS_MPS = (1.5, 2.0)  # a brisk walk, and a jog
SPEED_SHARES = (0.7, 1.0)  # of that limit, for all but the first person, who goes at the limit
# Each person is timed to meet a vehicle that averages such a share of the top speed. A careful vehicle is slower,
# and must meet people too.
PACE_SHARES = (0.7, 1.0)
SPEEDING_UP_S = 1.0  # that a vehicle loses by starting from a hover
TIME_LIMIT_S = 120.0  # enough at a quarter of the top speed


def corners(random: Random, index: int) -> Layout:
    """Every other world is a street, whose facing buildings leave little room to keep away from a corner."""
    limit_mps = random.choice(OBSTACLE_SPEEDS_MPS)
    layout = Layout(QUAD, random.uniform(0, tau), TIME_LIMIT_S, {"max_obstacle_speed_mps": limit_mps})
    layout.limit_follows_speed = True
    far_m, crossings = 0.0, []
    for _ in range(CORNERS):
        near_m = far_m + random.uniform(*OPEN_GROUND_M)
        far_m = near_m + random.uniform(*FRONTAGE_M)
        side, setback_m = random.choice((-1j, 1j)), random.uniform(*SETBACK_M)
        _add_building(random, layout, (near_m, far_m), side, setback_m)
        if index % 2:
            _add_building(random, layout, (near_m, far_m), -side, random.uniform(*STREET_M) - setback_m)
        crossings.append((far_m + random.uniform(*BEHIND_WALL_M), side, setback_m + HIDDEN_M))
    layout.legs = [(0, far_m + random.uniform(*OPEN_GROUND_M))]

    for number, (north_m, side, waits_m) in enumerate(crossings):
        speed_mps = limit_mps * (random.uniform(*SPEED_SHARES) if number else 1.0)
        pace_mps = random.uniform(*PACE_SHARES) * QUAD["limits"]["max_speed_mps"]
        sets_off_s = SPEEDING_UP_S + north_m / pace_mps - waits_m / speed_mps
        layout.add_walker([north_m + side * waits_m, north_m - side * WALKS_ON_M], speed_mps, sets_off_s)
    return layout


def _add_building(
    random: Random, layout: Layout, norths_m: tuple[float, float], side: complex, setback_m: float
) -> None:
    near_m, far_m = norths_m
    front, back = side * setback_m, side * (setback_m + random.uniform(*DEPTH_M))
    layout.still.append(layout.polygon(near_m + front, far_m + front, far_m + back, near_m + back))
