"""The default planner. The guide aims, the governor sets the speed, the heading rule proposes, and the guard decides.

In order, the first that the guard passes flies: the rule's proposal; a turn straight to the aim; the best of the fan.
If none passes, the guard's constraints rank the fan and the trajectory already flying. A velocity, or a
moving target in plain sight, takes the place of the first two.
"""

import cmath
import math
from functools import lru_cache, partial

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import Points, distance_m, wrap
from companion.planning.fence import Fence
from companion.planning.governor.governor import Governor
from companion.planning.governor.shadows import ShadowBound
from companion.planning.guard.fan import Horizon, shortest_hold_s
from companion.planning.guard.guard import Guard, Hazards
from companion.planning.guard.options import Options
from companion.planning.guard.traffic import peer_discs, separation_m
from companion.planning.guide.guidance import Guidance
from companion.planning.guide.guide import GAP_SPARE_M, Guide
from companion.planning.guide.progress import ProgressWatch
from companion.planning.limits import rounded_up
from companion.planning.margins import CREEP_MPS
from companion.planning.proposal import Proposer, gather, pivot
from companion.planning.pursuit import AHEAD_S, STILL_MPS, capped, slid
from companion.planning.right_of_way import Lanes
from companion.planning.task import Choice, PlanningTask

PROGRESS_RAD = 0.3  # a proposal further off the aim than this makes too little progress
RULE_MARGIN_M = 0.1  # the rule's tangents graze; the guard would refuse them
REACTION_S = 0.8  # on top of a stop: how far ahead the vehicle with right of way still checks
LANE_MARGIN_M = 0.5
EASED_ROOM_M = 0.08  # for range noise
MOST_EASED_M = 0.5
BACK_INSIDE_SHARE = 0.5  # of the way in to the geofence's margin, from where the task goes on
SPEED_STEP_MPS = 0.25
SLIDE_STOP_SHARE = 0.6  # a stop covers as much ground as half its time at full speed; the rest is in hand
DETOUR_M = 0.5  # how much further out than its aim the way back in may lead

_horizon = lru_cache(maxsize=8)(Horizon)
_shadow_bound = lru_cache(maxsize=8)(ShadowBound)


class GuardedPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._proposer = Proposer(config.planner.fast_obstacle_share)
        self._guide = Guide()
        self.forget()

    def forget(self) -> None:
        self._proposer.forget()
        self._guide.forget()
        self._governor, self._progress = Governor(self._config), ProgressWatch()

    def choose(self, asked: PlanningTask) -> Choice:
        config, tolerance_m = self._config, self._config.planner.goal_tolerance_m
        returning = _returning(asked)
        task = returning or asked._replace(goal=_eased(asked.goal, asked.around.mapped, asked))
        blind_s = rounded_up(task.period_s + task.latency_s, 0.05)
        mover_mps = config.limits.max_obstacle_speed_mps
        shadows = _shadow_bound(task.envelope, task.cruise_speed_mps, blind_s, config.airframe.radius_m, mover_mps)
        guidance, deflected_by = self._advise(task, shadows)
        if task.pursuit and guidance.velocity is None:  # round an obstacle, no faster than the target needs
            needed_mps = rounded_up(max(abs(task.pursuit.velocity), CREEP_MPS), SPEED_STEP_MPS)
            task = task._replace(speed_mps=min(task.speed_mps, needed_mps))
        limit, cautious = self._governor.speeds(task, guidance, shadows)

        options = _options(task._replace(speed_mps=cautious.speed_mps), guidance, asked.fence, limit.speed_mps)
        if task.pursuit and guidance.velocity is not None:
            choice = options.pursue(guidance.velocity, task.pursuit.arrives_in_s) or options.fan_out(limit.speed_mps)
            slowed = abs(task.pursuit.velocity) > cautious.speed_mps + STILL_MPS
            limited_by = choice.limited_by or deflected_by or (cautious.name if slowed else "intent")
            return options.fit_for_a_stall(choice)._replace(aim=guidance.aim, limited_by=limited_by)
        choice = options.stay(tolerance_m) or self._follow_rule(options) or options.fan_out(limit.speed_mps)

        at_rest = choice.source == "rest" and not returning
        arrived = at_rest and abs(task.course.place - task.goal) <= tolerance_m
        short_of_goal = at_rest and not (arrived or choice.limited_by) and task.speed_mps > 0
        choice = options.fit_for_a_stall(choice)._replace(
            aim=guidance.aim,
            blocked=guidance.blocked or (_why_short(task) if short_of_goal else ""),
            limited_by=choice.limited_by or cautious.name,
            arrived=arrived,
            goal_is_taken=guidance.goal_is_shut_in or (short_of_goal and not guidance.blocked),
        )
        return self._progress.update(asked, choice)

    def _advise(self, task: PlanningTask, shadows: ShadowBound) -> tuple[Guidance, str]:
        """Also gives what a wanted velocity had to slide along, if anything."""
        pursuit, place = task.pursuit, task.course.place
        if pursuit is None or pursuit.routes:
            guidance = self._guide.advise(task, shadows)
            if pursuit is None or guidance.field or guidance.blocked or not guidance.final:
                return guidance, ""
        wanted = capped(pursuit.velocity, task.speed_mps)
        if pursuit.arrives_in_s < math.inf:  # the way to it is in plain sight, and what lies beyond does not matter
            return Guidance(pursuit.goal, final=False, velocity=wanted), ""
        stop_s = float(task.envelope.duration_s(0.0, abs(wanted), 0.0))
        free_for_s = task.period_s + task.latency_s + shortest_hold_s(task.period_s) + SLIDE_STOP_SHARE * stop_s
        free_along = partial(slid, wanted, keep_m=task.margins.keep_m(abs(wanted)), free_for_s=free_for_s)
        obstacles, edges = task.around.mapped - place, task.fence.points_near(place) - place
        velocity = free_along(np.concatenate((obstacles, edges)))
        by_fence = len(edges) and velocity != wanted and free_along(obstacles) == wanted
        deflected_by = "" if velocity == wanted else "geofence" if by_fence else "obstacle"
        return Guidance(place + velocity * AHEAD_S, final=False, velocity=velocity), deflected_by

    def _follow_rule(self, options: Options) -> Choice | None:
        task, aim = options.task, options.guidance.aim
        if task.speed_mps == 0 or options.guidance.blocked:
            return None
        place, heading_rad = pivot(task, aim)
        options.aim_turn_rad = wrap(cmath.phase(aim - place) - task.course.final_heading_rad)
        obstacles = gather(task, place, min(abs(aim - place), self._config.lidar.range_m))
        keep_m = task.margins.keep_m(task.speed_mps) + RULE_MARGIN_M
        turn_rad = self._proposer.propose(task, obstacles, place, heading_rad, aim, keep_m).turn_rad
        off_aim_rad = abs(turn_rad - options.aim_turn_rad)
        if off_aim_rad < PROGRESS_RAD and (choice := options.attempt(turn_rad, "rule")):
            return choice
        self._proposer.forget()  # its sides led nowhere
        return options.attempt(options.aim_turn_rad, "fan") if off_aim_rad > 1e-3 else None


def _options(task: PlanningTask, guidance: Guidance, fence: Fence, limit_mps: float) -> Options:
    around, course, margins = task.around, task.course, task.margins
    key = (task.envelope, task.cruise_speed_mps, round(max(task.period_s, 0.1), 1))
    horizon = _horizon(*key)
    if (flying_s := task.flying.rest_s - course.start_s) > horizon.ahead_s[-1]:  # the cruise speed has just fallen
        horizon = _horizon(*key, math.ceil(flying_s))
    times_s = course.start_s + horizon.ahead_s
    ours_for_s = [math.inf if gives_way else horizon.stop_s + REACTION_S for gives_way in task.giving_way]
    depth_m = fence.depth_m(course.place, 1.0)
    peers = peer_discs(around.contacts, times_s, margins, ours_for_s) if around.contacts else None
    outside_m = 0.0 if depth_m >= 0 else DETOUR_M - min(depth_m, fence.depth_m(guidance.aim, 1.0))
    hazards = Hazards.of(around, times_s, margins, peers, fence)._replace(outside_m=outside_m)
    reach_m = max(limit_mps, course.top_speed_mps) * float(horizon.ahead_s[-1])
    guard = Guard(hazards, margins, course.place, horizon.ahead_s, reach_m)
    both_margins_m = 2 * margins.margin_m(task.speed_mps)
    widths_m = [separation_m(margins, contact) + both_margins_m + LANE_MARGIN_M for contact in task.given_way_to]
    return Options(task, horizon, guard, guidance, Lanes(task.given_way_to, around.time_s, widths_m))


def _why_short(task: PlanningTask) -> str:
    keep_m = task.margins.keep_m(task.cruise_speed_mps) + EASED_ROOM_M
    if task.fence.depth_m(task.goal, keep_m) < min(keep_m, distance_m(task.goal, task.around.mapped)):
        return "the goal is nearer to the geofence than the clearance"
    return "the goal is inside an obstacle's clearance"


def _returning(task: PlanningTask) -> PlanningTask | None:
    """From outside the geofence, the goal is the nearest place well inside it, and its edge is nothing to go round."""
    if not task.fence:
        return None
    place, keep_m = task.course.place, task.margins.keep_m(task.cruise_speed_mps) + EASED_ROOM_M
    if (depth_m := task.fence.depth_m(place, keep_m)) >= BACK_INSIDE_SHARE * keep_m:
        return None
    inside = task.fence.way_in(place, keep_m)
    if depth_m >= BACK_INSIDE_SHARE * task.fence.depth_m(inside, keep_m):
        return None
    return task._replace(goal=inside, line_start=None, fence=Fence(), pursuit=None)


def _eased(goal: complex, obstacles: Points, task: PlanningTask) -> complex:
    """A goal that keeps the clearance but not the margin is met a little further out."""
    if len(obstacles) == 0:
        return goal
    margins = task.margins
    away = goal - obstacles.item(np.abs(obstacles - goal).argmin())
    short_m = margins.keep_m(task.course.top_speed_mps) + GAP_SPARE_M + EASED_ROOM_M - abs(away)
    if not (0 < short_m <= MOST_EASED_M and abs(away) > margins.clearance_m - EASED_ROOM_M):
        return goal
    eased = goal + away / abs(away) * short_m
    return eased if distance_m(eased, obstacles) > abs(away) else goal  # not into the other wall of a passage
