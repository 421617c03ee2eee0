"""Slow traffic for the route to go round, each put where the vehicle would meet it.

The guard looks only seconds ahead. That is enough to dodge a brisk walker, but not to choose the side of a slow or a
large one, which may take half a minute to clear the way.
"""

import math

import numpy as np

from companion.perception.frames import NO_POINTS, Points
from companion.planning.task import PlanningTask

SLOW_SHARE = 0.6  # of the cruise speed
LARGE_M = 1.0  # a mover of more than this radius counts up to the cruise speed
PARKED_MPS = 0.3
LATEST_S = 15.0  # a mover is not trusted to keep its course for longer
MEETING_SHARES = np.array([0.7, 1.0, 1.3])[:, None]  # of the time to meet it: the route is not straight


def parked_peers(task: PlanningTask) -> Points:
    around = task.around
    still = [each for each in around.contacts if abs(complex(*each.peer.velocity_mps)) < PARKED_MPS]
    return np.array([each.at(around.time_s) for each in still if not each.peer.manoeuvres], complex)


def forecast(task: PlanningTask, keep_m: float) -> Points:
    """Points within `keep_m` of the vehicle are left out: they are the guard's business."""
    around, place, speed_mps = task.around, task.course.place, task.cruise_speed_mps
    stamps = []
    for mover in around.movers:
        centre, velocity = complex(*mover.position_m), complex(*mover.velocity_mps)
        if abs(velocity) < (0.9 if mover.radius_m > LARGE_M else SLOW_SHARE) * speed_mps:
            meeting_s = _meeting_s(centre - place, velocity, speed_mps)
            times_s = np.minimum(MEETING_SHARES * min(meeting_s, abs(task.goal - place) / speed_mps), LATEST_S)
            stamps.append((centre + velocity * times_s + mover.outline[::3]).ravel())
    if not stamps:
        return NO_POINTS
    points = np.concatenate(stamps)
    return np.asarray(points[np.abs(points - place) > keep_m])


def _meeting_s(offset: complex, velocity: complex, speed_mps: float) -> float:
    """When a vehicle that flies straight at `speed_mps` could be where the slower mover is."""
    slack, receding = speed_mps**2 - abs(velocity) ** 2, (offset * velocity.conjugate()).real
    return (receding + math.sqrt(receding**2 + slack * abs(offset) ** 2)) / slack
