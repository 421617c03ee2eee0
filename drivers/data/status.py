"""What PX4 tells us apart from the pose."""

from dataclasses import dataclass
from enum import StrEnum

from drivers.data.pose import GeoPoint, Vector


class Mode(StrEnum):
    MANUAL = "manual"
    ALTITUDE = "altitude"
    POSITION = "position"
    TAKEOFF = "takeoff"
    HOLD = "hold"
    MISSION = "mission"
    RETURN = "return"
    LAND = "land"
    OFFBOARD = "offboard"
    OTHER = "other"


@dataclass(frozen=True)
class AutopilotStatus:
    """The slow half of the telemetry. None is "not reported"."""

    time_s: float  # of the last heartbeat
    armed: bool
    mode: Mode
    in_air: bool
    failsafe: bool = False
    battery_share: float | None = None
    origin: GeoPoint | None = None  # of the local frame
    home: Vector | None = None  # the take-off point, in the local frame
    wind_mps: float | None = None
    refusal: str = ""  # why the last request was refused, in the autopilot's words where it gave any
