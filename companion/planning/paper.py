"""The paper's planner: the heading rule alone, with a start from rest and a stop at the goal."""

import cmath
import math

from companion.config.schema import Config
from companion.planning.manoeuvre import brake, steer
from companion.planning.proposal import Proposer, gather, joined, pivot
from companion.planning.task import Choice, PlanningTask

HOLD_S = 1.5  # unchecked, so no longer than a planner may be late
SLOW_SHARE = 0.5
TANGENT_MARGIN_M = 0.3  # turns lag, and a path that grazes the clearance would cut into it


class PaperPlanner:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._proposer = Proposer(config.planner.fast_obstacle_share)

    def forget(self) -> None:
        self._proposer.forget()

    def choose(self, task: PlanningTask) -> Choice:
        if task.pursuit:  # the rule knows only goals
            task = task._replace(speed_mps=min(task.speed_mps, abs(task.pursuit.velocity)))
        course, flying = task.course, task.flying
        if task.ends_at(task.goal, self._config.planner.goal_tolerance_m):
            return Choice(flying, "rest" if course.resting else "rule", aim=task.goal, arrived=course.resting)
        if task.speed_mps == 0:
            return Choice(brake(flying, course.start_s, task.envelope), "kept")
        place, heading_rad = pivot(task, task.goal)
        clearance_m = (
            task.margins.clearance_m + (task.margins.configured_m + task.margins.tracking_m) + TANGENT_MARGIN_M
        )
        distance_m = abs(task.goal - course.place)
        # What lies beyond the goal is not in the way.
        obstacles = gather(task, place, min(distance_m + clearance_m, self._config.lidar.range_m))
        obstacles = joined(obstacles, place, 2 * self._config.limits.clearance_m)
        decision = self._proposer.propose(task, obstacles, place, heading_rad, task.goal, clearance_m)
        # A sharp turn at cruise speed swings wide of the tangent, so the vehicle slows for it.
        to_turn_rad = 0.0 if course.resting else course.final_heading_rad + decision.turn_rad - course.heading[0, 0]
        share = SLOW_SHARE if decision.squeezed else max(math.cos(min(abs(to_turn_rad), math.pi)), SLOW_SHARE)
        speed_mps = min(task.speed_for(distance_m), task.speed_mps * share)
        hold_s = max(HOLD_S, 2.5 * task.period_s)
        bearing_error_rad = course.final_heading_rad + decision.turn_rad - cmath.phase(task.goal - place)
        target = task.goal if math.cos(bearing_error_rad) > 0.99 else None
        trajectory = steer(course, task.envelope, decision.turn_rad, speed_mps, hold_s, target)
        if trajectory is None:  # wait for the curves under way to make room
            trajectory = steer(course, task.envelope, 0.0, course.final_speed_mps, hold_s, target)
            return Choice(trajectory or flying, "kept", "envelope", task.goal)
        return Choice(trajectory, "rule", aim=task.goal)
