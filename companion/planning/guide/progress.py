"""Whether the vehicle is getting anywhere, so that the operator can be told when it is not."""

import math

from companion.planning.guide.guidance import NO_ROUTE
from companion.planning.task import Choice, PlanningTask

PROGRESS_M = 1.0
STALLED_S = 10.0
NO_NEARER_S = 30.0  # longer than the way round most single obstacles
SHUT_IN_S = 2.5  # longer than a walker takes to be known for one, and two searches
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
        self._nearest_m = self._doubted_at_m = math.inf
        self._routed_s = -math.inf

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
        choice = choice._replace(doubts_map=self._doubts_map(now_s, distance_m, choice, afresh))
        waiting = WAITING_FOR.get(choice.limited_by, "") if now_s - self._moved_s > STALLED_S else ""
        if blocked := choice.blocked or waiting:
            return choice._replace(blocked=blocked)
        return choice._replace(no_nearer_s=now_s - self._nearer_s) if now_s - self._nearer_s > NO_NEARER_S else choice

    def _doubts_map(self, now_s: float, distance_m: float, choice: Choice, afresh: bool) -> bool:
        """A door may have opened, or a drifting estimate may have shut one on the map. So with no route left, all that
        is out of sight is looked at once more. Only a new goal, or getting well nearer to this one, allows it again."""
        if afresh:
            self._doubted_at_m = math.inf
        if afresh or choice.blocked != NO_ROUTE:
            self._routed_s = now_s
        doubts = now_s - self._routed_s > SHUT_IN_S and distance_m < self._doubted_at_m / 2
        if doubts:
            self._doubted_at_m = self._nearest_m
        return doubts
