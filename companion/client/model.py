"""What the client tells of a vehicle and of a command."""

import math
from dataclasses import dataclass, field
from typing import Any

from drivers.data.map import VehicleMap
from drivers.data.pose import GeoPoint
from drivers.data.report import FlightState, LastCommand, VehicleReport, VehicleView
from drivers.fleet.session.roster import HEARD_S


@dataclass(frozen=True)
class Outcome:
    """Without an answer the command may or may not have been obeyed: look at the vehicle's state."""

    vehicle_id: int
    accepted: bool
    answered: bool
    reason: str = ""

    def describe(self) -> str:
        """For an operator: "accepted", "refused: ...", "no answer ..." or "not sent: ..."."""
        verdict = ("accepted" if self.accepted else "refused") if self.answered else ""
        return ": ".join(filter(None, (verdict, self.reason)))


@dataclass(frozen=True)
class Vehicle:
    """One vehicle at one moment. A lost one keeps the last that was heard of it."""

    vehicle_id: int
    age_s: float  # since anything was heard
    report: VehicleReport | None = None  # None until it has a global position
    view: VehicleView | None = None  # None until one arrives, and again when the last is too old
    duplicate: bool = False  # two live vehicles have this id
    map: VehicleMap = field(default_factory=VehicleMap, repr=False)  # as much of it as has arrived

    @property
    def lost(self) -> bool:
        return self.age_s >= HEARD_S

    @property
    def state(self) -> FlightState | None:
        told = [each for each in (self.report, self.view) if each]
        return max(told, key=lambda each: each.time_s).state if told else None

    @property
    def position(self) -> GeoPoint | None:
        return self.report.position if self.report else None

    @property
    def ready(self) -> bool | None:
        """Whether nothing blocks take-off. None while there is no view."""
        if self.view is None:
            return None
        return not (self.lost or self.duplicate or any(notice.blocks_takeoff for notice in self.view.notices))

    def summary(self) -> dict[str, Any]:
        """Plain values for JSON. None is "unknown"."""
        report, view, state = self.report, self.view, self.state
        accuracy = report.accuracy if report else None
        return {
            "id": self.vehicle_id,
            "state": None if state is None else state.name.lower(),
            "lost": self.lost,
            "duplicate": self.duplicate,
            "link_age_s": _rounded(self.age_s, 1),
            "latitude_deg": report and _rounded(report.position.latitude_deg, 7),
            "longitude_deg": report and _rounded(report.position.longitude_deg, 7),
            "height_m": report and _rounded(report.height_m),
            "speed_mps": report and _rounded(math.hypot(*report.velocity_mps[:2])),
            "clearance_m": report and _rounded(report.clearance_m),
            "horizontal_accuracy_m": accuracy and _rounded(accuracy.horizontal_m),
            "vertical_accuracy_m": accuracy and _rounded(accuracy.vertical_m),
            "mode": view and view.mode,
            "armed": view and view.armed,
            "battery_share": view and _rounded(view.battery_share),
            "speed_bound_mps": view and _rounded(view.speed_bound_mps),
            "least_clearance_m": view and _rounded(view.least_clearance_m),
            "limited_by": view and view.limited_by,
            "yields_to": view and list(view.yields_to),
            "mission_item": view and view.mission_item,
            "last_mission_item": view and view.last_mission_item,
            "satellites": view and view.satellites,
            "position_source": view and view.position_source,
            "voltage_v": view and _rounded(view.voltage_v),
            "last_command": view and view.last_command and _told(view.last_command, view.time_s),
            "ready": self.ready,
            "notices": [
                {**vars(notice), "severity": notice.severity.name.lower()} for notice in (view.notices if view else ())
            ],
        }


def _told(last: LastCommand, now_s: float) -> dict[str, Any]:
    told = vars(last) | {"kind": last.kind.name.lower(), "age_s": _rounded(now_s - last.time_s, 1)}
    del told["time_s"]
    return told


def _rounded(value: float | None, digits: int = 2) -> float | None:
    return round(value, digits) if value is not None and math.isfinite(value) else None
