"""Perception and planning behind one door: scans in, trajectories out."""

import cmath
import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import Pair, pair, wrap
from companion.perception.peers import Peer
from companion.perception.surfaces import UNMEASURED, Surfaces
from companion.perception.surroundings import Perception, Surroundings
from companion.perception.world.free_space import FREE_FOR_S
from companion.planning.envelope import Envelope
from companion.planning.fence import Fence
from companion.planning.governor.lean import LeanGauge
from companion.planning.governor.open_air import Circumstances, cruise_bounds, widest_view
from companion.planning.guard.braking import safest_stop
from companion.planning.guard.guard import NARROWEST_VIEW_RAD
from companion.planning.guarded import GuardedPlanner
from companion.planning.limits import SpeedBounds, rank_speed_mps
from companion.planning.manoeuvre import brake
from companion.planning.margins import CREEP_MPS, MarginBudget
from companion.planning.paper import PaperPlanner
from companion.planning.plan import Plan
from companion.planning.pursuit import Pursuit
from companion.planning.right_of_way import is_in_play, must_give_way
from companion.planning.task import Choice, PlanningTask
from companion.planning.trajectory import Trajectory
from drivers.data.pose import Pose
from drivers.data.scan import Scan

TIMING_SCANS = 9  # period and latency are medians: one late scan is the health monitor's business
PEER_WARNING_S = 5.0
OUT_OF_SIGHT_S = 2.0
ASIDE_MPS = 2.0  # the most at which a blind vehicle leaves a mover's way
DRIFT_S = 0.7  # smooths the tracking error over a few scans


class Navigator:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._perception = Perception(config)
        paper = config.planner.name == "paper"
        self._planner = PaperPlanner(config) if paper else GuardedPlanner(config)
        self._fence = Fence()
        self._cruise_bounds = lru_cache(maxsize=64)(partial(cruise_bounds, config))  # a configuration is slow to hash
        self._rank_speed_mps = rank_speed_mps(config)
        self._view = widest_view(config.lidar.masked_deg)
        self._budget, self._lean = MarginBudget(config), LeanGauge(config.airframe)
        self._envelope = Envelope.of(config.airframe, config.limits, config.limits.max_wind_mps, brisk=not paper)
        self._periods_s: deque[float] = deque([1 / config.lidar.rate_hz], maxlen=TIMING_SCANS)
        self._latencies_s: deque[float] = deque(maxlen=TIMING_SCANS)
        self._around: Surroundings | None = None
        self._pose: Pose | None = None
        self._drift = 0j
        self._margins = self._budget.margins(0.0, self._rank_speed_mps)
        closing_m = 2 * config.limits.max_speed_mps * PEER_WARNING_S + config.limits.clearance_m
        self.peer_range_m = max(config.lidar.range_m, closing_m)

    def add_pose(self, pose: Pose) -> None:
        self._pose = pose
        self._perception.add_pose(pose)
        self._lean.add(pose)

    def set_fence(self, fences: Sequence[Sequence[Pair]], keep_out: Sequence[Sequence[Pair]] = ()) -> None:
        self._fence = Fence(fences, keep_out)

    def forget(self) -> None:
        """Drop the map and the route, and keep the fence."""
        self._perception.world.forget()
        self._planner.forget()

    def note_heading_jump(self, time_s: float, jump_rad: float) -> None:
        """Drop all that was placed by a heading that has since jumped."""
        self._perception.note_heading_jump(time_s, jump_rad)
        self._planner.forget()

    def observe(
        self,
        scan: Scan,
        ground_down_m: float,
        peers: Sequence[Peer],
        surfaces: Surfaces = UNMEASURED,
        unplaced_peers: int = 0,
    ) -> Surroundings:
        """Take in one scan. At least one pose must have come before it."""
        before = self._around
        self._around = self._perception.observe(scan, ground_down_m, peers, surfaces, unplaced_peers)
        if before is not None and self._around.time_s > before.time_s:
            self._periods_s.append(self._around.time_s - before.time_s)
        return self._around

    def plan(
        self,
        start_s: float,
        flying: Trajectory,
        goal: Pair | None,
        *,
        velocity_mps: Pair | None = None,
        line_start: Pair | None = None,
        holds_line: bool = False,
        goal_slack_m: float = 0.0,
        speed_cap_mps: float = math.inf,
        wind_mps: float | None = None,
        accuracy_m: float = 0.0,
    ) -> Plan:
        """Plan on the last scan observed. The result equals `flying` up to `start_s`. A hold is a goal too.

        `velocity_mps` makes the goal a moving target, which may stand still for now. With no goal it is to be flown.
        """
        config, around = self._config, self._around
        if around is None:
            raise ValueError("there is no scan to plan on")
        self._latencies_s.append(max(start_s - around.time_s, 0.0))
        period_s, wind_mps = _median(self._periods_s), max(config.limits.max_wind_mps, wind_mps or 0.0)
        latency_s = _median(self._latencies_s)
        now = Circumstances(around.sweep.height_m, period_s, latency_s, wind_mps, self._lean.extra_lean)
        bounds = self._cruise_bounds(now.rounded())
        if wind_mps != self._envelope.wind_mps:
            self._envelope = replace(self._envelope, wind_mps=wind_mps)
        self._measure_error(start_s, flying)
        self._margins = self._budget.margins(accuracy_m, bounds.cruise_speed_mps)

        course, target = flying.onward(start_s), None if goal is None else complex(*goal)
        speed_mps = max(min(bounds.cruise_speed_mps, speed_cap_mps), 0.0)
        blocked = f"no speed is safe: {bounds.remedy}" if bounds.remedy else ""
        pursuit, allowed = None, target is None or self._fence.allows(target)
        if not allowed and (line_start or velocity_mps):  # a place that is only being held is nobody's goal
            blocked = "the goal is outside the fence"
        if allowed and velocity_mps:
            pursuit = Pursuit.of(course, self._envelope, target, complex(*velocity_mps), speed_mps)
            target = pursuit.goal
        elif target is None or not allowed:
            target = complex(*self.brake(start_s, flying).rest_point)
        giving_way = [not c.heard or must_give_way(config.id, self._rank_speed_mps, c.peer) for c in around.contacts]
        task = PlanningTask(
            flying=flying,
            course=course,
            goal=target,
            line_start=complex(*line_start) if line_start and allowed else None,
            around=around,
            fence=self._fence,
            giving_way=giving_way,
            envelope=self._envelope,
            cruise_speed_mps=bounds.cruise_speed_mps,
            speed_mps=speed_mps,
            period_s=period_s,
            latency_s=latency_s,
            margins=self._margins,
            pursuit=pursuit,
            drift=self._drift,
            holds_line=holds_line,
            goal_slack_m=goal_slack_m,
        )
        choice = self._planner.choose(task)
        if choice.doubts_map:
            self._perception.world.forget_old(OUT_OF_SIGHT_S, beyond_m=2 * self._margins.keep_m(0.0))

        arrived = choice.arrived and allowed
        yaw_rad = None
        if self._view is not None and choice.aim is not None and abs(choice.aim - course.place) > 0.5:
            yaw_rad = wrap(cmath.phase(choice.aim - course.place) - self._view.middle_rad)
        return Plan(
            trajectory=choice.trajectory,
            source=choice.source,
            arrived=arrived,
            blocked="" if arrived else blocked or choice.blocked,
            limited_by=choice.limited_by or ("speed_cap" if speed_mps < bounds.cruise_speed_mps else bounds.decided_by),
            bounds=bounds,
            aim_m=None if choice.aim is None else pair(choice.aim),
            yields_to=tuple(
                contact.peer.vehicle_id
                for contact in task.given_way_to
                if is_in_play(contact, start_s, course.place, course.velocity)
            ),
            tracking_error_m=self._budget.tracking_error_m,
            yaw_rad=yaw_rad,
            yaw_slack_rad=max(self._view.width_rad - NARROWEST_VIEW_RAD, 0.0) / 2 if self._view else 0.0,
            evading=choice.evading,
            no_nearer_s=choice.no_nearer_s,
            poor_sight=_poor_sight(task, choice, bounds),
            goal_is_taken=choice.goal_is_taken,
        )

    def brake(self, start_s: float, flying: Trajectory, peers: Sequence[Peer] = (), blind: bool = False) -> Trajectory:
        """The soonest stop that is as clear as any of what was last seen, and of `peers`. It needs no scan.

        A vehicle that is sound but `blind` may move out of a mover's way first.
        """
        if self._around is None or self._pose is None:
            return brake(flying, start_s, self._envelope)
        contacts = self._perception.expected(start_s, self._pose.down_m, peers)
        recent = start_s - self._around.time_s < FREE_FOR_S / 2
        aside_mps = min(self._margins.cruise_mps, ASIDE_MPS) if blind and recent else 0.0
        around = self._around
        if blind and len(around.movers) + len(around.hiding) > 0:  # elsewhere a suspect is likelier to be noise
            around = replace(around, movers=around.movers + self._perception.suspected(around.sweep))
        return safest_stop(flying, start_s, self._envelope, around, contacts, self._fence, self._margins, aside_mps)

    def _measure_error(self, start_s: float, flying: Trajectory) -> None:
        if (pose := self._pose) is not None:
            planned = flying.sample(pose.time_s)
            error = complex(pose.north_m - planned.north_m, pose.east_m - planned.east_m)
            self._drift += (error - self._drift) * min(self._periods_s[-1] / DRIFT_S, 1.0)
            self._budget.compare(pose)
            self._budget.measure(start_s, abs(error), math.hypot(planned.vn_mps, planned.ve_mps))


def _poor_sight(task: PlanningTask, choice: Choice, bounds: SpeedBounds) -> str:
    if choice.overruns:
        return "it cannot stop within what it has seen"
    ahead = 0 if choice.aim is None else choice.aim - task.course.place
    if choice.source == "rest" or ahead == 0:
        return ""
    if bounds.decided_by == "sight" and bounds.cruise_speed_mps <= CREEP_MPS:
        return "it meets the ground too near for any speed to be safe from movers"
    over = choice.limited_by == "unseen" and task.around.world.free.looks_over(np.array([ahead / abs(ahead)]))[0]
    return "a tailwind tilts it over low obstacles" if over else ""


def _median(values: deque[float]) -> float:
    return sorted(values)[len(values) // 2]
