"""Where a plan stops, in case it is the last one for a while.

The guard lets a plan come nearer to a mover's later course than its next, since a later plan can still get away. If
the planner stalls, there is none. A plan's stop is otherwise never flown, so it costs nothing to place it well.
"""

from collections.abc import Iterator

import numpy as np

from companion.perception.frames import Floats, greatest
from companion.planning.guard.constraints import TIE_M, shortfall_m
from companion.planning.guard.fan import Horizon
from companion.planning.guard.traffic import Discs
from companion.planning.manoeuvre import STOPS_APART_S, delayed_stops
from companion.planning.task import PlanningTask
from companion.planning.trajectory import Trajectory

STALL_S = 3.5  # further ahead, a mover's course is too doubtful to choose by


def safer_stops(trajectory: Trajectory, task: PlanningTask, horizon: Horizon, movers: Discs) -> Iterator[Trajectory]:
    """The same with sooner stops that keep further from `movers`, the best first. None where it keeps the clearance."""
    start_s, count = task.course.start_s, int(horizon.ahead_s.searchsorted(STALL_S, "right"))

    def lacking_m(each: Trajectory) -> Floats:
        """By disc and time."""
        apart_m = np.abs(each.places(start_s + horizon.ahead_s[:count]) - movers.centres[:, :count])
        return np.asarray(movers.clearance_m[:, :count] - apart_m)

    def score_m(each: Trajectory) -> float:
        return float(shortfall_m((lacking_m(each) + movers.doubt_m[:, :count]).max(axis=0)))

    first_s, last_s = horizon.holds_s[0], trajectory.stop_s - start_s - STOPS_APART_S / 2
    if first_s >= last_s or greatest(lacking_m(trajectory)) <= 0:
        return
    stops = delayed_stops(trajectory, start_s, task.envelope, first_s, last_s)[::-1]  # of equals, the latest wins
    to_beat_m = score_m(trajectory) - TIE_M
    for score, stop in sorted(zip(map(score_m, stops), stops, strict=True), key=lambda pair: pair[0]):
        if score < to_beat_m:
            yield stop
