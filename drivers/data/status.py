"""What PX4 tells us apart from the pose."""

from dataclasses import dataclass
from enum import StrEnum
from typing import NamedTuple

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


class Accuracy(NamedTuple):
    """One standard deviation of a position's error."""

    horizontal_m: float
    vertical_m: float


class Estimate(NamedTuple):
    """How good the estimator says that its position is."""

    valid: bool
    dead_reckoning: bool  # nothing has measured the position for a while
    accuracy: Accuracy  # in the local frame
    global_accuracy: Accuracy  # on the earth, which is what other vehicles need
    by_satellites: bool = True  # the receiver has a good fix, and the estimator uses it
    is_global: bool = True  # PX4 gives a latitude and longitude, without which it has no Hold mode


class Range(NamedTuple):
    """A rangefinder's reading."""

    time_s: float
    distance_m: float  # infinite for no return
    range_m: float  # the most that it measures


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
    estimate: Estimate | None = None
    unhealthy: tuple[str, ...] = ()  # the parts that the autopilot reports as failing
    switched_s: float | None = None  # when a switch or a stick of the remote control last moved
    below: Range | None = None  # the newest, however old
    above: Range | None = None
    satellites: int | None = None
    voltage_v: float | None = None
