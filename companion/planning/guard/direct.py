"""Trajectories straight to the guide's aim, at the governor's speed. On most scans one of these flies."""

import cmath
import math
from collections.abc import Iterator

import numpy as np

from companion.perception.frames import least
from companion.planning.guard.crossings import CROSSING_M
from companion.planning.guard.fan import FINE_FROM_MPS, Horizon
from companion.planning.guide.guidance import Guidance
from companion.planning.manoeuvre import steer, swerving
from companion.planning.task import PlanningTask
from companion.planning.trajectory import Trajectory

STEADY_RAD = 0.025  # a smaller turn is noise in the aim: the trajectory flies on, and is judged again
RENEW_S = 0.5  # while its stop is within this of the one wanted
LONGEST_SHARE = 1.5  # of a stop: a curve cannot be taken back, so a longer one must win its place in the fan
SWERVES_MPS = np.array([-2.6, -1.6, -0.8, 0.8, 1.6, 2.6])  # the sideways speed that a curving stop turns to
SWERVES_TRIED = 3
SWERVED_SHARE = 0.7  # of a stop's turn, by which its end swings
SHORT_OF_CROSSING_M = 3.0  # people leave a corner at a slant
NEAR_MISS_M = 0.1
MISS_GAIN = 1.3  # only the part of a path after a turn swings with it
_SIGHT_SHARES = np.linspace(0, 1, 65)


class Direct:
    def __init__(self, task: PlanningTask, horizon: Horizon, guidance: Guidance) -> None:
        self._task, self._horizon, self._guidance = task, horizon, guidance
        self._longest_s = LONGEST_SHARE * horizon.stop_s

    def holds_s(self) -> list[float]:
        """The holds to try, in order. A long one looks out for traffic, and tells peers where the vehicle is going.
        With neither near, a brief one leaves less to fly unwatched if the planner stalls."""
        around, (shortest_s, brief_s, _), in_sight_s = self._task.around, self._horizon.holds_s, self._hold_in_sight_s()
        first_s = in_sight_s if around.movers or around.contacts else min(in_sight_s, brief_s)
        return [first_s, in_sight_s, shortest_s]

    def _hold_in_sight_s(self) -> float:
        """The longest hold whose stop still ends in what has been seen of the straight way to the aim, and short of
        where someone could step out. If the planner stalls, that is where the vehicle will wait."""
        task, horizon, free = self._task, self._horizon, self._task.around.world.free
        place, body_m = task.course.place, task.margins.body_m
        direction = (self._guidance.aim - place) / max(abs(self._guidance.aim - place), 1e-9)
        span_m = task.speed_mps * horizon.ahead_s.item(-1)
        held = free.holds(_SIGHT_SHARES * (span_m * direction) + (place + body_m * direction))
        first = held.argmin()
        sight_m = math.inf if held[first] else span_m * _SIGHT_SHARES.item(first) - 2 * free.cell_m
        if len(task.around.hiding):
            hiding = (task.around.hiding - place) * direction.conjugate()
            beside = (hiding.real > 0) & (np.abs(hiding.imag) < CROSSING_M)
            sight_m = min(sight_m, least(hiding.real[beside]) - SHORT_OF_CROSSING_M)
        return min(max(sight_m / task.speed_mps - horizon.stop_s / 2, horizon.holds_s[0]), horizon.holds_s[-1])

    def longest_hold_s(self) -> float:
        """Of a stop that is moved for safety. It never lies past the route's end, or a program's target."""
        task, horizon = self._task, self._horizon
        if self._guidance.blocked or task.speed_mps == 0:
            return 0.0
        if not self._guidance.final:
            return min(task.pursuit.arrives_in_s if task.pursuit else math.inf, horizon.holds_s[-1])
        return min(abs(self._guidance.aim - task.course.place) / task.speed_mps - horizon.stop_s, horizon.holds_s[-1])

    def build(self, turn_rad: float, aim_turn_rad: float, longest_hold_s: float) -> Trajectory | None:
        """None where curves under way leave no room for this turn."""
        task, horizon = self._task, self._horizon
        course, distance_m = task.course, abs(self._guidance.aim - task.course.place)
        hold_s = distance_m / task.speed_mps - horizon.stop_s / 2
        if self._guidance.final and hold_s < longest_hold_s + horizon.stop_s:
            aimed = abs(turn_rad - aim_turn_rad) <= STEADY_RAD
            return self._to_rest_at_aim(turn_rad, task.speed_for(distance_m), longest_hold_s, aimed)
        hold_s = min(max(hold_s, horizon.holds_s[0]), longest_hold_s)
        unchanged = abs(turn_rad) < STEADY_RAD and abs(course.final_speed_mps - task.speed_mps) < 1e-6
        earliest_s, latest_s = max(hold_s - RENEW_S, horizon.holds_s[0]), min(hold_s + RENEW_S, longest_hold_s)
        if unchanged and earliest_s <= task.flying.stop_s - course.start_s <= latest_s:
            return task.flying
        if unchanged and course.blending:
            turn_rad = 0.0
        return steer(course, task.envelope, turn_rad, task.speed_mps, hold_s, None, self._longest_s)

    def swerves(self, trajectory: Trajectory) -> Iterator[Trajectory]:
        """The same with stops that curve on along the route, for when a straight one ends too near to something."""
        task, field = self._task, self._guidance.field
        start_s = task.course.start_s
        if field is None or self._guidance.final or trajectory.stop_s < start_s:
            return
        begins, ends = trajectory.places(np.array([trajectory.stop_s, trajectory.rest_s]))
        turns_rad = SWERVES_MPS / max(task.speed_mps, FINE_FROM_MPS)
        costs_m = field.costs_m(begins + (ends - begins) * np.exp(1j * SWERVED_SHARE * turns_rad))
        for turn_rad in turns_rad[costs_m.argsort()[:SWERVES_TRIED]].tolist():
            if swerved := swerving(trajectory, start_s, task.envelope, turn_rad):
                yield swerved

    def _to_rest_at_aim(self, turn_rad: float, speed_mps: float, hold_s: float, aimed: bool) -> Trajectory | None:
        """A turn that overlaps the stop bends the path less than one at full speed, so an `aimed` miss is corrected."""
        task, aim = self._task, self._guidance.aim
        first = steer(task.course, task.envelope, turn_rad, speed_mps, hold_s, aim, self._longest_s)
        if first is None or not aimed:
            return first
        place, end = task.course.place, complex(*first.rest_point)
        if not NEAR_MISS_M < abs(end - aim) < abs(end - place) / 2:
            return first
        turn_rad += MISS_GAIN * cmath.phase((aim - place) / (end - place))
        second = steer(task.course, task.envelope, turn_rad, speed_mps, hold_s, aim, self._longest_s)
        return second if second and abs(complex(*second.rest_point) - aim) < abs(end - aim) else first
