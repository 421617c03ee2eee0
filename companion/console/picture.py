"""Vehicles and events as the page draws them: plain values, in metres north and east of one map origin."""

import math
from collections.abc import Iterable
from typing import Any

from companion.client import Vehicle
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint
from drivers.data.report import Event

TRAIL_POINTS = 200
TRAIL_STEP_M = 0.4
EVENTS_SHOWN = 100

Point = tuple[float, float]


class Chart:
    """The map's frame. Its origin is the first position that it is given."""

    def __init__(self) -> None:
        self.origin: GeoPoint | None = None

    def place(self, position: GeoPoint) -> Point:
        self.origin = self.origin or position
        north_m, east_m, _ = to_local(self.origin, position)
        return round(north_m, 2), round(east_m, 2)

    def position(self, north_m: float, east_m: float) -> GeoPoint | None:
        return self.origin and to_global(self.origin, north_m, east_m)

    def draw(self, vehicle: Vehicle, trail: Iterable[Point]) -> dict[str, Any]:
        """The vehicle's summary with its geometry."""
        drawn = vehicle.summary() | {"trail": list(trail), "at": None, "goal": None}
        drawn |= {"path": [], "returns": [], "fence": [], "movers": []}
        report, view = vehicle.report, vehicle.view
        if report:
            at = self.place(report.position)
            drawn |= {"at": at, "yaw_rad": report.yaw_rad, "path": _shifted(at, report.plan)}
        if view and view.position:
            start = self.place(view.position)
            drawn["goal"] = view.goal and _shifted(start, [view.goal])[0]
            drawn["path"] = _shifted(start, view.path) or drawn["path"]
            drawn |= {name: _shifted(start, getattr(view, name)) for name in ("returns", "fence", "movers")}
        return drawn


def extends_trail(last: Point | None, point: Point) -> bool:
    return last is None or math.dist(last, point) >= TRAIL_STEP_M


def draw_event(vehicle_id: int, event: Event, when: str) -> dict[str, Any]:
    return {"vehicle": vehicle_id, "when": when, "severity": event.severity.name.lower(), "text": event.text}


def _shifted(start: Point, rows: Iterable[tuple[float, ...]]) -> list[tuple[float, ...]]:
    """Each row's first two values are offsets from `start`."""
    return [(round(start[0] + north, 2), round(start[1] + east, 2), *rest) for north, east, *rest in rows]
