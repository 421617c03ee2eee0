"""Where the lidar was, and how it lay, at any moment of the last seconds."""

import cmath
from collections import deque
from math import copysign, cos, exp, inf, sin
from typing import NamedTuple

import numpy as np

from companion.config.vehicle import Lidar
from companion.perception.frames import Floats, Points
from drivers.data.pose import Pose

KEPT_POSES = 256
HEADING_SETTLES_S = 2.5  # an estimator that has jumped to a wrong heading is taken to mend it this fast
TRACK_LAG_S = 0.7  # when the vehicle slows, still things seem to go on sliding for about this long
EXTRAPOLATION_S = 0.3  # a scan may end after the newest pose
_ZERO, _ONE = np.float32(0), np.float32(1)


class _Mount(NamedTuple):
    """A beam's unit vector is cos(angle) * forward + sin(angle) * right. Each of the three vectors has a level part
    and a downward part."""

    time_s: float
    place: complex
    down_m: float
    forward: complex
    forward_dip: float
    right: complex
    right_dip: float


class Beams(NamedTuple):
    origins: Points
    directions: Points  # the level part of each beam's unit vector
    dips: Floats  # its downward part
    down_m: float


class PoseHistory:
    def __init__(self, lidar: Lidar) -> None:
        self._lidar = lidar
        self._mounts: deque[_Mount] = deque(maxlen=KEPT_POSES)
        self.skew_rad = 0.0  # beams are turned by this much more than the poses say
        self.skew_left_rad = 0.0  # and are known to be this far off even so
        self._velocity = 0j
        self._jump_rad = self._jumped_s = 0.0
        self.astray_mps = 0.0  # how fast a doubtful heading may lately have made still things slide

    @property
    def place(self) -> complex:
        return self._mounts[-1].place if self._mounts else 0j

    @property
    def speed_mps(self) -> float:
        return abs(self._velocity)

    @property
    def jump_left_rad(self) -> float:
        """How far the heading is still off, if it jumped to a wrong one."""
        since_s = abs(self._mounts[-1].time_s - self._jumped_s) if self._mounts else 0.0
        return self._jump_rad * exp(-since_s / HEADING_SETTLES_S)

    @property
    def heading_doubt_rad(self) -> float:
        return abs(self.jump_left_rad)

    def note_heading_jump(self, time_s: float, jump_rad: float) -> None:
        self._jump_rad, self._jumped_s = copysign(self.heading_doubt_rad + abs(jump_rad), jump_rad), time_s

    def add(self, pose: Pose) -> None:
        if self._mounts and pose.time_s <= self._mounts[-1].time_s:
            if pose.time_s > self._mounts[0].time_s:
                return
            self._mounts.clear()  # the autopilot's clock started again
        roll, pitch = (0.0, 0.0) if self._lidar.stabilised else (pose.roll_rad, pose.pitch_rad)
        nose = cmath.rect(1, pose.yaw_rad)
        forward = cos(pitch) * nose
        right = complex(sin(pitch) * sin(roll), cos(roll)) * nose
        under = complex(sin(pitch) * cos(roll), -sin(roll)) * nose
        dip = complex(-sin(pitch), cos(pitch) * sin(roll))
        x, y, z = self._lidar.offset_m
        place = complex(pose.north_m, pose.east_m) + x * forward + y * right + z * under
        down_m = pose.down_m + x * dip.real + y * dip.imag + z * cos(pitch) * cos(roll)
        step_s = pose.time_s - self._mounts[-1].time_s if self._mounts else inf
        self._mounts.append(_Mount(pose.time_s, place, down_m, forward, dip.real, right, dip.imag))
        self._velocity = complex(pose.vn_mps, pose.ve_mps)
        now_mps = (self.heading_doubt_rad + self.skew_left_rad) * self.speed_mps
        self.astray_mps = now_mps + max(self.astray_mps - now_mps, 0.0) * exp(-step_s / TRACK_LAG_S)

    def beams(self, body_angles_rad: Floats, times_s: Floats) -> Beams:
        """Each beam by the pose at its own time. Angles are clockwise from the nose."""
        if not self._mounts:
            raise ValueError("a scan cannot be placed before the first pose")
        last = self._mounts[-1]
        mounts = [_Mount(last.time_s + EXTRAPOLATION_S, last.place + self._velocity * EXTRAPOLATION_S, *last[2:])]
        first_s = float(times_s[0])
        for mount in reversed(self._mounts):
            mounts.append(mount)
            if mount.time_s <= first_s:
                break
        mounts.reverse()
        # Each mount's share in each beam falls from 1 at its own time to 0 at those of its neighbours. Single
        # precision is several times faster, and good to a micrometre this near to the last place.
        knots = np.arange(len(mounts), dtype=np.float32)
        between = np.interp(times_s, [mount.time_s for mount in mounts], knots).astype(np.float32)
        shares = np.maximum(_ONE - np.abs(between - knots[:, None]), _ZERO)
        angles_rad, skew = body_angles_rad.astype(np.float32), cmath.rect(1, self.skew_rad)
        terms = np.concatenate((shares, shares * np.cos(angles_rad), shares * np.sin(angles_rad)))
        table: list[tuple[complex, complex, float]] = [(mount.place - last.place, 0, 0) for mount in mounts]
        table += [(0, mount.forward * skew, mount.forward_dip) for mount in mounts]
        table += [(0, mount.right * skew, mount.right_dip) for mount in mounts]
        beams = terms.T.dot(np.array(table, np.complex64).view(np.float32)).view(np.complex64).T
        offsets, directions, dips = beams.astype(complex, order="C")
        return Beams(offsets + last.place, directions, dips.real.copy(), mounts[(len(mounts) - 1) // 2].down_m)
