"""What the autopilot tells us and what we ask of it, in its local north-east-down frame."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

Vector = tuple[float, float, float]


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


class Pose(NamedTuple):
    """One state estimate. `reset_count` changes whenever the estimator jumps."""

    time_s: float
    north_m: float
    east_m: float
    down_m: float
    vn_mps: float = 0.0
    ve_mps: float = 0.0
    vd_mps: float = 0.0
    roll_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_rad: float = 0.0
    reset_count: int = 0


class GeoPoint(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0.0  # above mean sea level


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


class Setpoint(NamedTuple):
    position_m: Vector
    velocity_mps: Vector
    acceleration_mps2: Vector
    yaw_rad: float


class RequestKind(StrEnum):
    ARM = "arm"
    TAKEOFF = "takeoff"
    OFFBOARD = "offboard"
    HOLD = "hold"
    LAND = "land"


class Request(NamedTuple):
    """Sent once. Whoever asks watches the status for the effect, and asks again."""

    kind: RequestKind
    altitude_m: float = 0.0  # for take-off, above mean sea level


class MissionItem(NamedTuple):
    """One item of a mission or a fence, as the autopilot stores it."""

    sequence: int
    command: int  # MAV_CMD
    frame: int  # MAV_FRAME
    params: tuple[float, float, float, float]
    latitude_deg: float
    longitude_deg: float
    altitude_m: float  # in `frame`
    autocontinue: bool = True
