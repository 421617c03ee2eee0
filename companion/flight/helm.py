"""Turns the task's steps into references, each of which carries on from the one that really flies."""

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import count
from math import dist, inf

from companion.config.schema import Config
from companion.flight.area import Area
from companion.flight.frame import Point, Slip
from companion.flight.mission import Step
from companion.flight.move import Move, climb, turn
from companion.flight.reference import Reference
from companion.flight.senses import Senses
from companion.flight.tick import StreamReport
from companion.perception.frames import wrap
from companion.perception.peers import Peer
from companion.planning.navigator import Navigator
from companion.planning.plan import Plan
from companion.planning.trajectory import Trajectory
from drivers.data.pose import Pose

HEIGHT_TOLERANCE_M = 0.15
YAW_TOLERANCE_RAD = 0.15
CLIMB_MARGIN_M = 0.5
HOLD = Step()


class Helm:
    def __init__(self, config: Config, navigator: Navigator) -> None:
        self.reference: Reference | None = None
        self.area = Area()
        self.plan: Plan | None = None  # the latest, while it applies
        self.paused = self.arrived = self.climbing = False
        self.obstruction = ""  # why the task is not getting on
        self.late_plans = 0  # refused in a row
        self._config, self._navigator = config, navigator
        self._steps: deque[Step] = deque()
        self._serials = count(1)
        self._flying: Reference | None = None
        self._hold_point: Point | None = None
        self._rise_down_m: float | None = None
        self._braked = self._reached = False
        self._waited_s = 0.0
        self._start_s = self._steered_s = -inf

    @property
    def step(self) -> Step:
        return self._steps[0] if self._steps and not self.paused else HOLD

    @property
    def busy(self) -> bool:
        return self.step is not HOLD

    @property
    def under_way(self) -> bool:
        return self.busy or self._rise_down_m is not None

    @property
    def pending(self) -> Step:
        """The step that flies, or that resuming would fly."""
        return self._steps[0] if self._steps else HOLD

    def assign(self, steps: Iterable[Step]) -> None:
        self._steps = deque(steps)
        self.paused = self.arrived = self._reached = False
        self._waited_s = 0.0

    def rise_to(self, down_m: float) -> None:
        """Finishes a take-off before the task, unless a hold, another height or a peer above comes in the way."""
        assert self.reference is not None
        if self.reference.down.end - down_m > HEIGHT_TOLERANCE_M:
            self._rise_down_m = down_m

    def set_area(self, area: Area) -> None:
        if area != self.area:
            self.area = area
            self._navigator.set_fence(area.outline, area.obstacles)

    def follow(self, slip: Slip) -> None:
        """Keeps the task's places and the fences where they are on the earth."""
        self._steps = deque(replace(step, point=step.point and slip.moved(step.point)) for step in self._steps)
        self.set_area(self.area.moved(slip))

    def confirm(self, stream: StreamReport, start_s: float) -> None:
        """Begins a tick whose changes take effect at `start_s`, from the reference that the stream really took."""
        self._start_s = max(self._start_s, start_s)
        if self.reference is None or self.reference is self._flying:
            return
        if stream.serial == self.reference.serial:
            self._flying, self.late_plans = self.reference, 0
        elif self._flying:
            self.reference, self._braked = self._flying, False
            self.late_plans += 1

    def anchor(self, pose: Pose, engagement: int) -> None:
        """Starts afresh, at rest where the vehicle is."""
        if self._flying and self._flying.engagement != engagement:
            self._flying = None
        self._hold_point = (pose.north_m, pose.east_m)
        at_rest = Trajectory.at_rest(pose.time_s, self._hold_point)
        self.reference = Reference(
            at_rest, Move(pose.down_m), Move(pose.yaw_rad), next(self._serials), engagement, None
        )
        self.plan, self._braked, self.climbing, self._reached = None, True, False, False

    def let_go(self) -> None:
        self.reference = self._flying = self.plan = self._rise_down_m = None
        self.obstruction, self.late_plans, self.climbing = "", 0, False

    def stop(self, now_s: float) -> bool:
        """Brakes on every axis, and says whether the reference has come to rest."""
        assert self.reference is not None
        self._steered_s, self.plan, self.obstruction = now_s, None, ""
        self._stop_climb(self.reference)
        self._brake(self.reference)
        return now_s >= self.reference.rest_s

    def steer(self, senses: Senses, peers: Sequence[Peer], scanned: bool, speed_cap_mps: float) -> Plan | None:
        """One tick of the task, short of landing. The planner runs only on a new scan."""
        assert self.reference is not None
        step, now_s = self.step, senses.now_s
        elapsed_s, self._steered_s = now_s - self._steered_s, now_s
        level_m = self.reference.down.end
        if self.paused or step.down_m is not None:
            self._rise_down_m = None
        down_m = self._rise_down_m if step.down_m is None else step.down_m
        wanted_m = level_m if down_m is None else down_m
        off_level = abs(wanted_m - level_m) > HEIGHT_TOLERANCE_M
        self.obstruction = self._peer_in_the_way(senses, peers, wanted_m) if off_level or self.climbing else ""
        if self.obstruction or not (off_level or self.climbing):
            self._rise_down_m = None
        if self.climbing:
            if off_level or self.obstruction or down_m is None:
                self._stop_climb(self.reference)
            if now_s >= self.reference.down.rest_s:
                self.climbing = False
                self._navigator.forget()
            return None
        if off_level and not self.obstruction:
            if self.stop(now_s):
                self._commit(down=climb(self._config, level_m, wanted_m, self._start_s))
                self.climbing = True
            return None
        goal = None if off_level else step.point
        if goal is None and self._hold_point is None:
            self._brake(self.reference)
        plan = self._plan(senses, goal, min(speed_cap_mps, step.speed_mps)) if scanned else None
        if self.plan and not self.obstruction:
            self.obstruction = self.plan.blocked
        if self.busy and not off_level:
            self._progress(step, plan, elapsed_s)
        return plan

    def _plan(self, senses: Senses, goal: Point | None, speed_cap_mps: float) -> Plan:
        target = goal or self._hold_point
        assert self.reference is not None and target is not None
        wind_mps = senses.status.wind_mps if senses.status else None
        self.plan = plan = self._navigator.plan(
            self._start_s, self.reference.trajectory, target, speed_cap_mps=speed_cap_mps, wind_mps=wind_mps
        )
        if goal:
            self._hold_point = None
        yaw = self._yaw(self.reference.yaw, plan.yaw_rad)
        if plan.trajectory is not self.reference.trajectory or yaw is not self.reference.yaw:
            self._commit(trajectory=plan.trajectory, yaw=yaw)
            self._braked = False
        return plan

    def _progress(self, step: Step, plan: Plan | None, elapsed_s: float) -> None:
        if self._reached:
            self._waited_s += elapsed_s
        elif plan:
            self._reached = plan.arrived or step.point is None or self._passes(step)
        if self._reached and self._waited_s >= step.wait_s:
            self._steps.popleft()
            self._hold_point = step.point or self._hold_point
            self._reached, self._waited_s, self.arrived = False, 0.0, not self._steps

    def _passes(self, step: Step) -> bool:
        """A waypoint that leads straight on to another at its height is not stopped at."""
        following = self._steps[1] if len(self._steps) > 1 else HOLD
        if step.wait_s or not step.point or not following.point or following.down_m not in (None, step.down_m):
            return False
        assert self.reference is not None
        here = self.reference.trajectory.sample(self._start_s)[:2]
        return dist(here, step.point) <= self._config.flight.waypoint_radius_m

    def _yaw(self, yaw: Move, wanted_rad: float | None) -> Move:
        if wanted_rad is None or abs(error_rad := wrap(wanted_rad - yaw.end)) <= YAW_TOLERANCE_RAD:
            return yaw
        if self._start_s >= yaw.rest_s:
            return turn(yaw.end, yaw.end + error_rad, self._start_s)
        left_rad = wrap(wanted_rad - yaw.stopped(self._start_s).end)
        return yaw.stopped(self._start_s) if left_rad * yaw.rate <= 0 else yaw

    def _peer_in_the_way(self, senses: Senses, peers: Sequence[Peer], wanted_down_m: float) -> str:
        """The planner ignores vehicles far above and below, and a climb has no way round them."""
        assert self.reference is not None
        here = self.reference.setpoint(senses.now_s).position_m
        sign = 1 if wanted_down_m > here[2] else -1
        reach_m = abs(wanted_down_m - here[2]) + self._config.planner.vertical_separation_m
        for peer in peers:
            close_m = max(peer.clearance_m, self._config.limits.clearance_m) + CLIMB_MARGIN_M
            near = any(dist(place, here[:2]) < close_m for place in (peer.position_m, *peer.plan_m))
            if near and CLIMB_MARGIN_M < sign * (peer.down_m - here[2]) < reach_m:
                return f"vehicle {peer.vehicle_id} is {'below' if sign > 0 else 'above'}"
        return ""

    def _stop_climb(self, reference: Reference) -> None:
        if (down := reference.down.stopped(self._start_s)) is not reference.down:
            self._commit(down=down)

    def _brake(self, reference: Reference) -> None:
        if not self._braked:
            self._commit(trajectory=self._navigator.brake(self._start_s, reference.trajectory))
            self._braked = True
        assert self.reference is not None
        self._hold_point = self._hold_point or self.reference.trajectory.rest_point

    def _commit(self, trajectory: Trajectory | None = None, down: Move | None = None, yaw: Move | None = None) -> None:
        old = self.reference
        assert old is not None
        self.reference = replace(
            old,
            trajectory=trajectory or old.trajectory,
            down=down or old.down,
            yaw=yaw or old.yaw,
            serial=next(self._serials),
            start_s=self._start_s,
        )
