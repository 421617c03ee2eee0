"""What becomes of a program's MAVLink commands: flown by the service, passed on to PX4, or refused.

Only what is listed as harmless is passed on, since anything else might move the vehicle unguarded.
"""

from math import isfinite, nan
from typing import Any, NamedTuple

from drivers.data.command import Command, CommandKind, Source
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from drivers.mavlink.gateway.targets import ABOVE_HOME, UnguardableError
from drivers.mavlink.px4.encoding import mode_of

FORCE = 21196  # in a request to disarm: also in the air
NO_COORDINATE = 2**31 - 1
KIND_OF_MODE = {
    Mode.OFFBOARD: CommandKind.STEER,
    Mode.HOLD: CommandKind.HOLD,
    Mode.TAKEOFF: CommandKind.TAKEOFF,
    Mode.MISSION: CommandKind.MISSION,
    Mode.RETURN: CommandKind.RETURN,
    Mode.LAND: CommandKind.LAND,
}
_KIND_OF_COMMAND = {
    mavlink.MAV_CMD_NAV_LAND: CommandKind.LAND,
    mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH: CommandKind.RETURN,
    mavlink.MAV_CMD_MISSION_START: CommandKind.MISSION,
}
_HARMLESS_PREFIXES = (
    *("REQUEST_", "GET_", "LOGGING_", "RUN_PREARM_CHECKS", "PREFLIGHT_REBOOT_SHUTDOWN"),  # PX4 reboots only disarmed
    *("IMAGE_", "VIDEO_", "SET_CAMERA_", "CAMERA_", "DO_DIGICAM_", "DO_SET_CAM_TRIGG_", "DO_TRIGGER_CONTROL"),
    *("DO_GIMBAL_", "DO_MOUNT_", "DO_SET_ROI", "DO_GRIPPER", "DO_WINCH", "DO_SET_ACTUATOR", "DO_SET_RELAY"),  # payloads
)
_NAMES = {number: entry.name.removeprefix("MAV_CMD_") for number, entry in mavlink.enums["MAV_CMD"].items()}
_HARMLESS = frozenset(number for number, name in _NAMES.items() if name.startswith(_HARMLESS_PREFIXES))


class Asked(NamedTuple):
    """COMMAND_LONG, COMMAND_INT or SET_MODE."""

    number: int
    params: tuple[float, ...]  # seven
    above_home: bool = False  # the last, where it is an altitude

    @classmethod
    def of(cls, message: Any) -> "Asked":
        if message.get_msgId() == mavlink.MAVLINK_MSG_ID_SET_MODE:
            modes = message.base_mode, message.custom_mode >> 16 & 0xFF, message.custom_mode >> 24
            return cls(mavlink.MAV_CMD_DO_SET_MODE, (*modes, nan, nan, nan, nan))
        first = message.param1, message.param2, message.param3, message.param4
        if message.get_msgId() == mavlink.MAVLINK_MSG_ID_COMMAND_LONG:
            return cls(message.command, (*first, message.param5, message.param6, message.param7))
        place = (nan if value == NO_COORDINATE else value / 1e7 for value in (message.x, message.y))
        return cls(message.command, (*first, *place, message.z), message.frame in ABOVE_HOME)

    @property
    def stops_motors(self) -> bool:
        """In the air too."""
        forced = self.disarms and self.params[1] == FORCE
        return forced or self.number == mavlink.MAV_CMD_DO_FLIGHTTERMINATION

    @property
    def disarms(self) -> bool:
        return bool(self.number == mavlink.MAV_CMD_COMPONENT_ARM_DISARM and self.params[0] == 0)

    @property
    def is_for_px4(self) -> bool:
        return self.number in _HARMLESS or self.disarms or self.stops_motors


def command_of(asked: Asked, ground_altitude_m: float | None, takeoff_height_m: float | None) -> Command:
    """Its id is still to be given. Raises UnguardableError."""
    speed_mps, _, _, yaw_rad, latitude_deg, longitude_deg, altitude_m = (
        value if isfinite(value) else None for value in asked.params
    )

    def height_m() -> float | None:
        if altitude_m is None or asked.above_home:
            return altitude_m
        if ground_altitude_m is None:
            raise UnguardableError("PX4 has no global position")
        return altitude_m - ground_altitude_m

    if asked.number == mavlink.MAV_CMD_DO_REPOSITION:
        place = None if latitude_deg is None or longitude_deg is None else (latitude_deg, longitude_deg)
        if place is None and altitude_m is None and yaw_rad is None:
            return Command(0, CommandKind.HOLD, source=Source.PROGRAM)
        speed_mps = speed_mps if speed_mps and speed_mps > 0 else None
        return Command(
            0, CommandKind.GOTO, place, height_m(), source=Source.PROGRAM, yaw_rad=yaw_rad, speed_mps=speed_mps
        )
    if asked.number == mavlink.MAV_CMD_NAV_TAKEOFF and altitude_m:
        return Command(0, CommandKind.TAKEOFF, height_m=height_m(), source=Source.PROGRAM)
    kind = _kind_of(asked)
    return Command(0, kind, height_m=takeoff_height_m if kind is CommandKind.TAKEOFF else None, source=Source.PROGRAM)


def _kind_of(asked: Asked) -> CommandKind:
    if asked.number == mavlink.MAV_CMD_COMPONENT_ARM_DISARM and asked.params[0] == 1:
        return CommandKind.ARM
    if asked.number == mavlink.MAV_CMD_NAV_TAKEOFF:
        return CommandKind.TAKEOFF
    if asked.number == mavlink.MAV_CMD_DO_SET_MODE:
        main, sub = (int(each) if isfinite(each) else 0 for each in asked.params[1:3])
        if (kind := KIND_OF_MODE.get(mode_of(main, sub)) or KIND_OF_MODE.get(mode_of(main, 0))) is None:
            raise UnguardableError("this mode has no avoidance: choose it on the remote control or a ground station")
        return kind
    if asked.number == mavlink.MAV_CMD_MISSION_START and asked.params[0] > 0:
        raise UnguardableError("a mission starts at its first item, or goes on where it was left")
    if asked.number not in _KIND_OF_COMMAND:
        raise UnguardableError(f"command {_NAMES.get(asked.number, asked.number)} cannot be guarded")
    return _KIND_OF_COMMAND[asked.number]
