"""A way through scattered obstacles that a fast vehicle can really fly.

The grid's route knows nothing of turning: it runs up to a tree and steps aside. At speed the vehicle would have to
brake for each such step. So the next seconds are searched again as a chain of legs, each turned from the last by no
more than the airframe can do. A beam search keeps the best chains, and the grid says what is left from their ends.
"""

import numpy as np

from companion.perception.frames import Floats, Points
from companion.planning.guide.search import Field
from companion.planning.proposal import pivot
from companion.planning.task import PlanningTask

FAST_MPS = 2.6  # below this the vehicle turns within the comfort that routes keep
LEG_S = 0.6
LEGS = 5
LEAST_LEGS = 3  # a chain that ends sooner leaves no room to stop
CHAINS = 40
TURNING_SHARE = 0.6  # of the spare acceleration; a turn's peak is higher than its mean
TURN_COST = 0.3  # of a leg's length, for the sharpest turn
COMFORT_M = 0.5
CRAMPED_COST = 0.5
DETOUR_S = 2.0  # a chain that loses more time than this is worse than slowing down
AIM_INTO_SHARE = 0.2  # of the second leg, so that its turn is begun in time
_TURNS = np.array([0, -0.12, 0.12, -0.3, 0.3, -0.6, 0.6, -1, 1])


def slalom(task: PlanningTask, aim: complex, field: Field, obstacles: Points, keep_m: float) -> Points | None:
    """The aim, and the corners of the best chain after it; None where the vehicle had better slow down."""
    speed_mps = task.course.top_speed_mps
    if speed_mps < FAST_MPS:
        return None
    start, heading_rad = pivot(task, aim)
    leg_m = speed_mps * LEG_S
    if (legs := min(LEGS, int(abs(field.end - start) / leg_m) - 1)) < LEAST_LEGS:
        return None
    sharpest_rad = TURNING_SHARE * float(task.envelope.spare_acceleration_mps2(np.array(speed_mps))) * LEG_S / speed_mps
    turns = np.exp(1j * sharpest_rad * _TURNS)
    offsets = obstacles - start
    offsets = offsets[np.abs(offsets) < legs * leg_m + keep_m + COMFORT_M].astype(np.complex64)

    most_m = float(field.costs_m(np.array([start]))[0]) + DETOUR_S * speed_mps
    corners, directions, costs_m = np.zeros((1, 1), complex), np.exp(1j * np.array([heading_rad])), np.zeros(1)
    for leg in range(legs):
        parents = np.arange(len(corners)).repeat(len(turns))
        headings = np.outer(directions, turns).ravel()
        begins = corners[parents, -1]
        spare_m = _room_m(begins, headings, leg_m, offsets, keep_m + COMFORT_M) - keep_m
        tolls = (
            1
            + TURN_COST * np.tile(_TURNS**2, len(corners))
            + CRAMPED_COST * np.maximum(1 - spare_m / COMFORT_M, 0) ** 2
        )
        totals_m, ends = costs_m[parents] + leg_m * tolls, begins + leg_m * headings
        left_m = field.costs_m(start + ends)
        usable = np.flatnonzero((spare_m > 0) & (totals_m + left_m < most_m))
        if len(usable) == 0:
            return _way(start + corners[0]) if leg >= LEAST_LEGS else None
        order = usable[(totals_m + left_m)[usable].argsort()]
        # Of chains that end alike only the best is kept, or all would crowd into one gap.
        alike = np.round((ends[order] + leg_m * headings[order]) / (0.15 * leg_m))
        best = order[np.sort(np.unique(alike, return_index=True)[1])[:CHAINS]]
        corners, directions, costs_m = np.c_[corners[parents[best]], ends[best]], headings[best], totals_m[best]
    return _way(start + corners[0])


def _way(corners: Points) -> Points:
    return np.append(corners[1] + AIM_INTO_SHARE * (corners[2] - corners[1]), corners[2:])


def _room_m(begins: Points, headings: Points, length_m: float, obstacles: Points, most_m: float) -> Floats:
    """From each leg to the nearest obstacle, up to `most_m`."""
    middle = begins.mean()
    obstacles = obstacles[np.abs(obstacles - middle) < np.abs(begins - middle).max() + length_m + most_m]
    local = (obstacles - begins.astype(np.complex64)[:, None]) * headings.conjugate().astype(np.complex64)[:, None]
    beyond_m = local.real - np.clip(local.real, 0, length_m)
    return np.asarray(np.sqrt((beyond_m**2 + local.imag**2).min(axis=1, initial=most_m**2)))
