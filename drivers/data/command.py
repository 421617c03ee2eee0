"""Commands, the missions that they carry, and their answers."""

from dataclasses import dataclass, field
from enum import IntEnum, StrEnum
from math import degrees

from drivers.data.payload import Params, PayloadKind

DOWNLOAD_S = 25.0  # for the autopilot's mission. Consoles wait longer, so that nothing takes off after they give up


class ItemKind(StrEnum):
    TAKEOFF = "takeoff"
    WAYPOINT = "waypoint"
    SPEED = "speed"
    WAIT = "wait"
    LAND = "land"
    RETURN = "return"
    TURN = "turn"
    CIRCLE = "circle"
    GATE = "gate"  # what follows waits until the vehicle passes this place, or is this near to the next waypoint
    JUMP = "jump"
    PAUSE = "pause"  # until the operator resumes
    PAYLOAD = "payload"


@dataclass(frozen=True)
class MissionItem:
    number: int  # as the user's file or ground station shows it
    kind: ItemKind
    place: tuple[float, float] | None = None  # latitude and longitude; None is "here"
    altitude_m: float | None = None  # None keeps the present one
    above_sea: bool = False  # otherwise above the take-off point
    speed_mps: float | None = None  # None is "back to cruise speed"
    wait_s: float = 0.0
    above_terrain: bool = False
    yaw_rad: float | None = None  # the heading to have there
    radius_m: float | None = None  # a waypoint's acceptance radius, a circle's radius, or a gate's distance
    turn_rad: float | None = None  # clockwise: of a circle, or of a turn from the present heading
    jump_to: int | None = None  # an item's number
    repeats: int = 0
    payload: PayloadKind | None = None
    params: Params = ()  # of the payload's command


@dataclass(frozen=True)
class Mission:
    items: tuple[MissionItem, ...]
    fence: tuple[tuple[float, float], ...] = ()  # latitude and longitude; stay inside
    keep_out: tuple[tuple[tuple[float, float], ...], ...] = ()
    more_fences: tuple[tuple[tuple[float, float], ...], ...] = ()  # stay inside these too
    speed_mps: float | None = None  # until an item changes it
    # These two are for whoever reads the file, and do not travel on the fleet link.
    notes: tuple[str, ...] = field(default=(), compare=False)  # what is changed or passed over
    planned_home: tuple[float, float, float] | None = field(default=None, compare=False)  # with its altitude

    @property
    def fences(self) -> tuple[tuple[tuple[float, float], ...], ...]:
        return (self.fence, *self.more_fences) if self.fence else self.more_fences


class CommandKind(IntEnum):
    TAKEOFF = 1
    GOTO = 2
    HOLD = 3
    RESUME = 4  # also takes control of a vehicle that is already in the air
    LAND = 5
    RETURN = 6
    MISSION = 7
    FOLLOW = 8
    FENCE = 9  # the geofence of its `mission`, which holds until another replaces it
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

    @property
    def arguments(self) -> str:
        """In words, for an operator."""
        parts = [f"{self.place[0]:.7f}, {self.place[1]:.7f}"] if self.place else []
        if self.leader is not None:
            parts.append(f"vehicle {self.leader}, {self.offset_m[0]:.1f} m north, {self.offset_m[1]:.1f} m east")
        if self.height_m is not None:
            parts.append(f"height {self.height_m:.1f} m")
        if self.yaw_rad is not None:
            parts.append(f"heading {degrees(self.yaw_rad) % 360:.0f}")
        if self.speed_mps is not None:
            parts.append(f"{self.speed_mps:.1f} m/s")
        if mission := self.mission:
            areas = len(mission.fences) + len(mission.keep_out)
            parts += [counted(len(mission.items), "item")] if self.kind is CommandKind.MISSION else []
            parts += [counted(areas, "geofence area")] if areas or self.kind is CommandKind.FENCE else []
        return ", ".join(parts)


@dataclass(frozen=True)
class Answer:
    command_id: int
    accepted: bool
    reason: str = ""


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
