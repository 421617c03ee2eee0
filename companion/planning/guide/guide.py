"""The guide gives the heading rule its aim.

With the goal in plain sight, that is a place ahead on the line to be flown. Otherwise it is the farthest place along
the cheapest route that is in plain sight. Either may then be bent, to give a blind corner a berth. On a
mission's leg, a place a short way ahead on the line stands in for the goal.
"""

from collections.abc import Generator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from companion.perception.frames import NO_POINTS, Indices, Points, distance_m
from companion.planning.governor.shadows import ShadowBound
from companion.planning.guide.berth import with_berth
from companion.planning.guide.forecast import forecast, parked_peers
from companion.planning.guide.guidance import NO_ROUTE, Guidance
from companion.planning.guide.line import LineKeeper
from companion.planning.guide.search import COMFORT_M, Field, Query, Room, search
from companion.planning.guide.sight import SIGHT_M, SLACK_M, in_sight
from companion.planning.guide.slalom import slalom
from companion.planning.margins import CREEP_MPS
from companion.planning.task import PlanningTask

SEARCH_EVERY_S = 0.95
AIM_KEPT_S = 0.35
AIM_KEPT_M = 1.0
DISTANT_AIM_M = 2.5
SAME_GOAL_M = 0.02  # a goal is worked out afresh from its latitude and longitude when PX4's origin moves
_PICKS = np.linspace(0, 1, 20) ** 1.6  # the places along the route that are tried as the aim, denser nearby
FARTHEST_AIM_M = 30.0
NEAREST_AIM_M = 1.0
GOAL_MOVED_M = 1.5  # a goal that moved less since the last scan keeps its route until the next search
NARROW_AHEAD_M = 4.0
GAP_SPARE_M = 0.02  # a gap must leave this much more than the guard asks for, since no plan hits its very middle
LINE_AHEAD_S = 5.0  # the aim lies this far ahead on the line
LINE_SLOPE = 0.25  # or further, so that the way back to the line is no steeper than this
LEAD_S = 0.5  # the route begins where the vehicle will be by then, since it cannot turn sooner
HOLDING_M = 1.0


class _Aimed(NamedTuple):
    time_s: float
    goal: complex
    guidance: Guidance


class Guide:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._line = LineKeeper()
        self._forget_route()

    def _forget_route(self) -> None:
        self._field: Field | None = None
        self._search: Generator[None, None, Field] | None = None
        self._searched_s = -np.inf
        self._route = NO_POINTS
        self._last: _Aimed | None = None

    def advise(self, task: PlanningTask, shadows: ShadowBound) -> Guidance:
        """Does at most one slice of a search. A distant aim is kept for a few scans; the guard looks at every one."""
        now_s, last = task.around.time_s, self._last
        searched = self._search_on()
        kept_s = AIM_KEPT_M / max(abs(task.course.velocity), AIM_KEPT_M / AIM_KEPT_S)
        recent = (
            last and not searched and abs(last.goal - task.goal) < SAME_GOAL_M and 0 <= now_s - last.time_s < kept_s
        )
        if last and recent and abs(last.guidance.aim - task.course.place) > DISTANT_AIM_M:
            return last.guidance
        guidance = self._aim(task, shadows)
        self._last = _Aimed(now_s, task.goal, guidance)
        return guidance

    def _search_on(self) -> bool:
        """Whether a search has just ended."""
        if self._search is None:
            return False
        try:
            next(self._search)
        except StopIteration as finished:
            self._field, self._search = finished.value, None
            if finished.value.end != finished.value.goal:
                self._line.pass_over()
        return self._search is None

    def _aim(self, task: PlanningTask, shadows: ShadowBound) -> Guidance:
        place, around, margins = task.course.place, task.around, task.margins
        wanted_m, least_m = margins.keep_m(task.cruise_speed_mps), margins.keep_m(CREEP_MPS) + GAP_SPARE_M
        lasting, passing = around.world.lasting_and_passing()
        lasting = np.concatenate((lasting, parked_peers(task)))
        still = np.concatenate((lasting, passing, task.fence.points_near(place)))
        coming = forecast(task, wanted_m + COMFORT_M)
        passing, obstacles = np.concatenate((passing, coming)), np.concatenate((still, coming))
        room_m = distance_m(place, obstacles)
        squeezed_m = least_m if room_m >= least_m else max(room_m - SLACK_M, margins.body_m)
        room = Room(max(wanted_m, least_m), least_m, squeezed_m)
        goal, is_end = self._line.place_ahead(task, still, wanted_m + SIGHT_M)

        # A vehicle that is too near to things may hold its place. Along a narrow passage it needs a route, to get out.
        direct = room if abs(goal - place) < HOLDING_M else room._replace(squeezed_m=max(squeezed_m, least_m - SLACK_M))
        if in_sight(place, np.array([goal]), obstacles, direct)[0]:
            self._forget_route()
            guidance = Guidance(goal, final=True) if task.holds_line else _along_line(task, obstacles, direct)
            way = np.array([place, guidance.aim, goal])
        else:
            if self._last and abs(self._last.goal - task.goal) > GOAL_MOVED_M:
                self._forget_route()
            query = Query(place, goal, lasting, passing, task.fence, room, self._route, task.cruise_speed_mps)
            guidance, way = self._along_route(query, around.time_s, task.course.velocity, obstacles)
            if guidance.field and (legs := slalom(task, guidance.aim, guidance.field, obstacles, wanted_m)) is not None:
                guidance, way = Guidance(complex(legs[0]), False, guidance.field), np.append(place, legs)
        if not is_end:
            if guidance.blocked:
                self._line.pass_over()
                self._forget_route()
            guidance = guidance._replace(final=False, goal_is_shut_in=False)
        return with_berth(guidance, way, around, room, shadows)

    def _along_route(self, query: Query, now_s: float, velocity: complex, obstacles: Points) -> tuple[Guidance, Points]:
        place, goal = query.place, query.goal
        if self._search is None and not 0 <= now_s - self._searched_s < SEARCH_EVERY_S:
            self._search, self._searched_s = search(query), now_s
            self._search_on()
        field = self._field
        if field is None:
            return Guidance(goal, final=True), np.array([place, goal])  # for a scan or two; the guard still holds
        ahead = place + velocity * LEAD_S
        route = field.route(ahead) if in_sight(place, np.array([ahead]), obstacles, query.room)[0] else None
        route = field.route(place) if route is None else route
        if route is None:
            return Guidance(place, True, blocked=NO_ROUTE, goal_is_shut_in=field.end_is_shut_in), np.array(
                [place, place]
            )
        if field.end == field.goal:
            route[-1] = goal
        self._route = route
        return _aim_along(route, place, obstacles, query.room, field)


def _along_line(task: PlanningTask, obstacles: Points, room: Room) -> Guidance:
    """Back to the line, where the way there and on along it is clear too. Otherwise straight to the goal."""
    place, goal, start = task.course.place, task.goal, task.line_start
    if start is not None and (length_m := abs(goal - start)) > 0:
        direction = (goal - start) / length_m
        local = (place - start) / direction
        along_m = max(local.real, 0) + max(
            LINE_AHEAD_S * task.cruise_speed_mps, abs(local.imag) / LINE_SLOPE, DISTANT_AIM_M
        )
        if along_m < length_m - DISTANT_AIM_M:
            aim = start + direction * along_m
            if (
                in_sight(place, np.array([aim]), obstacles, room)[0]
                and in_sight(aim, np.array([goal]), obstacles, room)[0]
            ):
                return Guidance(aim, final=False)
    return Guidance(goal, final=True)


def _aim_along(route: Points, place: complex, obstacles: Points, room: Room, field: Field) -> tuple[Guidance, Points]:
    """Also gives the way that would be flown: from `place` to the aim, and on along the route."""
    last, cell_m = len(route) - 1, field.grid.cell_m
    nearest = min(int(min(NEAREST_AIM_M, room.least_m) / cell_m) + 1, last)
    farthest = min(max(int(FARTHEST_AIM_M / cell_m), nearest), last)
    ahead, rooms_m = field.centred(route[: farthest + 1], room.wanted_m + COMFORT_M)
    if farthest == last:
        ahead[-1] = route[-1]
        rooms_m[-1] = distance_m(route[-1], obstacles)
    picks = _picks(nearest, farthest)
    # A short cut may be as tight as the route that it replaces, and no tighter.
    tightest_m = np.minimum.accumulate(rooms_m)
    visible = in_sight(place, ahead[picks], obstacles, room, tightest_m[picks]).nonzero()[0]
    index = int(picks[visible[-1] if len(visible) else 0])
    room_ahead_m = float(tightest_m[min(int(NARROW_AHEAD_M / cell_m), farthest)])
    guidance = Guidance(complex(ahead[index]), index == last, field, room_ahead_m=room_ahead_m)
    return guidance, np.concatenate(([place], ahead[index:]))


@lru_cache(maxsize=256)
def _picks(nearest: int, farthest: int) -> Indices:
    return np.unique((nearest + (farthest - nearest) * _PICKS).astype(np.intp))
