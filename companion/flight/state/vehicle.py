"""What is known of this vehicle. Every input starts unknown, and carries the time at which it was measured.

`StateTracker` takes in each tick's telemetry and gives a `VehicleState`, the value that all later stages read.
"""

from collections import deque
from dataclasses import dataclass, field, replace
from math import dist, hypot, inf, isfinite

from companion.flight.state.frame import Point, Slip, SteadyFrame, is_finite
from companion.flight.tick import TickInput
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint, Pose, Vector
from drivers.data.status import AutopilotStatus

STALE_POSE_S = 0.5
LINK_LOST_S = 3.0  # three heartbeats
HOVERING_BELOW_MPS = 1.0
RATE_POSES = 10
NOTABLE_JUMP_M = 0.2
TOUCHDOWN_SAG_M = 2.5  # a hard touchdown leaves the estimate below the ground for some seconds


@dataclass(frozen=True)
class VehicleState:
    """Pose and home are in the steady frame."""

    now_s: float = -inf
    frame: SteadyFrame = field(default_factory=SteadyFrame)
    pose: Pose | None = None
    status: AutopilotStatus | None = None
    home: Vector | None = None
    pose_rate_hz: float = 0.0
    reset_s: float = -inf  # when we learnt of the latest estimator reset
    new_poses: tuple[Pose, ...] = ()  # the usable ones of this tick
    slips: tuple[Slip, ...] = ()  # in this tick

    @property
    def origin(self) -> GeoPoint | None:
        origin = self.status.origin if self.status else None
        return origin if origin and isfinite(sum(origin)) else None

    @property
    def position(self) -> GeoPoint | None:
        origin, pose = self.origin, self.pose
        return to_global(origin, *self.frame.to_estimated(pose[1:4])) if origin and pose else None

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
    def armed(self) -> bool:
        return self.status is not None and self.status.armed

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

    def to_steady(self, point: GeoPoint) -> Vector:
        """Only for a vehicle that has an origin."""
        assert self.origin is not None
        return self.frame.to_steady(to_local(self.origin, point))

    def to_point(self, place_deg: tuple[float, float]) -> Point:
        return self.to_steady(GeoPoint(*place_deg))[:2]

    def with_home_here(self) -> "VehicleState":
        """As it would be for a take-off from this place."""
        if self.pose is None:
            return self
        down_m = self.pose.down_m
        if self.home and self.armed and 0 < down_m - self.home[2] < TOUCHDOWN_SAG_M:
            down_m = self.home[2]
        return replace(self, home=(self.pose.north_m, self.pose.east_m, down_m))


class StateTracker:
    def __init__(self) -> None:
        self.vehicle = VehicleState()
        self._pose_times_s: deque[float] = deque(maxlen=RATE_POSES)
        self._home_is_measured = False

    def update(self, tick: TickInput, in_control: bool) -> VehicleState:
        self.vehicle = replace(self.vehicle, now_s=tick.now_s, status=tick.status or self.vehicle.status, slips=())
        self._take_poses(tick)
        vehicle, status = self.vehicle, self.vehicle.status
        if status and vehicle.pose:
            if not status.armed:
                self.set_home_here()
            elif status.home and not self._home_is_measured and not (in_control and vehicle.home):
                # A service that started in the air has only PX4's word for where the flight began.
                home = vehicle.frame.to_steady(status.home) if isfinite(sum(status.home)) else None
                self.vehicle = replace(vehicle, home=home)
        return self.vehicle

    def set_home_here(self) -> None:
        self.vehicle = self.vehicle.with_home_here()
        self._home_is_measured |= self.vehicle.pose is not None

    def _take_poses(self, tick: TickInput) -> None:
        poses, newest, times_s = [], self.vehicle.pose, self._pose_times_s
        for raw in tick.poses:
            if not is_finite(raw) or (newest and raw.time_s <= newest.time_s):
                continue
            for frame in tick.stream.frames:
                if self.vehicle.frame.since_s < frame.since_s <= raw.time_s:
                    self._adopt(frame)
            poses.append(newest := self.vehicle.frame.steady_pose(raw))
            times_s.append(raw.time_s)
        rate_hz = (RATE_POSES - 1) / (times_s[-1] - times_s[0]) if len(times_s) == RATE_POSES else 0.0
        self.vehicle = replace(self.vehicle, pose=newest, new_poses=tuple(poses), pose_rate_hz=rate_hz)

    def _adopt(self, frame: SteadyFrame) -> None:
        vehicle, before = self.vehicle, self.vehicle.frame
        # PX4 aligns its heading in most take-offs, which moves nothing that the operator could check.
        moved = frame.yaw_rad != before.yaw_rad or dist(frame[1:4], before[1:4]) > NOTABLE_JUMP_M
        reset_s = vehicle.now_s if moved and not frame.is_identity else vehicle.reset_s
        self.vehicle = vehicle = replace(vehicle, frame=frame, reset_s=reset_s)
        if frame.slip:
            home = vehicle.home and (*frame.slip.moved(vehicle.home[:2]), vehicle.home[2])
            self.vehicle = replace(vehicle, home=home, slips=(*vehicle.slips, frame.slip))
