"""The two kinds of message as scans, without I/O. Each raises ValueError, naming what is wrong with the message."""

from math import inf, radians
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from drivers.data.scan import Scan, within_turn
from drivers.mavlink.framing import mavlink

MOST_RANGES = 20_000
NARROWEST_DEG, WIDEST_DEG = 0.01, 90.0
TOUCHING_M = 0.01  # a range of zero means "no return" in a scan, so something that touches the sensor is put here
FURTHEST_M = 1000.0
UNKNOWN_CM = 65_535
_FROM_NORTH = (mavlink.MAV_FRAME_GLOBAL, mavlink.MAV_FRAME_LOCAL_NED)


class _Message(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    ranges_m: list[float | None] = Field(min_length=1, max_length=MOST_RANGES)
    step_deg: float = Field(allow_inf_nan=False)
    first_deg: float = Field(default=0.0, ge=-720, le=720)
    max_range_m: float = Field(default=inf, gt=0)
    duration_s: float = Field(default=0.0, ge=0, le=2)
    age_s: float = Field(default=0.0, ge=0, le=60)


def read_json(datagram: bytes, now_s: float) -> Scan:
    """As docs/lidar.md describes it."""
    try:
        message = _Message.model_validate_json(datagram)
    except ValidationError as error:
        first = error.errors()[0]
        where = ".".join(map(str, first["loc"]))[:40]
        raise ValueError(f"{where!r}: {first['msg']}" if where else first["msg"]) from None
    ranges_m = np.array(message.ranges_m, float)  # null becomes NaN
    if np.any(np.isfinite(ranges_m) & (ranges_m < 0)):
        raise ValueError("a range is negative")
    ranges_m[ranges_m == -inf] = TOUCHING_M
    ranges_m[ranges_m >= min(message.max_range_m, FURTHEST_M)] = 0
    times_s = now_s - message.age_s - message.duration_s * np.linspace(0, 1, len(ranges_m))[::-1]
    return _scan(message.first_deg, message.step_deg, ranges_m, times_s, message.max_range_m)


def read_obstacle_distance(message: Any, now_s: float, heading_rad: float | None) -> Scan:
    """`heading_rad` turns a message that counts from north into one that counts from the nose."""
    first_deg, step_deg = message.angle_offset, message.increment_f or message.increment
    if message.frame in _FROM_NORTH:
        if heading_rad is None:
            raise ValueError("it counts from north, and PX4 has given no heading")
        first_deg -= np.degrees(heading_rad)
    elif message.frame != mavlink.MAV_FRAME_BODY_FRD:
        raise ValueError(f"its frame is {message.frame}, not MAV_FRAME_BODY_FRD, GLOBAL or LOCAL_NED")
    if message.max_distance <= message.min_distance:
        raise ValueError("its max_distance is not above its min_distance")
    distances_cm = np.array(message.distances, float)
    ranges_m = np.where(distances_cm >= message.max_distance, 0, np.maximum(distances_cm / 100, TOUCHING_M))
    ranges_m[distances_cm == UNKNOWN_CM] = np.nan
    if abs(step_deg) >= NARROWEST_DEG:  # its length is fixed, and what lies beyond one turn is padding
        ranges_m = ranges_m[: max(round(360 / abs(step_deg)), 1)]
    return _scan(first_deg, step_deg, ranges_m, np.full(len(ranges_m), now_s), message.max_distance / 100)


def _scan(
    first_deg: float, step_deg: float, ranges_m: NDArray[np.float64], times_s: NDArray[np.float64], reach_m: float
) -> Scan:
    """NaN among `ranges_m` is a direction that was not measured."""
    if not NARROWEST_DEG <= abs(step_deg) <= WIDEST_DEG:
        raise ValueError(f"its step is {step_deg:g} degrees, and must be from {NARROWEST_DEG:g} to {WIDEST_DEG:g}")
    if not abs(first_deg) <= 1080:
        raise ValueError(f"its first angle is {first_deg:g} degrees")
    if (len(ranges_m) - 1) * abs(step_deg) > 361:
        raise ValueError(f"{len(ranges_m)} ranges {abs(step_deg):g} degrees apart are more than one turn")
    known = np.flatnonzero(~np.isnan(ranges_m))
    if len(known) == 0:
        raise ValueError("every range in it is unknown")
    angles_rad = within_turn(np.radians(first_deg + step_deg * known))
    return Scan(angles_rad, ranges_m[known], times_s[known], radians(abs(step_deg)), reach_m)
