"""The guide gives the heading rule its aim: the farthest place along the cheapest route that is in plain sight."""

from collections.abc import Generator
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Flags, Floats, Points
from companion.planning.route_search import Field, Room, search

SEARCH_EVERY_S = 0.95
AIM_KEPT_S = 0.35
DISTANT_AIM_M = 2.5
SIGHT_M = 0.25  # a straight line is taken when it keeps this much more than the required distance
_PICKS = np.linspace(0, 1, 20) ** 1.6  # the places along the route that are tried as the aim, denser nearby
FARTHEST_AIM_M = 30.0
NEAREST_AIM_M = 1.0
GOAL_MOVED_M = 1.5  # a goal that moved less keeps its route until the next search
NARROW_M = 0.1  # with less than this to spare within NARROW_AHEAD_M, the vehicle slows
NARROW_AHEAD_M = 4.0
SLOWEST_SHARE = 0.35
AIM_SHARE = 0.4  # of the fan's cost; the grid alone favours its own eight directions

NO_ROUTE = "no route to the goal is left open"


class Guidance(NamedTuple):
    aim: complex
    final: bool  # the aim is where the route ends
    field: Field | None = None
    blocked: str = ""
    speed_share: float = 1.0  # less in a narrow place, because tracking error grows with speed

    def costs_m(self, place: complex, points: Points) -> Floats:
        """How far each point is from the goal, up to a constant."""
        if self.field is None:
            return np.abs(points - self.aim)
        ahead = self.aim - place
        along_m = ((points - place) * (abs(ahead) / ahead if ahead else 0)).real
        straight_m = np.abs(points - self.aim) if self.final else -np.minimum(along_m, abs(ahead))
        return (1 - AIM_SHARE) * self.field.costs_m(points) + AIM_SHARE * straight_m


class Guide:
    def __init__(self) -> None:
        self.forget()

    def forget(self) -> None:
        self._field: Field | None = None
        self._search: Generator[None, None, Field] | None = None
        self._searched_s = -np.inf
        self._last: tuple[float, complex, Guidance] | None = None

    def advise(self, now_s: float, place: complex, goal: complex, obstacles: Points, room: Room) -> Guidance:
        """Does at most one slice of a search. A distant aim is kept for a few scans; the guard looks at every one."""
        if self._last is not None and self._search is None:
            aimed_s, aimed_for, guidance = self._last
            if 0 <= now_s - aimed_s < AIM_KEPT_S and aimed_for == goal and abs(guidance.aim - place) > DISTANT_AIM_M:
                return guidance
        guidance = self._aim(now_s, place, goal, obstacles, room)
        self._last = (now_s, goal, guidance)
        return guidance

    def _aim(self, now_s: float, place: complex, goal: complex, obstacles: Points, room: Room) -> Guidance:
        if self._search is None and _in_sight(place, np.array([goal]), obstacles, room)[0]:
            self.forget()
            return Guidance(goal, final=True)
        if self._field is not None and abs(self._field.goal - goal) > GOAL_MOVED_M:
            self._field, self._searched_s = None, -np.inf
        if self._search is None and not 0 <= now_s - self._searched_s < SEARCH_EVERY_S:
            self._search, self._searched_s = search(obstacles, place, goal, room), now_s
        if self._search is not None:
            try:
                next(self._search)
                if self._last is not None and self._last[1] == goal and abs(self._last[2].aim - place) > DISTANT_AIM_M:
                    return self._last[2]
            except StopIteration as finished:
                self._field, self._search = finished.value, None
        field = self._field
        if field is None or abs(field.goal - goal) > GOAL_MOVED_M + abs(goal - place) / 4:
            return Guidance(goal, final=True)  # for a scan or two; the guard still holds
        route = field.route(place)
        if route is None:
            return Guidance(place, final=True, blocked=NO_ROUTE)
        if field.end == field.goal:
            route[-1] = goal
        return self._aim_along(route, place, obstacles, room, field)

    @staticmethod
    def _aim_along(route: Points, place: complex, obstacles: Points, room: Room, field: Field) -> Guidance:
        last, cell_m = len(route) - 1, field.grid.cell_m
        nearest = min(int(NEAREST_AIM_M / cell_m) + 1, last)
        farthest = min(max(int(FARTHEST_AIM_M / cell_m), nearest), last)
        picks = (nearest + (farthest - nearest) * _PICKS).astype(np.intp)
        # A short cut may be as tight as the route that it replaces, and no tighter.
        tightest_m = np.minimum.accumulate(field.room_m[field.grid.cells(route)])
        visible = _in_sight(place, route[picks], obstacles, room, tightest_m[picks]).nonzero()[0]
        index = int(picks[visible[-1] if len(visible) else 0])
        spare_m = float(tightest_m[min(int(NARROW_AHEAD_M / cell_m), last)]) - room.wanted_m
        share = min(max(1 + (spare_m - NARROW_M) / (4 * NARROW_M), SLOWEST_SHARE), 1.0)
        return Guidance(complex(route[index]), index == last, field, speed_share=share)


def _in_sight(
    place: complex, targets: Points, obstacles: Points, room: Room, tightest_m: Floats | None = None
) -> Flags:
    """Which straight lines from `place` keep their distance from every obstacle. Tight ends do not count against it."""
    legs = targets - place
    lengths_m = np.maximum(np.abs(legs), 1e-6)
    wanted_m = room.wanted_m + SIGHT_M
    offsets = obstacles - place
    ranges_m = np.abs(offsets)
    # No line strays further from the last one than its end does, so only that band can matter.
    beside_m = np.abs((legs * (legs[-1].conjugate() / lengths_m[-1])).imag).max() + wanted_m
    in_band = np.abs((offsets * (legs[-1].conjugate() / lengths_m[-1])).imag) < beside_m
    near = in_band & (ranges_m < lengths_m.max() + wanted_m)
    if not near.any():
        return np.ones(len(targets), bool)
    local = offsets[near].astype(np.complex64) * (legs.conjugate() / lengths_m).astype(np.complex64)[:, None]
    outside_m = local.real - np.minimum(np.maximum(local.real, 0), lengths_m[:, None].astype(np.float32))
    room_m = np.sqrt((outside_m**2 + local.imag**2).min(axis=1))
    if tightest_m is None:
        tightest_m = np.abs(local - lengths_m[:, None]).min(axis=1)
    enough_m = np.maximum(np.minimum(np.minimum(tightest_m, ranges_m.min()) - 0.05, wanted_m), room.least_m)
    return np.asarray(room_m >= enough_m)
