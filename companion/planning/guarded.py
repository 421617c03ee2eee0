"""The default planner. The guide aims, the heading rule proposes, and the guard decides.

In order, the first that the guard passes flies: the rule's proposal; a turn straight to the aim; the best of the fan;
the trajectory already flying. If none passes, the one that keeps the most distance flies.
"""

import cmath
import math
from dataclasses import replace

import numpy as np

from companion.config.schema import Config
from companion.perception.frames import Points, wrap
from companion.planning.envelope import Envelope
from companion.planning.fan import Horizon
from companion.planning.guard import Guard, Margins, separation_m
from companion.planning.guide import Guide
from companion.planning.options import Options
from companion.planning.proposal import Proposer, gather, pivot
from companion.planning.right_of_way import Lanes
from companion.planning.route_search import Room
from companion.planning.task import Choice, PlanningTask

PROGRESS_RAD = 0.3  # a proposal further off the aim than this makes too little progress
RULE_MARGIN_M = 0.1  # the rule's tangents graze; the guard would refuse them
REACTION_S = 0.8  # on top of a stop: how far ahead the vehicle with right of way still checks
MOVER_GAP_S = 3.0  # above CAUTIOUS_MPS, the nearest mover stays this far away in time
CAUTIOUS_MPS = 2.0
SILENT_GAP_S = 4.0
CREEPING_MPS = 0.6
DAWDLING_SHARE = 0.35  # of the cruise speed
DAWDLING_S = 1.5  # such a mover is put where it will be by then
PARKED_MPS = 0.3
LANE_MARGIN_M = 0.5
SLOW_ERROR_SHARE = 0.3  # of the tracking error, which is taken to remain at low speed
STALLED_M = 1.0
STALLED_S = 10.0
WARY_M = 0.15  # after a stall, gaps must be this much wider, so that the guide tries another
WARY_S = 60.0
EASED_ROOM_M = 0.08  # for range noise
MOST_EASED_M = 0.5

GOAL_BLOCKED = "the goal is inside an obstacle's clearance"
WAITING_FOR = {
    "obstacle": "the way on is too narrow",
    "unseen": "the lidar cannot see the way on",
    "mover": "moving obstacles are in the way",
    "peer": "other vehicles are in the way",
}


class GuardedPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._proposer = Proposer(config.planner.fast_obstacle_share)
        self._guide = Guide()
        self._horizons: dict[tuple[Envelope, float, float], Horizon] = {}
        self.forget()

    def forget(self) -> None:
        self._proposer.forget()
        self._guide.forget()
        self._advanced = (-math.inf, complex(math.inf))  # when and where the vehicle last got anywhere
        self._asked_s = self._wary_until_s = -math.inf

    def choose(self, task: PlanningTask) -> Choice:
        config, now_s = self._config, task.around.time_s
        wanted_m = config.limits.clearance_m + task.margin_m
        error_m = task.margin_m - config.planner.margin_m
        least_m = wanted_m + WARY_M if now_s < self._wary_until_s else wanted_m - (1 - SLOW_ERROR_SHARE) * error_m
        if (goal := _eased(task.goal, task.around.mapped, config.limits.clearance_m, wanted_m)) != task.goal:
            task = replace(task, goal=goal)
        options = self._options(task, Room(least_m, max(wanted_m, least_m)))
        guidance, tolerance_m = options.guidance, config.planner.goal_tolerance_m
        choice = options.stay(tolerance_m) or self._follow_rule(options, wanted_m) or options.fan_out()

        blocked = guidance.blocked or self._stall(task, choice)
        arrived = choice.source == "rest" and abs(task.course.place - task.goal) <= tolerance_m
        if not (blocked or arrived) and choice.source == "rest" and task.speed_mps > 0:
            blocked = GOAL_BLOCKED
        limited_by = choice.limited_by
        if not limited_by and options.task.speed_mps < task.speed_mps:
            limited_by = "narrow" if guidance.speed_share < 1 else "mover"
        return choice._replace(aim=guidance.aim, blocked=blocked, limited_by=limited_by, arrived=arrived)

    def _options(self, task: PlanningTask, room: Room) -> Options:
        config, around, course = self._config, task.around, task.course
        horizon = self._horizon(task)
        still = np.concatenate((around.mapped, task.fence))
        parked = [
            contact.at(around.time_s)
            for contact in around.contacts
            if not contact.peer.manoeuvres and abs(complex(*contact.peer.velocity_mps)) < PARKED_MPS
        ]
        # The fan looks only seconds ahead, so the way round a slow mover is the guide's to find.
        dawdling = [
            complex(*mover.position_m) + velocity * DAWDLING_S + mover.outline[::3]
            for mover in around.movers
            if abs(velocity := complex(*mover.velocity_mps)) < DAWDLING_SHARE * task.cruise_speed_mps
        ]
        obstacles = np.concatenate((still, parked, *dawdling)) if parked or dawdling else still
        guidance = self._guide.advise(around.time_s, course.place, task.goal, obstacles, room)
        margins = Margins(
            config.limits.clearance_m, task.margin_m, config.airframe.radius_m, horizon.stop_s + REACTION_S
        )
        reach_m = max(task.speed_mps, course.top_speed_mps) * float(horizon.ahead_s[-1])
        reach_m = max(reach_m, abs(complex(*task.flying.rest_point) - course.place))
        guard = Guard(around, still, course.place, course.start_s + horizon.ahead_s, reach_m, margins, task.giving_way)
        widths_m = [separation_m(margins, contact) + 2 * task.margin_m + LANE_MARGIN_M for contact in task.given_way_to]
        lanes = Lanes(task.given_way_to, around.time_s, widths_m)
        speed_mps = min(task.cruise_speed_mps * guidance.speed_share, self._speed_among_movers_mps(task))
        if speed_mps < task.speed_mps:
            task = replace(task, speed_mps=speed_mps)
        return Options(task, horizon, guard, guidance, lanes)

    def _speed_among_movers_mps(self, task: PlanningTask) -> float:
        """Where one thing moves, others may that are not yet known to. Never too slow to outrun them, though."""
        around, place, limits = task.around, task.course.place, self._config.limits
        others = [complex(*mover.position_m) for mover in around.movers]
        others += [contact.at(around.time_s) for contact in around.contacts if not contact.heard]
        nearest_m = min((abs(other - place) for other in others), default=math.inf)
        outrunning_mps = 1.3 * limits.max_obstacle_speed_mps
        if around.silent_peers:  # two that dodge each other at speed, with no agreement, can dodge the same way
            least_mps = outrunning_mps if len(around.movers) > around.silent_peers else 0.0
            return max((nearest_m - limits.clearance_m) / SILENT_GAP_S, CREEPING_MPS, least_mps)
        return max(nearest_m / MOVER_GAP_S, CAUTIOUS_MPS, outrunning_mps)

    def _horizon(self, task: PlanningTask) -> Horizon:
        key = (task.envelope, task.cruise_speed_mps, round(max(task.period_s, 0.1), 1))
        if key not in self._horizons:
            if len(self._horizons) >= 4:
                self._horizons.clear()
            self._horizons[key] = Horizon(*key)
        return self._horizons[key]

    def _follow_rule(self, options: Options, wanted_m: float) -> Choice | None:
        task, aim = options.task, options.guidance.aim
        if task.speed_mps == 0 or options.guidance.blocked:
            return None
        place, heading_rad = pivot(task, aim)
        options.aim_turn_rad = wrap(cmath.phase(aim - place) - task.course.final_heading_rad)
        obstacles = gather(task, place, min(abs(aim - place), self._config.lidar.range_m))
        turn_rad = self._proposer.propose(task, obstacles, place, heading_rad, aim, wanted_m + RULE_MARGIN_M).turn_rad
        off_aim_rad = abs(turn_rad - options.aim_turn_rad)
        if off_aim_rad < PROGRESS_RAD and (choice := options.attempt(turn_rad, "rule")):
            return choice
        self._proposer.forget()  # its sides led nowhere
        return options.attempt(options.aim_turn_rad, "fan") if off_aim_rad > 1e-3 else None

    def _stall(self, task: PlanningTask, choice: Choice) -> str:
        """Why the vehicle has got nowhere for a while, if it has not."""
        now_s, (since_s, place) = task.around.time_s, self._advanced
        paused, self._asked_s = now_s - self._asked_s > STALLED_S / 5, now_s
        if paused or choice.source == "rest" or abs(task.course.place - place) > STALLED_M:
            self._advanced = (now_s, task.course.place)
        elif now_s - since_s > STALLED_S:
            if choice.limited_by == "obstacle":
                self._wary_until_s = now_s + WARY_S
            return WAITING_FOR.get(choice.limited_by, "")
        return ""


def _eased(goal: complex, obstacles: Points, clearance_m: float, wanted_m: float) -> complex:
    """A goal that keeps the clearance but not the margin is met a little further out."""
    if len(obstacles) == 0:
        return goal
    away = goal - complex(obstacles[np.abs(obstacles - goal).argmin()])
    short_m = wanted_m + EASED_ROOM_M - abs(away)
    if 0 < short_m <= MOST_EASED_M and abs(away) > clearance_m - EASED_ROOM_M:
        return goal + away / abs(away) * short_m
    return goal
