"""MAVLink's fence items as polygons to stay inside, and polygons to stay out of."""

from collections.abc import Sequence
from math import cos, pi, sin

from companion.config.errors import InputError
from companion.config.missions.raw import MavCommand, RawItem
from companion.config.polygon import Polygon, polygon_problem
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint

MAX_FENCE_ITEMS = 1000
MAX_AREAS = 32
CIRCLE_CORNERS = 32
MAX_RADIUS_M = 100_000


def fence_from_items(items: Sequence[RawItem]) -> tuple[tuple[Polygon, ...], tuple[Polygon, ...]]:
    """The polygons to stay inside, and those to stay out of. Raises InputError."""
    if len(items) > MAX_FENCE_ITEMS:
        raise InputError(f"the fence has {len(items)} corners, and the limit is {MAX_FENCE_ITEMS}")
    left = [item for item in items if item.command != MavCommand.FENCE_RETURN_POINT]  # for PX4's own failsafe
    inside: list[Polygon] = []
    outside: list[Polygon] = []
    while left:
        first = left[0]
        stays_inside = first.command in (MavCommand.FENCE_INSIDE_CORNER, MavCommand.FENCE_INSIDE_CIRCLE)
        try:
            if first.command in (MavCommand.FENCE_INSIDE_CIRCLE, MavCommand.FENCE_OUTSIDE_CIRCLE):
                polygon, left = _circle(first, stays_inside), left[1:]
            else:
                polygon = _polygon(left)
                left = left[len(polygon) :]
            if len(outside) + len(inside) == MAX_AREAS:
                raise ValueError(f"the fence has more than the limit of {MAX_AREAS} areas")
        except ValueError as error:
            raise InputError(f"fence item {first.number}: {error}") from None
        (inside if stays_inside else outside).append(polygon)
    return tuple(inside), tuple(outside)


def _polygon(items: Sequence[RawItem]) -> Polygon:
    """The polygon that the first item starts. Each of its corners carries the number of corners."""
    command, count = items[0].command, items[0].params[0]
    if command not in (MavCommand.FENCE_INSIDE_CORNER, MavCommand.FENCE_OUTSIDE_CORNER):
        raise ValueError(f"command {command} is no part of a fence; remove it")
    corners = items[: int(count)] if 1 <= count <= len(items) else ()
    if not corners or any((item.command, item.params[0]) != (command, len(corners)) for item in corners):
        raise ValueError(f"its polygon should have {count:g} corners and does not; upload the fence again")
    places = tuple(item.place() for item in corners)
    origin = GeoPoint(*places[0], 0.0)
    if problem := polygon_problem([to_local(origin, GeoPoint(*place, 0.0))[:2] for place in places]):
        raise ValueError(f"its polygon {problem}")
    return places


def _circle(item: RawItem, stays_inside: bool) -> Polygon:
    """A polygon that errs on the safe side: within a circle to stay inside, and around one to stay out of."""
    radius_m = item.params[0]
    if not 0.1 <= radius_m <= MAX_RADIUS_M:
        raise ValueError(f"its radius must be from 0.1 to {MAX_RADIUS_M} m, not {radius_m:g}")
    if not stays_inside:
        radius_m /= cos(pi / CIRCLE_CORNERS)
    centre = GeoPoint(*item.place(), 0.0)
    bearings = (2 * pi * index / CIRCLE_CORNERS for index in range(CIRCLE_CORNERS))
    return tuple(to_global(centre, radius_m * cos(bearing), radius_m * sin(bearing))[:2] for bearing in bearings)
