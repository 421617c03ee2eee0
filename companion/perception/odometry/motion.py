"""The vehicle's motion from scan to scan, which the matcher takes as its guess.

It is PX4's velocity, summed, and its heading without the jumps. PX4's position is not used: it jumps, and while it has
no satellites it follows our own measurements.
"""

import cmath

from companion.perception.frames import wrap
from drivers.data.pose import Pose

LONGEST_GAP_S = 1.0


class Motion:
    def __init__(self) -> None:
        self.raw: Pose | None = None  # as PX4 sent it
        self.pose: Pose | None = None  # in a frame that drifts but never jumps

    def add(self, raw: Pose) -> Pose:
        before, pose, self.raw = self.raw, self.pose, raw
        if before is None or pose is None:
            self.pose = raw._replace(north_m=0.0, east_m=0.0)
            return self.pose
        step_s, jumped = min(max(raw.time_s - before.time_s, 0.0), LONGEST_GAP_S), raw.reset_count != before.reset_count
        yaw_rad = pose.yaw_rad + (0.0 if jumped else wrap(raw.yaw_rad - before.yaw_rad))
        velocity = complex(raw.vn_mps, raw.ve_mps) * cmath.rect(1, yaw_rad - raw.yaw_rad)
        place = complex(pose.north_m, pose.east_m) + (velocity + complex(pose.vn_mps, pose.ve_mps)) * step_s / 2
        down_m = pose.down_m + (raw.vd_mps * step_s if jumped else raw.down_m - before.down_m)
        self.pose = Pose(
            raw.time_s, place.real, place.imag, down_m, velocity.real, velocity.imag, *raw[6:9], yaw_rad, 0
        )
        return self.pose


def place_at(pose: Pose, time_s: float) -> complex:
    return complex(pose.north_m, pose.east_m) + complex(pose.vn_mps, pose.ve_mps) * (time_s - pose.time_s)
