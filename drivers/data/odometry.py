"""What the lidar odometry gives: a measurement for PX4, and its own state for the flight core."""

from typing import NamedTuple


class Fix(NamedTuple):
    """Of the vehicle's centre, in PX4's local frame. Errors are one standard deviation, on each axis."""

    time_s: float
    north_m: float
    east_m: float
    yaw_rad: float
    error_m: float
    yaw_error_rad: float
    reset_count: int  # changes whenever the odometry's frame is moved


class Odometry(NamedTuple):
    fix: Fix
    lost: str = ""  # why the fix is no measurement, but only PX4's own motion carried on
    fading: bool = False  # there would be too little to match where the vehicle could next stop
