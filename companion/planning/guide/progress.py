"""Whether the vehicle is getting anywhere, so that the operator can be told when it is not."""

import math

from companion.planning.task import Choice, PlanningTask

PROGRESS_M = 1.0
STALLED_S = 10.0
NO_NEARER_S = 30.0  # longer than the way round most single obstacles
PAUSED_S = 2.0  # no plan was asked for this long: the vehicle was stopped for another reason

WAITING_FOR = {
    "obstacle": "the way on is too narrow",
    "geofence": "the way on is too near the geofence",
    "unseen": "the lidar cannot see the way on",
    "mover": "moving obstacles are in the way",
    "peer": "other vehicles are in the way",
}


class ProgressWatch:
    def __init__(self) -> None:
        self._asked_s = self._moved_s = self._nearer_s = -math.inf
        self._moved_to = self._goal = complex(math.inf)
        self._nearest_m = math.inf

    def update(self, task: PlanningTask, choice: Choice) -> Choice:
        """With what the vehicle has long been waiting for, or how long the goal has come no nearer."""
        now_s, place = task.around.time_s, task.course.place
        distance_m = abs(task.goal - place)
        afresh = now_s - self._asked_s > PAUSED_S or abs(task.goal - self._goal) > PROGRESS_M
        self._asked_s, self._goal = now_s, task.goal
        if afresh or choice.arrived or abs(place - self._moved_to) > PROGRESS_M:
            self._moved_s, self._moved_to = now_s, place
        if afresh or distance_m < max(self._nearest_m - PROGRESS_M, 2 * PROGRESS_M):
            self._nearer_s, self._nearest_m = now_s, distance_m
        waiting = WAITING_FOR.get(choice.limited_by, "") if now_s - self._moved_s > STALLED_S else ""
        if blocked := choice.blocked or waiting:
            return choice._replace(blocked=blocked)
        return choice._replace(no_nearer_s=now_s - self._nearer_s) if now_s - self._nearer_s > NO_NEARER_S else choice
