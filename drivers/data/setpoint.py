"""What we send to PX4: setpoints in its local north-east-down frame, and requests."""

from enum import StrEnum
from typing import NamedTuple

from drivers.data.pose import Vector


class Setpoint(NamedTuple):
    position_m: Vector
    velocity_mps: Vector
    acceleration_mps2: Vector
    yaw_rad: float
    yaw_rate_radps: float = 0.0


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
