"""What the pilot knows of its own vehicle. Every input starts unknown and carries the time it was measured."""

from collections import deque
from math import dist, hypot, inf, isfinite

import numpy as np

from companion.config.schema import Config
from companion.flight.frame import Frame, Point, Slip, is_finite
from companion.flight.stream import LINK_LOST_S
from companion.flight.tick import TickInput
from companion.perception.surroundings import Surroundings
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint, Pose, Vector
from drivers.data.scan import Scan
from drivers.data.status import AutopilotStatus

STALE_POSE_S = 0.5
RATE_POSES = 10
MISSED_SCANS = 3.5
NEAR_RANGE_SHARE = 0.6
NEAR_BEAM_SHARE = 0.1
COVERED_BEAM_SHARE = 0.5
NOTABLE_JUMP_M = 0.2
TOUCHDOWN_SAG_M = 2.5  # a hard touchdown leaves the estimate below the ground for some seconds


class Senses:
    """Poses and home are in the steady frame."""

    def __init__(self) -> None:
        self.now_s = -inf
        self.frame = Frame()
        self.pose: Pose | None = None
        self.status: AutopilotStatus | None = None
        self.home: Vector | None = None
        self.position: GeoPoint | None = None
        self.slips: list[Slip] = []  # in this tick
        self.reset_s = -inf  # when we learnt of the latest estimator reset
        self._pose_times_s: deque[float] = deque(maxlen=RATE_POSES)
        self._home_is_measured = False

    def update(self, tick: TickInput, in_control: bool) -> list[Pose]:
        """Takes in a tick, and returns its usable poses."""
        self.now_s, self.status = tick.now_s, tick.status or self.status
        poses, self.slips = [], []
        for raw in tick.poses:
            if not is_finite(raw) or (self.pose and raw.time_s <= self.pose.time_s):
                continue
            for frame in tick.stream.frames:
                if self.frame.since_s < frame.since_s <= raw.time_s:
                    self._adopt(frame)
            self.pose = self.frame.steady_pose(raw)
            self._pose_times_s.append(raw.time_s)
            poses.append(self.pose)
        if self.status and self.pose:
            if not self.status.armed:
                self.set_home_here()
            elif self.status.home and not self._home_is_measured and not (in_control and self.home):
                self.home = self.frame.to_steady(self.status.home) if isfinite(sum(self.status.home)) else None
            self.position = self.to_global((self.pose.north_m, self.pose.east_m, self.pose.down_m))
        return poses

    def _adopt(self, frame: Frame) -> None:
        before, self.frame = self.frame, frame
        # PX4 aligns its heading in most take-offs, which moves nothing that the operator could check.
        moved = frame.yaw_rad != before.yaw_rad or dist(frame[1:4], before[1:4]) > NOTABLE_JUMP_M
        if moved and not frame.is_identity:
            self.reset_s = self.now_s
        if frame.slip:
            self.slips.append(frame.slip)
            if self.home:
                self.home = (*frame.slip.moved(self.home[:2]), self.home[2])

    def set_home_here(self) -> None:
        if self.pose:
            down_m = self.pose.down_m
            if self.home and self.status and self.status.armed and 0 < down_m - self.home[2] < TOUCHDOWN_SAG_M:
                down_m = self.home[2]
            self.home, self._home_is_measured = (self.pose.north_m, self.pose.east_m, down_m), True

    @property
    def origin(self) -> GeoPoint | None:
        origin = self.status.origin if self.status else None
        return origin if origin and isfinite(sum(origin)) else None

    @property
    def pose_age_s(self) -> float:
        return self.now_s - self.pose.time_s if self.pose else inf

    @property
    def fresh_pose(self) -> Pose | None:
        return self.pose if self.pose_age_s <= STALE_POSE_S else None

    @property
    def fresh_status(self) -> AutopilotStatus | None:
        return self.status if self.status and self.now_s - self.status.time_s <= LINK_LOST_S else None

    @property
    def pose_rate_hz(self) -> float:
        times_s = self._pose_times_s
        return (RATE_POSES - 1) / (times_s[-1] - times_s[0]) if len(times_s) == RATE_POSES else 0.0

    @property
    def in_air(self) -> bool:
        return self.status is not None and self.status.armed and self.status.in_air

    @property
    def ground_down_m(self) -> float:
        """The level of the take-off point; without one, that of the local origin."""
        return self.home[2] if self.home else 0.0

    @property
    def height_m(self) -> float:
        return self.ground_down_m - self.pose.down_m if self.pose else 0.0

    @property
    def speed_mps(self) -> float:
        return hypot(self.pose.vn_mps, self.pose.ve_mps) if self.pose else 0.0

    def to_global(self, place: Vector) -> GeoPoint | None:
        origin = self.origin
        return to_global(origin, *self.frame.to_estimated(place)) if origin else None

    def to_steady(self, point: GeoPoint) -> Vector:
        """Only for a vehicle that has an origin."""
        assert self.origin is not None
        return self.frame.to_steady(to_local(self.origin, point))

    def to_point(self, place_deg: tuple[float, float]) -> Point:
        return self.to_steady(GeoPoint(*place_deg))[:2]


class LidarWatch:
    """Tells a working lidar from a silent or blind one.

    In open air a healthy lidar returns nothing at all, so an empty scan alone proves nothing. It is blind when
    something covers it, or when a large, near obstacle and every other return vanish from one turn to the next.
    """

    def __init__(self, config: Config) -> None:
        lidar = config.lidar
        masked_share = min(1.0, sum((end - start) % 360 for start, end in lidar.masked_deg) / 360)
        self.blindness = ""
        self._end_s = -inf
        self._stale_after_s = MISSED_SCANS / lidar.rate_hz + 0.1
        self._covered_share = masked_share + COVERED_BEAM_SHARE * (1 - masked_share)
        self._body_m, self._near_m = config.airframe.radius_m, NEAR_RANGE_SHARE * lidar.range_m
        self._had_near_returns = False

    def silence_s(self, now_s: float) -> float:
        """How long ago the last scan ended, or zero while that is normal."""
        return now_s - self._end_s if now_s - self._end_s > self._stale_after_s else 0.0

    def accepts(self, now_s: float, scan: Scan, in_plane: Surroundings | None) -> bool:
        """Whether to believe `scan`. `in_plane` is what was last seen, unless the vehicle may have left that plane."""
        self._end_s = scan.end_s if isfinite(scan.end_s) else self._end_s
        ranges_m = scan.ranges_m
        returns = np.count_nonzero(ranges_m)
        empty = len(ranges_m) - returns
        if returns == 0:
            if self._had_near_returns and in_plane and in_plane.nearest_m < self._near_m:
                self.blindness = "every return vanished at once beside an obstacle"
            self._had_near_returns = False
        else:
            covered = np.count_nonzero(ranges_m < self._body_m) - empty > self._covered_share * len(ranges_m)
            self.blindness = "most beams end inside the airframe" if covered else ""
            near = np.count_nonzero(ranges_m < self._near_m) - empty
            self._had_near_returns = bool(near >= NEAR_BEAM_SHARE * len(ranges_m))
        return not self.blindness and not self.silence_s(now_s) and isfinite(scan.end_s)
