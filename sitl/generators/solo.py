"""Worlds for one vehicle. Each function draws one candidate, which may turn out to have no roomy route."""

from cmath import rect
from math import pi, tau
from random import Random

from sitl.generators.aircraft import PAPER, QUAD
from sitl.generators.layout import EARLIEST_S, Layout

TRIES = 300


def field(random: Random, index: int) -> Layout:
    """The paper's aircraft and assumptions: convex obstacles with room to pass between them, and three movers."""
    length_m = random.uniform(36, 46)
    layout = Layout(PAPER, random.uniform(0, tau), legs=[(0, length_m)])
    gap_m = 2 * layout.clearance_m + 1.2
    for centre, radius_m in _scatter(random, layout, 8, 11.0, (0.25, 2.0), gap_m):
        if random.random() < 0.6:
            layout.still.append(layout.circle(centre, radius_m))
        else:
            sides, first_rad = random.randint(3, 6), random.uniform(0, tau)
            angles_rad = [first_rad + (side + random.uniform(-0.25, 0.25)) * tau / sides for side in range(sides)]
            layout.still.append(layout.polygon(*[centre + rect(radius_m, angle_rad) for angle_rad in angles_rad]))
    for _ in range(TRIES):
        # It crosses the straight way about when the vehicle gets there.
        crossing_m = random.uniform(0.25, 0.85) * length_m
        velocity = rect(random.uniform(0.3, 0.88), random.uniform(0, tau))
        start = crossing_m - velocity * (crossing_m / 1.8 + random.uniform(-3, 3))
        layout.add_mover(layout.circle(start, random.uniform(0.3, 1.2)) | {"velocity_mps": layout.pair(velocity)})
        if len(layout.movers) == 3:
            break
    return layout


def traps(random: Random, index: int) -> Layout:
    """In turn: a cup, a long wall, offset doors, a room whose door faces away from the goal, and thin poles."""
    length_m = random.uniform(28, 36)
    layout = Layout(QUAD, random.uniform(0, tau), 180.0, {"max_obstacle_speed_mps": 0.0}, legs=[(0, length_m)])
    middle = complex(length_m * random.uniform(0.45, 0.6), random.uniform(-1.5, 1.5))
    half_m, door_m = random.uniform(4, 7), random.uniform(3.6, 4.6)
    match index % 5:
        case 0:
            lip = middle - random.uniform(5, 10)
            layout.add_walls(lip - half_m * 1j, middle - half_m * 1j, middle + half_m * 1j, lip + half_m * 1j)
        case 1:
            along = rect(1.0, pi / 2 + random.uniform(-0.3, 0.3))
            layout.add_walls(middle - along * random.uniform(8, 18), middle + along * random.uniform(8, 18))
        case 2:
            side = random.choice((-1, 1))
            for north_m in (length_m / 3, 2 * length_m / 3):
                door, side = complex(north_m, side * random.uniform(2, 7)), -side
                layout.add_walls(north_m - 22j, door - door_m * 0.5j)
                layout.add_walls(door + door_m * 0.5j, north_m + 22j)
        case 3:
            corners = [half_m * corner for corner in (1 - 1j, 1 + 1j, -1 + 1j, -1 - 1j)]
            door_at = random.randint(1, 3)  # never the wall towards the goal
            before, after = corners[door_at], corners[(door_at + 1) % 4]
            door, jamb = (before + after) / 2, (after - before) / abs(after - before) * door_m / 2
            layout.add_walls(door + jamb, *[corners[(door_at + 1 + turn) % 4] for turn in range(4)], door - jamb)
        case _:
            layout.still += [layout.circle(*pole) for pole in _scatter(random, layout, 45, 13.0, (0.04, 0.07), 2.6)]
    return layout


def clutter(random: Random, index: int) -> Layout:
    """Clumps of posts between two rows of posts, so that the only way is through."""
    length_m, half_width_m, pitch_m = 40.0, 9.0, 0.6
    layout = Layout(QUAD, random.uniform(0, tau), 180.0, {"max_obstacle_speed_mps": 0.0}, legs=[(0, length_m)])
    rows, half_columns = round(length_m / pitch_m), round(half_width_m / pitch_m)
    posts = {(row, side * half_columns) for row in range(-8, rows - 6) for side in (-1, 1)}
    posts |= {(-8, column) for column in range(-half_columns, half_columns)}
    for _ in range(random.randint(14, 30)):
        row, column = random.randint(10, rows - 12), random.randint(-half_columns, half_columns)
        for _ in range(random.randint(1, 9)):
            posts.add((row, max(-half_columns, min(half_columns, column))))
            row, column = row + random.randint(-1, 1), column + random.randint(-1, 1)
    layout.still += [layout.circle(complex(*post) * pitch_m, pitch_m / 2) for post in sorted(posts)]
    return layout


def crowd(random: Random, index: int) -> Layout:
    """A pavement to cross. People walk it both ways, alone and in pairs, wander a little and give way to nobody."""
    length_m, stride_s = random.uniform(24, 28), 2.5
    layout = Layout(QUAD, random.uniform(0, tau), 60.0, legs=[(0, complex(length_m, random.uniform(-6, 6)))])
    for _ in range(random.randint(10, 18)):
        east_mps, passes_s = random.choice((-1, 1)) * random.uniform(0.7, 1.4), random.uniform(0, 30)
        lane_m = north_m = length_m / 2 + random.uniform(-5, 5)
        north_mps, way = 0.0, []
        for step in range(round((layout.time_limit_s - EARLIEST_S) / stride_s) + 3):
            time_s = EARLIEST_S + step * stride_s
            way.append((time_s, complex(north_m, east_mps * (time_s - passes_s))))
            north_mps = max(-0.4, min(0.4, 0.6 * north_mps + 0.1 * (lane_m - north_m) + random.gauss(0, 0.12)))
            north_m += north_mps * stride_s
        for beside_m in (0.0, 0.7) if random.random() < 0.3 else (0.0,):
            track = [[time_s, *layout.pair(place + beside_m)] for time_s, place in way]
            layout.add_mover({"track": track, "radius_m": 0.25})
    return layout


def _scatter(
    random: Random, layout: Layout, count: int, half_width_m: float, radii_m: tuple[float, float], gap_m: float
) -> list[tuple[complex, float]]:
    """Up to `count` discs between start and goal, at least `gap_m` apart. The first is in the way."""
    length_m = layout.legs[0][1].real
    discs: list[tuple[complex, float]] = []
    for _ in range(TRIES):
        aside_m = random.uniform(-1, 1) * (half_width_m if discs else 1.0)
        centre, radius_m = complex(random.uniform(0, length_m), aside_m), random.uniform(*radii_m)
        apart = all(abs(centre - other) >= radius_m + other_radius_m + gap_m for other, other_radius_m in discs)
        if apart and all(abs(centre - end) >= radius_m + layout.clearance_m + 2 for end in layout.ends):
            discs.append((centre, radius_m))
        if len(discs) == count:
            break
    return discs
