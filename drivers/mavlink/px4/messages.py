"""What we say to PX4 and, through it, to a ground station."""

from collections.abc import Iterable
from math import degrees, isfinite, isnan, nan, remainder, tau
from typing import Any

from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.encoding import MODE_NUMBERS

AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1
SECTORS = 72
UNKNOWN_CM = 0xFFFF
TEXT_CHUNK_BYTES = 50
TEXT_BYTES = 199
LARGEST_SETPOINT = 1e7  # nothing flown is this far or fast, and all below it fits a 32-bit float
_MODE_REQUESTS = {RequestKind.OFFBOARD: Mode.OFFBOARD, RequestKind.HOLD: Mode.HOLD, RequestKind.LAND: Mode.LAND}


def command(system: int, number: int, *params: float) -> Any:
    return mavlink.MAVLink_command_long_message(system, AUTOPILOT, number, 0, *params, *[0.0] * (7 - len(params)))


def mode_command(system: int, mode: Mode) -> Any:
    return command(system, mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *MODE_NUMBERS[mode])


def request_command(system: int, request: Request) -> Any:
    if request.kind is RequestKind.ARM:
        return command(system, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1.0)
    if request.kind is RequestKind.TAKEOFF:  # NaN is "here", and for the altitude PX4's own default
        altitude_m = request.altitude_m if abs(request.altitude_m) < LARGEST_SETPOINT else nan
        return command(system, mavlink.MAV_CMD_NAV_TAKEOFF, 0.0, 0.0, 0.0, nan, nan, nan, altitude_m)
    return mode_command(system, _MODE_REQUESTS[request.kind])


def position_target(system: int, boot_s: float, setpoint: Setpoint) -> Any | None:
    """None unless every value is finite: PX4 reads a NaN as "leave this axis uncontrolled"."""
    values = (*setpoint.position_m, *setpoint.velocity_mps, *setpoint.acceleration_mps2)
    if not all(abs(value) < LARGEST_SETPOINT for value in (*values, setpoint.yaw_rad)):
        return None
    return mavlink.MAVLink_set_position_target_local_ned_message(
        int(boot_s * 1e3) % 2**32,
        system,
        AUTOPILOT,
        mavlink.MAV_FRAME_LOCAL_NED,
        mavlink.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE,
        *values,
        remainder(setpoint.yaw_rad, tau),
        0.0,
    )


def status_texts(text: str, severity: int, text_id: int) -> list[Any]:
    """`text` as STATUSTEXT. A long one goes in chunks, the last of which is shorter than the field."""
    data = text.encode("ascii", "replace")[:TEXT_BYTES]
    if len(data) <= TEXT_CHUNK_BYTES:
        return [mavlink.MAVLink_statustext_message(severity, data, 0, 0)]
    return [
        mavlink.MAVLink_statustext_message(severity, data[start : start + TEXT_CHUNK_BYTES], text_id, number)
        for number, start in enumerate(range(0, len(data) + 1, TEXT_CHUNK_BYTES))
    ]


def obstacle_distance(
    boot_s: float, sectors_m: Iterable[float], yaw_rad: float, min_range_m: float, max_range_m: float
) -> Any:
    """OBSTACLE_DISTANCE from 72 ranges clockwise from north, where infinity is clear and NaN unseen.

    It goes out in the body frame, as the specification asks of a sensor on the body: whole sectors are rotated to
    the nose and `angle_offset` carries the rest. Clear is `max_distance + 1`, and unknown is 65535.
    """
    most_cm = min(round(max_range_m * 100), UNKNOWN_CM - 2)
    distances_cm = [
        UNKNOWN_CM if isnan(range_m) else most_cm + 1 if range_m > max_range_m else round(max(range_m, 0.0) * 100)
        for range_m in sectors_m
    ]
    if len(distances_cm) != SECTORS:
        raise ValueError(f"OBSTACLE_DISTANCE takes {SECTORS} sectors, not {len(distances_cm)}")
    if not isfinite(yaw_rad):
        distances_cm, yaw_rad = [UNKNOWN_CM] * SECTORS, 0.0
    width_deg, yaw_deg = 360 // SECTORS, degrees(yaw_rad) % 360
    ahead = round(yaw_deg / width_deg)
    return mavlink.MAVLink_obstacle_distance_message(
        int(boot_s * 1e6) % 2**64,
        mavlink.MAV_DISTANCE_SENSOR_LASER,
        distances_cm[ahead:] + distances_cm[:ahead],
        width_deg,
        round(min_range_m * 100),
        most_cm,
        float(width_deg),
        ahead * width_deg - yaw_deg,
        mavlink.MAV_FRAME_BODY_FRD,
    )
