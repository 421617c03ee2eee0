"""Velocities and moving targets: the velocity that is wanted on this scan, and the nearest one that is free.

A target is closed on as PX4's position loop would close on it, so that a program which was tuned on PX4 alone flies
alike. The guard still judges what comes of it.
"""

import math
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Points
from companion.planning.envelope import Envelope
from companion.planning.trajectory import Course

CLOSING_PER_S = 0.95  # PX4's default MPC_XY_P
STILL_MPS = 0.02
AHEAD_S = 3.0  # the guide is given the place where the target will be by then
STOPPING_SHARE = 0.85  # of the way to a target, in which the closing speed can be lost
SLIDE_SPARE_M = 0.08  # on top of the guard's distance, so that it passes a slide
_SLIDES_RAD = np.radians(np.linspace(-90, 90, 91))


class Pursuit(NamedTuple):
    velocity: complex  # wanted now
    goal: complex  # where that leads
    routes: bool  # the goal is a place to be reached round obstacles. A bare velocity slides along them instead
    arrives_in_s: float = math.inf  # at a target that stands

    @classmethod
    def of(
        cls, course: Course, envelope: Envelope, target: complex | None, velocity: complex, top_mps: float
    ) -> "Pursuit":
        """`velocity` is that of the `target`; without one, it is the vehicle's."""
        if target is None:
            return cls(velocity, course.place + capped(velocity, top_mps) * AHEAD_S, routes=False)
        ahead = target - course.place
        closing = capped(CLOSING_PER_S * ahead, envelope.stoppable_mps(STOPPING_SHARE * abs(ahead)))
        if abs(velocity) > STILL_MPS:
            return cls(velocity + closing, target + capped(velocity, top_mps) * AHEAD_S, routes=True)
        if abs(closing) < STILL_MPS:
            return cls(0j, target, routes=True)
        return cls(closing, target, routes=True, arrives_in_s=abs(ahead) / min(abs(closing), max(top_mps, STILL_MPS)))


def capped(velocity: complex, top_mps: float) -> complex:
    return velocity * (top_mps / abs(velocity)) if abs(velocity) > top_mps else velocity


def slid(velocity: complex, offsets: Points, keep_m: float, free_for_s: float) -> complex:
    """The velocity nearest to this one that could be flown for `free_for_s` before it came within `keep_m` of any of
    the `offsets`. Before a wall that is the part along the wall, and in a dead end it is none."""
    speed_mps, radius_m = abs(velocity), keep_m + SLIDE_SPARE_M
    offsets = offsets[np.abs(offsets) < speed_mps * free_for_s + radius_m]
    if len(offsets) == 0 or speed_mps == 0:
        return velocity
    # Axes: direction and obstacle.
    turns = np.exp(1j * _SLIDES_RAD)
    local = (offsets * (speed_mps / velocity)).astype(np.complex64) * turns.conjugate().astype(np.complex64)[:, None]
    inside_m2 = radius_m**2 - local.imag**2
    met_m = np.where((inside_m2 > 0) & (local.real > 0), local.real - np.sqrt(np.abs(inside_m2)), np.inf).min(axis=1)
    options = np.clip(met_m / free_for_s, 0, speed_mps * turns.real) * turns / speed_mps
    share = complex(options[np.abs(options - 1).argmin()])
    if abs(share - 1) < 1e-6:
        return velocity
    return velocity * share if abs(velocity * share) > STILL_MPS else 0j
