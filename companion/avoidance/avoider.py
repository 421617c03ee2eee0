"""Perception, planning and the reference, as the service runs them, behind three methods."""

from dataclasses import astuple, dataclass
from math import inf, isfinite

import numpy as np

from companion.avoidance.intents import Goal, Hold, Intent, MovingTarget, Velocity
from companion.config.schema import Config
from companion.flight.setpoints.follower import Follower
from companion.flight.setpoints.stream import against_drag
from companion.flight.state.frame import is_finite
from companion.flight.state.vehicle import HOVERING_BELOW_MPS, STALE_POSE_S, VehicleState
from companion.flight.tasks import task
from companion.flight.tick import StreamReport
from companion.planning.navigator import Navigator
from drivers.data.pose import Pose
from drivers.data.scan import Scan
from drivers.data.setpoint import Setpoint


@dataclass(frozen=True)
class Advice:
    limited_by: str  # the bound or the obstacle that decided this step; "intent" where nothing did
    arrived: bool = False  # at rest at a `Goal`
    blocked: str = ""  # why the intent cannot be met, as a sentence
    evading: str = ""  # what the vehicle is getting out of the way of


class Avoider:
    """It has no clock, socket or thread. All times are seconds on one clock of the caller's.

    Begin it in a hover, and begin a new one if the position estimate jumps. Every plan ends at rest, so setpoints
    come to a stop by themselves when steps stop. `lead_s` must cover the time from a step's `now_s` to its return.
    """

    def __init__(self, config: Config, *, ground_down_m: float = 0.0, lead_s: float = 0.05) -> None:
        if not (isfinite(ground_down_m) and 0 <= lead_s < inf):
            raise ValueError("ground_down_m must be finite, and lead_s must be 0 or more")
        self._config, self._home, self._lead_s = config, (0.0, 0.0, ground_down_m), lead_s
        self._navigator = Navigator(config)
        self._navigator.set_fence([config.fence.polygon_m] if config.fence.polygon_m else [])
        self._follower = Follower(config, self._navigator)
        self._pose: Pose | None = None

    def add_pose(self, pose: Pose) -> None:
        """Give every pose, 10 or more a second: each beam is placed by them."""
        if not is_finite(pose):
            raise ValueError(f"the pose is not finite: {pose}")
        if self._pose is None or pose.time_s > self._pose.time_s:
            self._pose = pose
            self._navigator.add_pose(pose)

    def step(self, now_s: float, scan: Scan, intent: Intent) -> Advice:
        """Plans on one turn of the lidar. With a stale pose or scan it brakes instead. Raises ValueError."""
        pose, follower = self._pose, self._follower
        if pose is None:
            raise ValueError("add a pose before the first step")
        if not all(value is None or isfinite(value) for value in (now_s, *astuple(intent))):
            raise ValueError(f"the time or the intent is not finite: {now_s}, {intent}")
        columns = (scan.angles_rad, scan.ranges_m, scan.times_s)
        if len({len(each) for each in columns}) != 1 or len(scan.times_s) == 0 or not np.isfinite(columns).all():
            raise ValueError("a scan needs a finite angle, range and time for each beam; a range of 0 is no return")
        vehicle = VehicleState(now_s, pose=pose, home=self._home)
        follower.begin_tick(StreamReport(follower.reference.serial if follower.reference else 0), now_s + self._lead_s)
        if follower.reference is None:
            if vehicle.speed_mps > HOVERING_BELOW_MPS:
                raise ValueError(f"the vehicle moves at {vehicle.speed_mps:.1f} m/s; begin in a hover")
            follower.anchor(vehicle, engagement=1)
        if now_s - min(pose.time_s, scan.end_s) > STALE_POSE_S:
            follower.stop(now_s, ())
            return Advice("stale", blocked=f"the pose or the scan is more than {STALE_POSE_S:g} s old")
        self._navigator.observe(scan, vehicle.ground_down_m, ())
        plan, progress = follower.follow(_of_the_core(intent), vehicle, (), scanned=True)
        if plan is None:
            return Advice("height")
        arrived = isinstance(intent, Goal) and progress is not None and progress.reached
        return Advice(plan.limited_by, arrived, follower.obstruction, plan.evading)

    def setpoint(self, time_s: float) -> Setpoint:
        """For the autopilot, at any rate. Its acceleration includes the drag, which PX4 does not know of."""
        if self._follower.reference is None:
            raise ValueError("there is no setpoint before the first step")
        airframe = self._config.airframe
        return against_drag(self._follower.reference.setpoint(time_s), airframe.drag_kgm / airframe.mass_kg)


def _of_the_core(intent: Intent) -> task.Intent:
    match intent:
        case Hold():
            return task.Intent()
        case Goal():
            return task.Intent((intent.north_m, intent.east_m), intent.down_m, yaw_rad=intent.yaw_rad)
        case Velocity():
            velocity_mps = (intent.north_mps, intent.east_mps)
            return task.Intent(velocity_mps=velocity_mps, vd_mps=intent.down_mps, yaw_rate_radps=intent.yaw_rate_radps)
        case MovingTarget():
            point, velocity_mps = (intent.north_m, intent.east_m), (intent.north_mps, intent.east_mps)
            return task.Intent(point, intent.down_m, velocity_mps=velocity_mps, yaw_rad=intent.yaw_rad)
