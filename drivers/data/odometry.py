"""What the lidar odometry gives: a measurement for PX4, and its own state for the flight core."""

from math import inf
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
    velocity_mps: tuple[float, float] | None = None  # only without satellites


class Odometry(NamedTuple):
    fix: Fix
    lost: str = ""  # why the fix is no measurement, but only PX4's own motion carried on
    fading: bool = False  # just ahead there would be too little to match
    ahead_m: float = inf  # how far the vehicle can fly on and keep enough in range, of what it sees now
    towards: tuple[float, float] | None = None  # the way to what it has least of. None unless it has enough here
