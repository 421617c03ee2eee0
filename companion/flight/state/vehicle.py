"""What is known of this vehicle. Every input starts unknown, and carries the time at which it was measured.

`StateTracker` takes in each tick's telemetry and gives a `VehicleState`, the value that all later stages read.
"""

from collections import deque
from math import dist, hypot, inf, isfinite
from typing import NamedTuple

from companion.flight.state.frame import Point, SteadyFrame, is_finite
from companion.flight.state.georeference import NOTABLE_JUMP_M, Georeference, GeoreferenceFilter, Relocation
from companion.flight.tick import TickInput
from companion.perception.frames import wrap
from companion.perception.surfaces import UNMEASURED, SurfaceGauge, Surfaces
from drivers.data.odometry import Odometry
from drivers.data.pose import GeoPoint, Pose, Vector
from drivers.data.report import PositionSource
from drivers.data.status import AutopilotStatus, Estimate

STALE_POSE_S = 0.5
LINK_LOST_S = 3.0  # three heartbeats
HOVERING_BELOW_MPS = 1.0
RATE_POSES = 10
TOUCHDOWN_SAG_M = 2.5  # a hard touchdown leaves the estimate below the ground for some seconds


class VehicleState(NamedTuple):
    """Pose and home are in the steady frame."""

    now_s: float = -inf
    frame: SteadyFrame = SteadyFrame()
    pose: Pose | None = None
    status: AutopilotStatus | None = None
    home: Vector | None = None
    pose_rate_hz: float = 0.0
    georeference: Georeference | None = None  # None while PX4 has no origin
    georeference_in_doubt: bool = False  # PX4's global position has just jumped
    relocation: Relocation | None = None  # in this tick
    position_jump_s: float = -inf  # when we learnt of the latest
    heading_jump_s: float = -inf  # when the latest happened
    heading_jump_rad: float = 0.0
    new_poses: tuple[Pose, ...] = ()  # the usable ones of this tick
    surfaces: Surfaces = UNMEASURED
    odometry: Odometry | None = None

    @property
    def position(self) -> GeoPoint | None:
        return self.georeference.to_global(self.pose[1:4]) if self.georeference and self.pose else None

    @property
    def estimate(self) -> Estimate | None:
        return self.status.estimate if self.status else None

    @property
    def by_satellites(self) -> bool:
        return self.estimate is not None and self.estimate.by_satellites

    @property
    def position_source(self) -> PositionSource | None:
        if (estimate := self.estimate) is None:
            return None
        if not estimate.valid or estimate.dead_reckoning:
            return PositionSource.DEAD_RECKONING if estimate.valid else PositionSource.NONE
        if estimate.by_satellites:
            return PositionSource.SATELLITES
        return PositionSource.LIDAR if self.odometry and not self.odometry.lost else PositionSource.OTHER

    @property
    def pose_age_s(self) -> float:
        return self.now_s - self.pose.time_s if self.pose else inf

    @property
    def fresh_pose(self) -> Pose | None:
        return self.pose if self.pose and self.now_s - self.pose.time_s <= STALE_POSE_S else None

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
    def floor_down_m(self) -> float:
        """The level of the ground under the vehicle: as measured, or else that of the take-off point."""
        return self.surfaces.floor.down_m if self.surfaces.floor else self.ground_down_m

    @property
    def speed_mps(self) -> float:
        return hypot(self.pose.vn_mps, self.pose.ve_mps) if self.pose else 0.0

    def to_steady(self, point: GeoPoint) -> Vector:
        """Only for a vehicle that has a georeference."""
        assert self.georeference is not None
        return self.georeference.to_steady(point)

    def to_point(self, place_deg: tuple[float, float]) -> Point:
        return self.to_steady(GeoPoint(*place_deg))[:2]

    def with_home_here(self) -> "VehicleState":
        """As it would be for a take-off from this place."""
        if self.pose is None:
            return self
        down_m = self.pose.down_m
        if self.home and self.armed and 0 < down_m - self.home[2] < TOUCHDOWN_SAG_M:
            down_m = self.home[2]
        return self._replace(home=(self.pose.north_m, self.pose.east_m, down_m))


class StateTracker:
    def __init__(self) -> None:
        self.vehicle = VehicleState()
        self._pose_times_s: deque[float] = deque(maxlen=RATE_POSES)
        self._georeference = GeoreferenceFilter()
        self._surfaces = SurfaceGauge()
        self._home_is_measured = False

    def update(self, tick: TickInput, in_control: bool) -> VehicleState:
        self.vehicle = self.vehicle._replace(now_s=tick.now_s, status=tick.status or self.vehicle.status)
        self._take_poses(tick)
        self._take_origin()
        surfaces = self._surfaces.update(tick.now_s, self.vehicle.fresh_pose, self.vehicle.status)
        if surfaces != self.vehicle.surfaces or tick.odometry is not self.vehicle.odometry:
            self.vehicle = self.vehicle._replace(surfaces=surfaces, odometry=tick.odometry)
        vehicle, status = self.vehicle, self.vehicle.status
        if status and vehicle.pose:
            if not status.armed:
                self.set_home_here()
            elif status.home and not self._home_is_measured and not (in_control and vehicle.home):
                # A service that started in the air has only PX4's word for where the flight began.
                home = vehicle.frame.to_steady(status.home) if isfinite(sum(status.home)) else None
                self.vehicle = vehicle._replace(home=home)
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
        self.vehicle = self.vehicle._replace(pose=newest, new_poses=tuple(poses), pose_rate_hz=rate_hz)

    def _adopt(self, frame: SteadyFrame) -> None:
        before, vehicle = self.vehicle.frame, self.vehicle._replace(frame=frame)
        if not frame.is_identity:  # which it becomes again on the ground
            if dist(frame[1:4], before[1:4]) > NOTABLE_JUMP_M:
                vehicle = vehicle._replace(position_jump_s=vehicle.now_s)
            if turn_rad := wrap(frame.heading_rad - before.heading_rad):
                vehicle = vehicle._replace(heading_jump_s=frame.since_s, heading_jump_rad=turn_rad)
        self.vehicle = vehicle

    def _take_origin(self) -> None:
        vehicle, believer = self.vehicle, self._georeference
        origin = vehicle.status.origin if vehicle.status else None
        if origin is None or not isfinite(sum(origin)):
            self.vehicle = vehicle._replace(georeference=None, relocation=None)
            return
        here = vehicle.pose[1:4] if vehicle.pose else (0.0, 0.0, 0.0)
        relocation = believer.update(vehicle.now_s, Georeference(origin, vehicle.frame), here, vehicle.in_air)
        self.vehicle = vehicle._replace(
            home=(*relocation.moved(vehicle.home[:2]), vehicle.home[2])
            if relocation and vehicle.home
            else vehicle.home,
            georeference=believer.believed,
            georeference_in_doubt=believer.in_doubt,
            relocation=relocation,
        )
