"""Keeping to a mission's line: the place on it that the guide is to head for, in place of the distant goal.

That place is a short way ahead, and beyond whatever blocks the line there. So the vehicle leaves the line late and is
soon back on it. The place never moves back along the line, or a vehicle that backs out of a dead end would go in again.

PX4 can stay most of a metre beside its setpoints for a whole leg. The place lies as far to the other side of the line,
so that the vehicle is on it.
"""

import numpy as np

from companion.perception.frames import Points
from companion.planning.task import PlanningTask

AHEAD_S, LEAST_AHEAD_M = 1.6, 2.6
STEEPEST = 0.8  # of the way back to the line
CLEAR_S, LEAST_CLEAR_M = 1.0, 2.0  # the line must be clear this much further, to be worth coming back to
MOST_ASIDE_M = 1.0
STOP_SHORT_SHARE = 0.45  # of the slack. Turning on at speed takes more room than the stop that was planned
SAME_LINE_M = 0.5
UNREACHABLE_STEP_M = 2.0


class LineKeeper:
    def __init__(self) -> None:
        self._ends = (complex(np.inf), complex(np.inf))
        self._along_m = 0.0

    def pass_over(self) -> None:
        """No route leads to the last place that it gave."""
        self._along_m += UNREACHABLE_STEP_M

    def place_ahead(self, task: PlanningTask, obstacles: Points, keep_m: float) -> tuple[complex, bool]:
        """Also says whether that is the end, as the goal of a task with no line is."""
        start, goal = task.line_start, task.goal
        if start is None or not task.holds_line or (length_m := abs(goal - start)) < LEAST_AHEAD_M:
            return goal, True
        if abs(start - self._ends[0]) + abs(goal - self._ends[1]) > SAME_LINE_M:
            self._along_m = 0.0
        self._ends, direction = (start, goal), (goal - start) / length_m
        here = (task.course.place - start) / direction
        ahead_m = max(AHEAD_S * task.speed_mps, LEAST_AHEAD_M)
        along_m = max(self._along_m, here.real + max(ahead_m, min(abs(here.imag) / STEEPEST, 3 * ahead_m)))

        local = (obstacles - start) / direction
        local = local[(np.abs(local.imag) < keep_m) & (local.real > along_m - keep_m)]
        half_m = np.sqrt(keep_m**2 - local.imag**2)
        order = np.argsort(local.real - half_m)
        clear_m = max(CLEAR_S * task.speed_mps, LEAST_CLEAR_M)
        for begins_m, ends_m in zip(
            (local.real - half_m)[order].tolist(), (local.real + half_m)[order].tolist(), strict=True
        ):
            if begins_m > along_m + clear_m:
                break
            along_m = max(along_m, ends_m)
        while along_m < length_m and not task.fence.allows(start + direction * along_m):
            along_m += UNREACHABLE_STEP_M + keep_m
        self._along_m = along_m
        if along_m > length_m - LEAST_AHEAD_M / 2:
            slack_m = min(task.goal_slack_m, MOST_ASIDE_M)
            short = task.drift + STOP_SHORT_SHARE * slack_m * direction
            return goal - short * min(1.0, slack_m / max(abs(short), 1e-6)), True
        aside_m = min(max(-(task.drift / direction).imag, -MOST_ASIDE_M), MOST_ASIDE_M)
        return start + direction * complex(along_m, aside_m), False
