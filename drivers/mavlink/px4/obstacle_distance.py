"""OBSTACLE_DISTANCE, laid out so that Collision Prevention reads it rightly on PX4 v1.14, v1.15 and v1.16.

PX4 copies the message into an obstacle map that is fixed to the body, and the versions copy differently.

- v1.16 has 72 bins of 5 degrees. A bin takes the last sector that overlaps it, not the nearest, so a sector that
  straddles two bins can be overwritten in both. Our sectors therefore lie exactly on the bins: body frame, no
  `angle_offset`. The price is that a bearing is rounded to 5 degrees.
- v1.14 and v1.15 have 36 bins of 10 degrees, and read only the even sectors. Each even sector therefore also stands
  for its two neighbours. On v1.16 that makes an obstacle up to 5 degrees wider on each side.

No version brakes for a distance at or below `min_distance`, so a nearer obstacle is sent as just beyond it.
"""

from collections.abc import Iterable
from math import degrees, inf, isfinite, isnan, nan
from typing import Any

from drivers.mavlink.framing import mavlink

SECTORS = 72
SECTOR_DEG = 360 // SECTORS
UNKNOWN_CM = 0xFFFF


def obstacle_distance(
    boot_s: float, sectors_m: Iterable[float], yaw_rad: float, min_range_m: float, max_range_m: float
) -> Any:
    """`sectors_m`: 72 ranges clockwise from north, where infinity is clear and NaN unseen."""
    ranges_m = [inf if range_m > max_range_m else range_m for range_m in sectors_m]
    if len(ranges_m) != SECTORS:
        raise ValueError(f"OBSTACLE_DISTANCE takes {SECTORS} sectors, not {len(ranges_m)}")
    least_cm, most_cm = round(min_range_m * 100), min(round(max_range_m * 100), UNKNOWN_CM - 2)

    def centimetres(range_m: float) -> int:
        if isnan(range_m):
            return UNKNOWN_CM
        return most_cm + 1 if range_m == inf else round(min(max(range_m * 100, least_cm + 1), most_cm))

    return mavlink.MAVLink_obstacle_distance_message(
        int(boot_s * 1e6) % 2**64,
        mavlink.MAV_DISTANCE_SENSOR_LASER,
        [centimetres(range_m) for range_m in _with_even_sectors_widened(_from_nose(ranges_m, yaw_rad))],
        SECTOR_DEG,
        least_cm,
        most_cm,
        float(SECTOR_DEG),
        0.0,
        mavlink.MAV_FRAME_BODY_FRD,
    )


def _from_nose(ranges_m: list[float], yaw_rad: float) -> list[float]:
    if not isfinite(yaw_rad):
        return [nan] * SECTORS
    ahead = round(degrees(yaw_rad) / SECTOR_DEG) % SECTORS
    return ranges_m[ahead:] + ranges_m[:ahead]


def _with_even_sectors_widened(ranges_m: list[float]) -> list[float]:
    widened_m = list(ranges_m)
    for even in range(0, SECTORS, 2):
        widened_m[even] = _worst((ranges_m[even - 1], ranges_m[even], ranges_m[even + 1]))
    return widened_m


def _worst(ranges_m: tuple[float, ...]) -> float:
    """An obstacle outranks unseen space, for which PX4 does not brake from afar. Unseen space outranks clear."""
    if obstacles_m := [range_m for range_m in ranges_m if range_m < inf]:
        return min(obstacles_m)
    return nan if any(map(isnan, ranges_m)) else inf
