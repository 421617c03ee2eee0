"""How a plan ends, in case it is the last one for a while.

The guard lets a plan come nearer to a mover's later course than its next, since a later plan can still get away. If
the planner stalls, there is none. A plan's end is otherwise never flown, so it costs nothing to place it well: off the
movers' courses, out of reach of people who turn, and not where someone could step out from behind a corner. Where
those do not decide, it comes soon.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from companion.perception.frames import Flags, Floats, Points, all_of
from companion.planning.guard.constraints import TIE_M, shortfall_m
from companion.planning.guard.crossings import crossing_risk_m, way_rad
from companion.planning.guard.endings import Endings, Retreats, Stops
from companion.planning.guard.fan import STRIDE, Horizon
from companion.planning.guard.guard import EXPOSED_M, Guard, GuardVerdict
from companion.planning.guard.turns import Exposure
from companion.planning.sigmoid import STEP_S
from companion.planning.task import PlanningTask
from companion.planning.trajectory import Trajectory

STALL_S = 3.5  # further ahead, a mover's course is too doubtful to choose by
# Risks, as metres of margin that would lack.
RETREAT_FROM_M = 0.3  # an operator expects a stalled vehicle to stop, so it does wherever that risks less than this
RETREAT_GAINS_M = 0.1
UNWATCHED = 0.02  # for each metre flown, since the heading may be off and unseen people may come. Less than a crossing
BUILDS = 2


class Stall:
    def __init__(self, task: PlanningTask, horizon: Horizon, guard: Guard, trajectory: Trajectory) -> None:
        self._task, self._horizon, self._guard, self._trajectory = task, horizon, guard, trajectory
        self._ahead_s = horizon.ahead_s[::STRIDE]
        self._count = int(self._ahead_s.searchsorted(STALL_S, "right"))
        self._unwatched = 0.0 if task.around.contacts else UNWATCHED  # peers count on a plan that shows the way ahead

    def safer_endings(self, longest_hold_s: float) -> Iterator[Trajectory]:
        """The plan with ends that risk less, the best first. With no `longest_hold_s`, only sooner stops."""
        task, hazards, first_s = self._task, self._guard.hazards, self._horizon.holds_s[0]
        trajectory, start_s = self._trajectory, task.course.start_s
        hold_s = trajectory.stop_s - start_s
        flies_far = self._unwatched > 0 and hold_s > self._horizon.holds_s[1] + 2 * STEP_S
        if not flies_far and hazards.movers is None and len(task.around.hiding) == 0:
            return
        if trajectory.retreats or hold_s < first_s - STEP_S:
            return
        if (course := trajectory.onward(start_s)).resting:
            return
        stops = Stops(trajectory, course, task.envelope, self._ahead_s, first_s, longest_hold_s)
        along_rad = way_rad(course.final_heading_rad, task.around.still_hits) if len(task.around.hiding) else 0.0
        risks_m = self._risks_m(stops.paths, along_rad)
        safer = self._ranked(stops, risks_m, risks_m.item(-1) - TIE_M)
        least_m = safer[0][0] if safer else risks_m.item(-1)
        # Peers are told the plan, and would take a retreat for what the vehicle is about to do.
        if least_m > RETREAT_FROM_M and longest_hold_s > 0 and hazards.movers and not task.around.contacts:
            retreats = Retreats(trajectory, start_s, task.envelope, self._ahead_s, first_s, task.speed_mps)
            risks_m = self._risks_m(retreats.paths, along_rad)
            safer = self._ranked(retreats, risks_m, least_m - RETREAT_GAINS_M) + safer
        for ending in filter(None, (endings.build(index) for _, endings, index in safer)):
            if ending.rest_s <= start_s + self._horizon.ahead_s.item(-1) and self._allowed(self._judge(ending))[0]:
                yield ending

    def _ranked(self, endings: Endings, risks_m: Floats, below_m: float) -> list[tuple[float, Endings, int]]:
        """The few that risk least, of those that are allowed at a first look."""
        if len(safer := (risks_m < below_m).nonzero()[0]):
            safer = safer[self._allowed(self._guard.judge(endings.paths[safer], STRIDE))]
        return [(risks_m.item(each), endings, each) for each in safer[risks_m[safer].argsort()[:BUILDS]].tolist()]

    def _allowed(self, verdict: GuardVerdict) -> Flags:
        """In a crowd no plan may pass, and that is just where its end matters most."""
        return passed if all_of(passed := verdict.passed) else verdict.no_worse_than(self._own_verdict)

    @cached_property
    def _own_verdict(self) -> GuardVerdict:
        return self._judge(self._trajectory)

    def _judge(self, trajectory: Trajectory) -> GuardVerdict:
        return self._guard.judge(trajectory.places(self._task.course.start_s + self._horizon.ahead_s)[None])

    def _risks_m(self, paths: Points, along_rad: float) -> Floats:
        hazards, count = self._guard.hazards, self._count
        risks_m = crossing_risk_m(paths[:, -1], along_rad, self._task.around.hiding)
        risks_m += self._unwatched * np.abs(paths[:, -1] - paths[:, 0])
        if movers := hazards.movers:
            times = np.s_[:, : count * STRIDE : STRIDE]
            apart_m = np.abs(paths[:, None, :count] - movers.centres[times])
            risks_m += shortfall_m((movers.clearance_m[times] + movers.doubt_m[times] - apart_m).max(axis=1))
        if hazards.people:
            risks_m += EXPOSED_M * self._exposure.of(paths - self._task.course.place)
        return risks_m

    @cached_property
    def _exposure(self) -> Exposure:
        """Unlike the guard's, it counts on no later plan to win back any distance."""
        task, hazards = self._task, self._guard.hazards
        ahead_s, escape_m = self._ahead_s[: self._count] + hazards.scan_age_s, np.zeros(self._count)
        return Exposure(hazards.people, hazards.still, task.course.place, ahead_s, task.margins.body_m, escape_m)
