"""Vehicles and events as the page draws them: plain values, in metres north and east of one map origin."""

import math
from base64 import b64encode
from collections.abc import Iterable
from typing import Any

from companion.client import Vehicle
from drivers.data.geodesy import to_global, to_local
from drivers.data.map import WALL_CELL_M, VehicleMap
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

    @property
    def origin_deg(self) -> Point | None:
        return self.origin and self.origin[:2]

    def draw_map(self, known: VehicleMap) -> dict[str, Any]:
        """A wall's tile is its south-west corner and its cells, in base64."""

        def points(places: Iterable[Point]) -> list[Point]:
            return [self.place(GeoPoint(*place)) for place in places]

        return {
            "route": [{"number": number, "at": self.place(GeoPoint(*place))} for number, place in known.route],
            "fences": [points(each) for each in known.fences],
            "keep_out": [points(each) for each in known.keep_out],
            "walls": [(*self.place(GeoPoint(*tile.corner)), b64encode(tile.cells).decode()) for tile in known.walls],
            "cell_m": WALL_CELL_M,
        }

    def draw(self, vehicle: Vehicle, trail: Iterable[Point]) -> dict[str, Any]:
        """The vehicle's summary with its geometry."""
        drawn = vehicle.summary() | {"trail": list(trail), "at": None, "goal": None, "home": None}
        drawn |= {"path": [], "returns": [], "fence": [], "movers": []}
        report, view = vehicle.report, vehicle.view
        if report:
            at = self.place(report.position)
            drawn |= {"at": at, "yaw_rad": report.yaw_rad, "path": _shifted(at, report.plan)}
            drawn["ground_altitude_m"] = round(report.position.altitude_m - report.height_m, 2)
        if view and view.position:
            start = self.place(view.position)
            drawn["goal"] = view.goal and _shifted(start, [view.goal])[0]
            drawn["home"] = view.home and _shifted(start, [view.home])[0]
            drawn["path"] = _shifted(start, view.path) or drawn["path"]
            drawn |= {name: _shifted(start, getattr(view, name)) for name in ("returns", "fence", "movers")}
        return drawn


def draw_last_command(vehicle: Vehicle) -> dict[str, Any] | None:
    """As the vehicle tells of it."""
    if vehicle.view is None or (last := vehicle.view.last_command) is None:
        return None
    status, text = ("accepted", "accepted") if last.accepted else ("refused", f"refused: {last.reason}")
    return {
        "kind": last.kind.name.lower(),
        "status": status,
        "text": text,
        "by": last.source,
        "arguments": last.arguments,
    }


def extends_trail(last: Point | None, point: Point) -> bool:
    return last is None or math.dist(last, point) >= TRAIL_STEP_M


def draw_event(vehicle_id: int, event: Event, when: str) -> dict[str, Any]:
    return {"vehicle": vehicle_id, "when": when, "severity": event.severity.name.lower(), "text": event.text}


def _shifted(start: Point, rows: Iterable[tuple[float, ...]]) -> list[tuple[float, ...]]:
    """Each row's first two values are offsets from `start`."""
    return [(round(start[0] + north, 2), round(start[1] + east, 2), *rest) for north, east, *rest in rows]
