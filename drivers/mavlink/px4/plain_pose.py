"""A pose from LOCAL_POSITION_NED and ATTITUDE, for boards whose firmware has no room for ODOMETRY.

These carry no reset counter, so only a jump of the estimate that is large enough to see is noticed.
"""

from math import isfinite
from typing import Any

from drivers.data.pose import Pose

MOST_APART_S = 0.2


def plain_pose(position: Any, attitude: Any) -> Pose | None:
    """At the attitude's time since boot: a position is easily carried forward, and a wrong tilt misplaces beams."""
    time_s = attitude.time_boot_ms * 1e-3
    later_s = time_s - position.time_boot_ms * 1e-3
    velocity = position.vx, position.vy, position.vz
    place = (at + speed * later_s for at, speed in zip((position.x, position.y, position.z), velocity, strict=True))
    pose = Pose._make((time_s, *place, *velocity, attitude.roll, attitude.pitch, attitude.yaw, 0))
    return pose if abs(later_s) <= MOST_APART_S and isfinite(sum(pose)) else None
