"""A program's offboard setpoints as targets, read as PX4 reads them: a field that is masked or NaN is not given."""

from math import isnan
from typing import Any

from drivers.data.geodesy import to_local
from drivers.data.pose import GeoPoint
from drivers.data.status import AutopilotStatus
from drivers.data.target import Target
from drivers.mavlink.framing import mavlink

SETPOINTS = (
    mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_LOCAL_NED,
    mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_GLOBAL_INT,
)
LARGEST = 1e6
ACCELERATION_LEAD_S = 0.35  # a velocity is flown about this late, which an acceleration beside it makes up for
ABOVE_SEA = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_GLOBAL_INT)
# The ground is taken to be level with the take-off point.
ABOVE_HOME = (
    mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT,
    mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT,
    mavlink.MAV_FRAME_GLOBAL_TERRAIN_ALT,
    mavlink.MAV_FRAME_GLOBAL_TERRAIN_ALT_INT,
)
_POSITION_BITS = 0b111
_MOTION = ("vx", "vy", "vz", "afx", "afy", "afz", None, "yaw", "yaw_rate")  # by their bits in the mask, from 3 on

Given = float | None


class UnguardableError(Exception):
    """What the program asks is not flown. The text is for its author."""


def target_of_setpoint(message: Any, status: AutopilotStatus | None, now_s: float) -> Target:
    """Raises UnguardableError."""
    mask = message.type_mask
    vn, ve, vd, an, ae, ad, _, yaw_rad, yaw_rate = (
        _given(getattr(message, name), mask, bit) if name else None for bit, name in enumerate(_MOTION, start=3)
    )
    north_m, east_m, down_m = _position(message, status)
    if (north_m is None) != (east_m is None) or (vn is None) != (ve is None):
        raise UnguardableError("a setpoint must give both horizontal axes, or neither")
    level, vertical = north_m is not None or vn is not None, down_m is not None or vd is not None
    pulls, lifts = an is not None or ae is not None, ad is not None
    if (pulls and not level) or (lifts and not vertical):
        raise UnguardableError("acceleration-only targets cannot be guarded: send positions or velocities")
    if (pulls or lifts) and mask & mavlink.POSITION_TARGET_TYPEMASK_FORCE_SET:
        raise UnguardableError("force targets cannot be guarded: send positions or velocities")
    if not (level or vertical):
        raise UnguardableError("the setpoint gives no position and no velocity")
    return Target(
        time_s=now_s,
        position_m=None if north_m is None or east_m is None else (north_m, east_m),
        velocity_mps=(_led(vn, an), _led(ve, ae)),
        down_m=down_m,
        vd_mps=_led(vd, ad),
        yaw_rad=yaw_rad,
        yaw_rate_radps=yaw_rate or 0.0,
        in_body=message.coordinate_frame == mavlink.MAV_FRAME_BODY_NED,
    )


def _given(value: float, mask: int, bit: int) -> Given:
    if mask >> bit & 1 or isnan(value):
        return None
    if abs(value) > LARGEST:
        raise UnguardableError("the setpoint holds a number that is out of range")
    return value


def _led(velocity_mps: Given, acceleration_mps2: Given) -> float:
    return 0.0 if velocity_mps is None else velocity_mps + ACCELERATION_LEAD_S * (acceleration_mps2 or 0.0)


def _position(message: Any, status: AutopilotStatus | None) -> tuple[Given, Given, Given]:
    frame, mask = message.coordinate_frame, message.type_mask
    is_local = message.get_msgId() == mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_LOCAL_NED
    if frame not in ((mavlink.MAV_FRAME_LOCAL_NED, mavlink.MAV_FRAME_BODY_NED) if is_local else ABOVE_SEA + ABOVE_HOME):
        raise UnguardableError(f"this setpoint cannot be given in coordinate frame {frame}")
    if frame == mavlink.MAV_FRAME_LOCAL_NED:
        return _given(message.x, mask, 0), _given(message.y, mask, 1), _given(message.z, mask, 2)
    if is_local or mask & _POSITION_BITS:  # PX4 takes no position in the body's frame, nor part of a global one
        return None, None, None
    if not (status and status.origin and status.home):
        raise UnguardableError("PX4 has no global position")
    place = GeoPoint(message.lat_int / 1e7, message.lon_int / 1e7)
    if abs(place.latitude_deg) > 90 or abs(place.longitude_deg) > 180:
        raise UnguardableError("the setpoint has no latitude and longitude")
    north_m, east_m, _ = to_local(status.origin, place)
    altitude_m, zero_m = (
        _given(message.alt, mask, 2),
        status.origin.altitude_m if frame in ABOVE_SEA else status.home[2],
    )
    return north_m, east_m, None if altitude_m is None else zero_m - altitude_m
