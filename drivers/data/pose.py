"""Where the vehicle is: in PX4's local north-east-down frame, and on the earth."""

from typing import NamedTuple

POSE_RATE_HZ = 25.0  # what we ask PX4 for: enough to place beams by, and every pose wakes the process

Vector = tuple[float, float, float]


class Pose(NamedTuple):
    """One state estimate. `reset_count` changes whenever the estimator jumps."""

    time_s: float
    north_m: float
    east_m: float
    down_m: float
    vn_mps: float = 0.0
    ve_mps: float = 0.0
    vd_mps: float = 0.0
    roll_rad: float = 0.0
    pitch_rad: float = 0.0
    yaw_rad: float = 0.0
    reset_count: int = 0


class GeoPoint(NamedTuple):
    latitude_deg: float
    longitude_deg: float
    altitude_m: float = 0.0  # above mean sea level
