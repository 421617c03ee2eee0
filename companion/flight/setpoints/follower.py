"""Turns the task's intent into references.

The lidar sees one plane, so for a goal the vehicle does one thing at a time: it stops, changes its height at rest, and
only then lets the planner fly it to the point. A velocity or a moving target cannot wait for that, and changes height
on the way. So does a vehicle that keeps its distance from a floor or a ceiling. With nowhere to go, the vehicle holds
the place where it stopped. The planner runs then too, and dodges whatever comes near.
"""

from collections.abc import Sequence
from math import dist, hypot, inf
from typing import NamedTuple

from companion.config.schema import Config
from companion.flight.setpoints.chain import ReferenceChain
from companion.flight.setpoints.headroom import Headroom
from companion.flight.setpoints.level import LevelKeeper
from companion.flight.setpoints.move import climb
from companion.flight.setpoints.reference import Reference
from companion.flight.setpoints.steering import kept_down, steered_down, steered_yaw
from companion.flight.state.frame import Point
from companion.flight.state.traffic import peer_in_the_way
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.task import Intent, Progress
from companion.flight.tick import StreamReport
from companion.perception.peers import Peer
from companion.planning.navigator import Navigator
from companion.planning.plan import Plan
from companion.planning.pursuit import STILL_MPS

HEIGHT_TOLERANCE_M = 0.15
CLIMB_AHEAD_S = 2.0  # a rate of climb is checked for peers this far ahead
SURFACE_AHEAD_S = 0.1  # a tick
SAME_GOAL_M = 0.5  # a goal shifts a little as PX4 corrects its estimate
ARRIVAL_SLACK_M = 0.3  # the plan ends first. The vehicle has arrived once PX4's own position has followed this near
SLACK_SHARE = 0.75  # of the radius in which a waypoint is passed, by which the plan may miss it
ARRIVED_BELOW_MPS = 0.3  # a vehicle that is only swinging through its goal has not
SETTLED_M = 0.1  # from the plan's end. PX4 overshoots it by up to 0.4 m, and is slow at the turning point too
SETTLING_S = 3.0  # after the plan's end an overshoot is over, and gusts must not put off the arrival for ever


class Step(NamedTuple):
    plan: Plan | None = None  # only if this tick planned
    progress: Progress | None = None  # None while the vehicle is not at the intent's height


class _Line(NamedTuple):
    """The line to keep to."""

    start: Point
    end: Point


class Follower:
    def __init__(self, config: Config, navigator: Navigator) -> None:
        self.plan: Plan | None = None  # the latest, while it applies
        self.climbing = False
        self.obstruction = ""  # why the task is not getting on
        self._config, self._navigator = config, navigator
        self._chain, self._levels = ReferenceChain(), LevelKeeper()
        self._arrival_m = config.planner.goal_tolerance_m + ARRIVAL_SLACK_M
        self._hold_point: Point | None = None
        self._line: _Line | None = None
        self._takeoff_down_m: float | None = None
        self._braked = False
        self._steered_s = -inf

    @property
    def reference(self) -> Reference | None:
        return self._chain.newest

    @property
    def late_plans(self) -> int:
        return self._chain.late_plans

    @property
    def finishes_takeoff(self) -> bool:
        return self._takeoff_down_m is not None

    @property
    def is_level(self) -> bool:
        return not self.climbing and (self.reference is None or self._chain.start_s >= self.reference.down.rest_s)

    def begin_tick(self, stream: StreamReport, start_s: float) -> None:
        """This tick's changes take effect at `start_s`."""
        if self._chain.begin_tick(stream, start_s):
            self._braked = False

    def anchor(self, vehicle: VehicleState, engagement: int) -> None:
        """Starts afresh, at rest where the vehicle is."""
        pose = vehicle.pose
        assert pose is not None
        self._chain.anchor(pose, pose.yaw_rad - vehicle.frame.heading_rad, engagement)
        self._hold_point, self._levels.asked_m = (pose.north_m, pose.east_m), None
        self.plan, self._line, self._braked, self.climbing = None, None, True, False

    def engage(self, engagement: int) -> None:
        """Takes control again along the reference that was flying."""
        self._chain.engage(engagement)

    def let_go(self) -> None:
        self._chain.end()
        self.plan = self._takeoff_down_m = None
        self.obstruction, self.climbing = "", False

    def finish_takeoff(self, down_m: float) -> None:
        """Goes to this level before the task, unless another height or a peer comes in the way."""
        if abs(self._current.down.end - down_m) > HEIGHT_TOLERANCE_M:
            self._takeoff_down_m = down_m

    def keep_height(self) -> None:
        """Gives up the rest of a take-off."""
        self._takeoff_down_m = None

    def hold_at(self, point: Point) -> None:
        self._hold_point = point

    def stop(self, now_s: float, peers: Sequence[Peer], blind: bool = False) -> bool:
        """Brakes on every axis, and says whether the reference has come to rest."""
        self._steered_s, self.plan, self.obstruction = now_s, None, ""
        blind = blind and self.is_level  # what it saw lay in one plane
        self._stop_climb()
        self._brake(peers, blind)
        return now_s >= self._current.rest_s

    def follow(self, intent: Intent, vehicle: VehicleState, peers: Sequence[Peer], scanned: bool) -> Step:
        """One tick, short of landing. The planner runs only on a new scan."""
        follows_terrain = self._config.flight.follow_terrain or intent.over_terrain
        headroom = Headroom.of(self._config, vehicle, follows_terrain)
        self._levels.update(headroom, bool(vehicle.surfaces.trouble), follows_terrain)
        here_m = self._current.down.sample(self._chain.start_s)[0]
        cap_mps = headroom.speed_cap_mps(here_m, self._config.limits.max_speed_mps)
        if cap_mps < intent.speed_mps:
            intent = intent._replace(speed_mps=cap_mps)
        if intent.velocity_mps is None:
            step = self._go_to(intent, vehicle, peers, scanned)
        else:
            step = self._steer(intent, vehicle, peers, scanned)
        self.obstruction = self.obstruction or intent.hindrance or (self.plan.blocked if self.plan else "")
        yaw = steered_yaw(self._current.yaw, self._chain.start_s, intent, self.plan, vehicle.frame.heading_rad)
        if yaw is not self._current.yaw:
            self._chain.extend(yaw=yaw)
        return step

    def _steer(self, intent: Intent, vehicle: VehicleState, peers: Sequence[Peer], scanned: bool) -> Step:
        assert intent.velocity_mps is not None
        self.keep_height()
        self._steered_s, self.climbing, self.obstruction = vehicle.now_s, False, ""
        here = self._current.setpoint(vehicle.now_s).position_m
        wanted_m = here[2] + CLIMB_AHEAD_S * intent.vd_mps if intent.down_m is None else intent.down_m
        if abs(wanted_m - here[2]) > HEIGHT_TOLERANCE_M:
            self.obstruction = peer_in_the_way(self._config, peers, here, wanted_m)
        self._levels.asked_m = None
        vertical = Intent() if self.obstruction else intent
        down = steered_down(self._config, self._current.down, self._chain.start_s, vertical, vehicle, self._levels)
        if down is not self._current.down:
            self._chain.extend(down=down)
        moves = intent.point is not None or hypot(*intent.velocity_mps) > STILL_MPS
        return Step(self._fly(vehicle, peers, scanned, intent if moves else Intent(speed_mps=intent.speed_mps)))

    def _go_to(self, intent: Intent, vehicle: VehicleState, peers: Sequence[Peer], scanned: bool) -> Step:
        now_s = vehicle.now_s
        elapsed_s, self._steered_s = now_s - self._steered_s, now_s
        if intent.down_m is not None:
            self.keep_height()
        down_m = self._takeoff_down_m if intent.down_m is None else intent.down_m
        flown_m = self._current.down.end
        level_m = self._levels.level_of(flown_m)
        wanted_m = level_m if down_m is None else down_m
        off_level, to_m = abs(wanted_m - level_m) > HEIGHT_TOLERANCE_M, self._levels.flown_for(wanted_m).down_m
        self.obstruction = ""
        if off_level or self.climbing:
            here = self._current.setpoint(now_s).position_m
            self.obstruction = peer_in_the_way(self._config, peers, here, to_m)
        if self.obstruction or not (off_level or self.climbing):
            self.keep_height()
        if self.climbing:
            self._climb_on(now_s, cut_short=off_level or bool(self.obstruction) or down_m is None)
            return Step()
        if off_level and not self.obstruction:
            self._begin_climb(now_s, peers, wanted_m, to_m)
            return Step()
        self._keep_level(now_s, peers)
        plan = self._fly(vehicle, peers, scanned, intent._replace(point=None) if off_level else intent)
        return Step(plan, None if off_level else self._progress(intent, vehicle, plan, elapsed_s))

    def _progress(self, intent: Intent, vehicle: VehicleState, plan: Plan | None, elapsed_s: float) -> Progress:
        return Progress(
            reached=self._has_reached(intent, vehicle, plan),
            elapsed_s=elapsed_s,
            place=self._current.trajectory.sample(self._chain.start_s)[:2],
            yaw_rad=vehicle.pose.yaw_rad if vehicle.pose else 0.0,
            goal_is_taken=bool(intent.point and self.plan and self.plan.goal_is_taken),
        )

    @property
    def _current(self) -> Reference:
        assert self._chain.newest is not None
        return self._chain.newest

    def _keep_level(self, now_s: float, peers: Sequence[Peer]) -> None:
        down, start_s = self._current.down, self._chain.start_s
        if (level := self._levels.kept(down.sample(start_s)[0])) is None:
            return
        here = self._current.setpoint(now_s).position_m
        if abs(level.down_m - here[2]) > HEIGHT_TOLERANCE_M and peer_in_the_way(
            self._config, peers, here, level.down_m
        ):
            level = self._levels.headroom.nearest(level._replace(down_m=here[2], vd_mps=0.0))
        if (kept := kept_down(self._config, down, start_s, level)) is not down:
            self._chain.extend(down=kept)

    def _begin_climb(self, now_s: float, peers: Sequence[Peer], level_m: float, to_m: float) -> None:
        """To the task's `level_m`, which is flown at `to_m`."""
        if self.stop(now_s, peers):
            self._chain.extend(down=climb(self._config, self._current.down.end, to_m, self._chain.start_s))
            self.climbing, self._levels.asked_m = True, level_m if self._levels.headroom.is_measured else None

    def _climb_on(self, now_s: float, cut_short: bool) -> None:
        down = self._current.down
        if cut_short:
            self._stop_climb()
        elif self._levels.headroom.is_measured:  # a surface may have come into range on the way
            self._levels.asked_m = self._levels.level_of(down.end)
            if self._levels.headroom.bars(down.stopped(self._chain.start_s + SURFACE_AHEAD_S).end, down.rate):
                self._chain.extend(down=down.stopped(self._chain.start_s))
        if now_s >= self._current.down.rest_s:
            self.climbing = False
            self._navigator.forget()  # what it saw lay in another plane

    def _fly(self, vehicle: VehicleState, peers: Sequence[Peer], scanned: bool, intent: Intent) -> Plan | None:
        """In the plane."""
        goal, holds = intent.point, intent.point is None and intent.velocity_mps is None
        if holds and self._hold_point is None:
            self._brake(peers)
        if not scanned:
            return None
        self._line = self._line_to(goal) if goal and intent.velocity_mps is None else None
        self.plan = plan = self._navigator.plan(
            self._chain.start_s,
            self._current.trajectory,
            self._hold_point if holds else goal,
            velocity_mps=intent.velocity_mps,
            line_start=intent.line_start or (self._line and self._line.start),
            holds_line=intent.line_start is not None,
            goal_slack_m=SLACK_SHARE * self._passing_m(intent),
            speed_cap_mps=intent.speed_mps,
            wind_mps=vehicle.status.wind_mps if vehicle.status else None,
            accuracy_m=vehicle.estimate.accuracy.horizontal_m if vehicle.estimate else 0.0,
        )
        if not holds:
            self._hold_point, self._braked = None, False
        if plan.trajectory is not self._current.trajectory:
            self._chain.extend(trajectory=plan.trajectory)
            self._braked = False
        return plan

    def _line_to(self, goal: Point) -> _Line:
        """It begins where the vehicle was when it got the goal."""
        if self._line and dist(self._line.end, goal) <= SAME_GOAL_M:
            return self._line._replace(end=goal)
        return _Line(self._current.trajectory.sample(self._chain.start_s)[:2], goal)

    def _has_reached(self, intent: Intent, vehicle: VehicleState, plan: Plan | None) -> bool:
        if plan is None or vehicle.pose is None or vehicle.georeference_in_doubt:
            return False
        if intent.point is None:
            return True
        near = dist(vehicle.pose[1:3], intent.point) <= self._arrival_m
        ended = plan.trajectory
        settled = dist(vehicle.pose[1:3], ended.rest_point) <= SETTLED_M or vehicle.now_s >= ended.rest_s + SETTLING_S
        if plan.arrived and near and settled and vehicle.speed_mps < ARRIVED_BELOW_MPS:
            return True
        if not intent.passes:
            return False
        here = self._current.trajectory.sample(self._chain.start_s)[:2]
        return min(dist(here, intent.point), dist(vehicle.pose[1:3], intent.point)) < self._passing_m(intent)

    def _passing_m(self, intent: Intent) -> float:
        """Within this of its point, the way leads on."""
        return (intent.radius_m or self._config.flight.waypoint_radius_m) if intent.passes else 0.0

    def _stop_climb(self) -> None:
        if (down := self._current.down.stopped(self._chain.start_s)) is not self._current.down:
            self._chain.extend(down=down)
            self._levels.asked_m = None

    def _brake(self, peers: Sequence[Peer], blind: bool = False) -> None:
        if not self._braked:
            stopping = self._navigator.brake(self._chain.start_s, self._current.trajectory, peers, blind)
            self._chain.extend(trajectory=stopping)
            self._braked = True
        self._hold_point = self._hold_point or self._current.trajectory.rest_point
