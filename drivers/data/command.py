"""Commands, the missions that they carry, and their answers."""

from dataclasses import dataclass
from enum import IntEnum, StrEnum

DOWNLOAD_S = 25.0  # for the autopilot's mission. Consoles wait longer, so that nothing takes off after they give up


class ItemKind(StrEnum):
    TAKEOFF = "takeoff"
    WAYPOINT = "waypoint"
    SPEED = "speed"
    WAIT = "wait"
    LAND = "land"
    RETURN = "return"


@dataclass(frozen=True)
class MissionItem:
    number: int  # as the user's file or ground station shows it
    kind: ItemKind
    place: tuple[float, float] | None = None  # latitude and longitude; None is "here"
    altitude_m: float | None = None  # None keeps the present one
    above_sea: bool = False  # otherwise above the take-off point
    speed_mps: float | None = None  # None is "back to cruise speed"
    wait_s: float = 0.0


@dataclass(frozen=True)
class Mission:
    items: tuple[MissionItem, ...]
    fence: tuple[tuple[float, float], ...] = ()  # latitude and longitude; stay inside
    keep_out: tuple[tuple[tuple[float, float], ...], ...] = ()


class CommandKind(IntEnum):
    TAKEOFF = 1
    GOTO = 2
    HOLD = 3
    RESUME = 4  # also takes control of a vehicle that is already in the air
    LAND = 5
    RETURN = 6
    MISSION = 7
    FOLLOW = 8
    ARM = 64  # from here on they are a program's alone, and do not travel on the fleet link
    STEER = 65  # fly the program's setpoints


class Source(StrEnum):
    OPERATOR = "operator"  # over the fleet link
    STATION = "ground station"  # a button that was meant for PX4
    PROGRAM = "program"  # through the gateway


@dataclass(frozen=True)
class Command:
    command_id: int  # given on board, where retries have already been dropped
    kind: CommandKind
    place: tuple[float, float] | None = None  # GOTO: latitude and longitude
    height_m: float | None = None  # TAKEOFF, GOTO and FOLLOW: above the take-off point
    mission: Mission | None = None  # MISSION: None flies the one stored on the autopilot
    leader: int | None = None  # FOLLOW: its id
    offset_m: tuple[float, float] = (0.0, 0.0)  # FOLLOW: north and east of the leader
    source: Source = Source.OPERATOR
    yaw_rad: float | None = None  # a program's GOTO
    speed_mps: float | None = None  # likewise

    @property
    def needs_download(self) -> bool:
        return self.kind is CommandKind.MISSION and self.mission is None


@dataclass(frozen=True)
class Answer:
    command_id: int
    accepted: bool
    reason: str = ""
