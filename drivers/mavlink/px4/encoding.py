"""PX4's own ways of putting modes, parameters, places and attitudes into MAVLink fields."""

import struct
from math import asin, atan2, cos, sin

from drivers.data.pose import GeoPoint, Vector
from drivers.data.status import Mode
from drivers.mavlink.framing import Frame, mavlink

Quaternion = tuple[float, float, float, float]

_AUTO = 4
MODE_NUMBERS = {  # main and sub mode, as in PX4's px4_custom_mode.h
    Mode.MANUAL: (1, 0),
    Mode.ALTITUDE: (2, 0),
    Mode.POSITION: (3, 0),
    Mode.TAKEOFF: (_AUTO, 2),
    Mode.HOLD: (_AUTO, 3),
    Mode.MISSION: (_AUTO, 4),
    Mode.RETURN: (_AUTO, 5),
    Mode.LAND: (_AUTO, 6),
    Mode.OFFBOARD: (6, 0),
}
_MODES = {numbers: mode for mode, numbers in MODE_NUMBERS.items()}


def mode_of(main: int, sub: int) -> Mode:
    return _MODES.get((main, sub), Mode.OTHER)


def parameter_field(value: int | float) -> tuple[float, int]:
    """The float field and the type that carry `value`. An integer travels as its four bytes."""
    if isinstance(value, int):
        return struct.unpack("<f", struct.pack("<i", value))[0], mavlink.MAV_PARAM_TYPE_INT32
    return value, mavlink.MAV_PARAM_TYPE_REAL32


def parameter_value(frame: Frame, parameter_type: int) -> int | float:
    """The value in a PARAM_VALUE or PARAM_SET, read from its bytes, since an integer may look like a NaN."""
    layout = "<f" if parameter_type == mavlink.MAV_PARAM_TYPE_REAL32 else "<i"
    value: int | float = struct.unpack_from(layout, frame.payload.ljust(4, b"\0"))[0]
    return value


def place_fields(point: GeoPoint) -> tuple[int, int, int]:
    """Latitude and longitude in 1e-7 degrees, and altitude in millimetres."""
    return round(point.latitude_deg * 1e7), round(point.longitude_deg * 1e7), round(point.altitude_m * 1e3)


def euler_of(quaternion: Quaternion) -> Vector:
    """Roll, pitch and yaw of a unit quaternion (w, x, y, z) from body to north-east-down."""
    w, x, y, z = quaternion
    return (
        atan2(2 * (w * x + y * z), 1 - 2 * (x * x + y * y)),
        asin(max(-1.0, min(1.0, 2 * (w * y - z * x)))),
        atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z)),
    )


def quaternion_of(roll_rad: float, pitch_rad: float, yaw_rad: float) -> Quaternion:
    cr, cp, cy = cos(roll_rad / 2), cos(pitch_rad / 2), cos(yaw_rad / 2)
    sr, sp, sy = sin(roll_rad / 2), sin(pitch_rad / 2), sin(yaw_rad / 2)
    return (
        cr * cp * cy + sr * sp * sy,
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
    )


def rotate(quaternion: Quaternion, vector: Vector) -> Vector:
    w, x, y, z = quaternion
    a, b, c = vector
    ta, tb, tc = 2 * (y * c - z * b), 2 * (z * a - x * c), 2 * (x * b - y * a)
    return a + w * ta + y * tc - z * tb, b + w * tb + z * ta - x * tc, c + w * tc + x * tb - y * ta
