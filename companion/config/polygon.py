"""Polygons in a plane, for every kind of geofence: their edges, their inside, and what makes one usable."""

from collections.abc import Sequence
from itertools import combinations

MAX_CORNERS = 256

Corner = tuple[float, float]
Polygon = tuple[Corner, ...]


def edges(corners: Sequence[Corner]) -> list[tuple[Corner, Corner]]:
    """Round the whole outline, less those of no length."""
    return [(a, b) for a, b in zip(corners, [*corners[1:], *corners[:1]], strict=True) if a != b]


def contains(corners: Sequence[Corner], point: Corner) -> bool:
    """A ray from a point inside crosses the outline an odd number of times."""
    crossings = sum(
        point[0] < a[0] + (point[1] - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
        for a, b in edges(corners)
        if (a[1] > point[1]) != (b[1] > point[1])
    )
    return crossings % 2 == 1


def polygon_problem(corners: Sequence[Corner]) -> str | None:
    """Why `corners` do not outline one area, or None. A last corner that repeats the first is fine."""
    if len(corners) > MAX_CORNERS:
        return f"has {len(corners)} corners, and the limit is {MAX_CORNERS}"
    pairs = zip(corners, [*corners[1:], *corners[:1]], strict=True)
    sides = {number: (a, b) for number, (a, b) in enumerate(pairs, start=1) if a != b}
    if len(sides) < 3:
        return "needs at least 3 different corners"
    for (first, (a, b)), (second, (c, d)) in combinations(sides.items(), 2):
        if crosses(a, b, c, d):
            return f"crosses itself after corners {first} and {second}; list the corners in order round the edge"
    area = abs(sum(_turn(corners[0], a, b) for a, b in sides.values()))
    if area <= 1e-9 * sum((a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2 for a, b in sides.values()):
        return "has no area: its corners lie on one line"
    return None


def crosses(a: Corner, b: Corner, c: Corner, d: Corner) -> bool:
    """Whether the line from `a` to `b` crosses that from `c` to `d`."""
    return _turn(a, b, c) * _turn(a, b, d) < 0 and _turn(c, d, a) * _turn(c, d, b) < 0


def _turn(a: Corner, b: Corner, c: Corner) -> float:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])
