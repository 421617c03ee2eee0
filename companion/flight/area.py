"""Where the vehicle may be sent: fences, keep-out polygons, distance and height."""

from dataclasses import dataclass, replace
from itertools import pairwise
from math import dist

from companion.config.schema import Config
from companion.flight.frame import Point, Slip
from companion.flight.senses import Senses
from drivers.data.command import Mission

Polygon = tuple[Point, ...]

SLIVER_M = 0.05


class Refusal(Exception):
    """A command that cannot be obeyed. The message is the operator's answer."""


def _edges(polygon: Polygon) -> list[tuple[Point, Point]]:
    return [(start, end) for start, end in pairwise((*polygon, polygon[0])) if start != end]


def _contains(polygon: Polygon, point: Point) -> bool:
    crossings = sum(
        point[0] < a[0] + (point[1] - a[1]) * (b[0] - a[0]) / (b[1] - a[1])
        for a, b in _edges(polygon)
        if (a[1] > point[1]) != (b[1] > point[1])
    )
    return crossings % 2 == 1


def _sliver(start: Point, end: Point) -> Polygon:
    scale = SLIVER_M / dist(start, end)
    north_m, east_m = (start[1] - end[1]) * scale, (end[0] - start[0]) * scale
    return start, end, (end[0] + north_m, end[1] + east_m), (start[0] + north_m, start[1] + east_m)


def locate(senses: Senses, place_deg: tuple[float, float]) -> Point:
    if not (abs(place_deg[0]) <= 90 and abs(place_deg[1]) <= 180):
        raise Refusal(f"{place_deg[0]:g}, {place_deg[1]:g} is no latitude and longitude")
    if senses.origin is None:
        raise Refusal("PX4 has no global position")
    return senses.to_point(place_deg)


@dataclass(frozen=True)
class Area:
    """In the steady frame. The vehicle stays inside every fence."""

    fences: tuple[Polygon, ...] = ()
    keep_out: tuple[Polygon, ...] = ()

    @classmethod
    def configured(cls, config: Config, senses: Senses) -> "Area":
        fences = []
        if config.fence.polygon_m:
            north_m, east_m, _ = senses.frame.to_estimated(senses.home or (0.0, 0.0, 0.0))
            corners = [(north_m + north, east_m + east, 0.0) for north, east in config.fence.polygon_m]
            fences.append(tuple(senses.frame.to_steady(corner)[:2] for corner in corners))
        if config.fence.polygon_deg and senses.origin:
            fences.append(tuple(senses.to_point(corner) for corner in config.fence.polygon_deg))
        return cls(tuple(fences))

    def with_mission(self, mission: Mission, senses: Senses) -> "Area":
        def polygon(corners: Polygon) -> Polygon:
            if len(set(corners)) < 3:
                raise Refusal("a fence polygon has fewer than three corners")
            return tuple(locate(senses, corner) for corner in corners)

        fences = (polygon(mission.fence), *self.fences) if mission.fence else self.fences
        return replace(self, fences=fences, keep_out=tuple(map(polygon, mission.keep_out)))

    def moved(self, slip: Slip) -> "Area":
        return Area(*(tuple(tuple(map(slip.moved, each)) for each in kind) for kind in (self.fences, self.keep_out)))

    @property
    def outline(self) -> Polygon:
        return self.fences[0] if self.fences else ()

    @property
    def obstacles(self) -> tuple[Polygon, ...]:
        """The planner takes one fence, so the edges of any other are walls."""
        return (*self.keep_out, *(_sliver(*edge) for fence in self.fences[1:] for edge in _edges(fence)))

    def check(self, point: Point, what: str) -> None:
        if not all(_contains(fence, point) for fence in self.fences):
            raise Refusal(f"{what} is outside the fence")
        if any(_contains(polygon, point) for polygon in self.keep_out):
            raise Refusal(f"{what} is inside a keep-out area")

    def goal(self, config: Config, senses: Senses, place_deg: tuple[float, float]) -> Point:
        point = locate(senses, place_deg)
        distance_m, limit_m = dist(point, (senses.home or (0.0, 0.0))[:2]), config.flight.max_distance_m
        if distance_m > limit_m:
            raise Refusal(f"the goal is {distance_m:.0f} m from home, beyond flight.max_distance_m ({limit_m:g})")
        self.check(point, "the goal")
        return point


def checked_height_m(config: Config, height_m: float) -> float:
    low_m, high_m = config.flight.min_height_m, config.flight.max_height_m
    if not height_m >= low_m:
        raise Refusal(f"a height of {height_m:.1f} m is below flight.min_height_m ({low_m:g})")
    if height_m > high_m:
        raise Refusal(f"a height of {height_m:.1f} m is above flight.max_height_m ({high_m:g})")
    return height_m
