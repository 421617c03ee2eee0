"""What a vehicle tells the fleet. Places are global, or offsets from the sender, because origins differ."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

from drivers.data.command import Answer, Command, CommandKind, Source
from drivers.data.pose import GeoPoint, Vector
from drivers.data.status import Accuracy, Mode

Offset = tuple[float, float]  # north and east of the sender, in metres
PLAN_STEP_S = 0.75
PLAN_POINTS = 6
MAX_VEHICLE_ID = 250


class FlightState(IntEnum):
    IDLE = 0  # never took control, or landed
    TAKING_OFF = 1
    ENGAGING = 2  # in the air, waiting for offboard mode
    HOLDING = 3
    FLYING = 4
    BRAKING = 5  # stopping, or stopped, because of a fault
    LANDING = 6
    HANDED_OVER = 7  # gave the vehicle to PX4's Hold
    RELEASED = 8  # a pilot, a ground station or a failsafe took the vehicle


@dataclass(frozen=True)
class VehicleReport:
    """What other vehicles need in order to keep clear of this one."""

    vehicle_id: int
    time_s: float  # on the holder's clock: when measured for our own, when received for a peer's
    position: GeoPoint
    velocity_mps: Vector
    yaw_rad: float
    height_m: float  # above the take-off point
    state: FlightState
    rank_speed_mps: float  # the cruise speed that decides right of way, in whole cm/s and constant in flight
    clearance_m: float
    radius_m: float
    plan: tuple[Offset, ...] = ()  # PLAN_POINTS places PLAN_STEP_S apart, the first one step ahead; or none
    aim: Offset | None = None  # where it wants to go next, even while blocked
    accuracy: Accuracy | None = None  # of `position`; older vehicles send none


class Severity(IntEnum):
    """MAV_SEVERITY's numbers: lower is worse."""

    CRITICAL = 2
    ERROR = 3
    WARNING = 4
    INFO = 6


@dataclass(frozen=True)
class Event:
    time_s: float
    severity: Severity
    text: str


@dataclass(frozen=True)
class Notice:
    """A condition that holds now."""

    name: str
    severity: Severity
    text: str
    remedy: str
    blocks_takeoff: bool


@dataclass(frozen=True)
class LastCommand:
    """The newest that the vehicle has answered, whoever gave it."""

    time_s: float
    kind: CommandKind
    source: Source
    arguments: str
    accepted: bool
    reason: str

    @classmethod
    def of(cls, command: Command, answer: Answer, time_s: float) -> "LastCommand":
        return cls(time_s, command.kind, command.source, command.arguments, answer.accepted, answer.reason)


class PositionSource(StrEnum):
    SATELLITES = "satellites"
    LIDAR = "lidar"
    OTHER = "other"  # such as optical flow, or motion capture
    DEAD_RECKONING = "dead reckoning"
    NONE = "none"


@dataclass(frozen=True)
class VehicleView:
    """What an operator needs beyond the report. None is "unknown"."""

    vehicle_id: int
    time_s: float
    state: FlightState
    mode: Mode | None = None
    armed: bool | None = None
    battery_share: float | None = None
    position: GeoPoint | None = None  # the offsets below start here
    speed_bound_mps: float | None = None  # Theorem 2
    least_clearance_m: float | None = None
    limited_by: str = ""
    yields_to: tuple[int, ...] = ()
    goal: Offset | None = None
    path: tuple[Offset, ...] = ()
    returns: tuple[Offset, ...] = ()  # thinned lidar hits
    movers: tuple[tuple[float, float, float, float, float], ...] = ()  # north, east, vn, ve, radius
    fence: tuple[Offset, ...] = ()
    notices: tuple[Notice, ...] = ()
    mission_item: int | None = None
    last_mission_item: int | None = None
    home: Offset | None = None  # where a return goes
    satellites: int | None = None
    position_source: PositionSource | None = None
    voltage_v: float | None = None
    last_command: LastCommand | None = None


@dataclass(frozen=True)
class FleetHealth:
    """How the fleet link stands, as one vehicle sees it."""

    peers: tuple[int, ...] = ()  # heard in the last few seconds
    duplicate_id: bool = False  # another live vehicle has our id
    console_age_s: float | None = None  # of the consoles that keep in touch; None: there has been none
    overloaded: bool = False  # more vehicles than the link carries
    fault: str = ""  # why the device is not open
    dropped: tuple[tuple[str, int], ...] = ()  # how much traffic was refused, by cause
