"""The curve that every change of heading or speed follows.

It is the paper's tanh(c_2 tau - c_3) at the paper's rate, c_2 = 2 c_3 / tau_f. The paper cuts the tails off, which
leaves a step. Here they are bent to arrive exactly, with every derivative zero, and the curve takes only the middle
half of tau_f: the quarters at either end hold 2% of the change each, and would only delay a dodge.
"""

import math
from functools import lru_cache

import numpy as np

from companion.perception.frames import Floats

EPSILON = 1 - 1e-3
C3 = math.atanh(EPSILON)
FLOWN_SHARE = 0.5  # of Theorem 1's timespan
STEP_S = 0.02  # trajectories are tabulated on this grid


def curve(shares: Floats) -> Floats:
    """Rows of the value, from 0 to 1, and of its first two derivatives by the share of the duration gone."""
    x = np.clip(2 * shares - 1, -1 + 1e-9, 1 - 1e-9)
    stretch = 1 / (1 - x * x)
    gain = C3 * FLOWN_SHARE * np.sqrt(stretch)
    height = np.tanh(gain * x)
    rate = gain * stretch
    flat = 1 - height * height
    return np.stack(((1 + height) / 2, flat * rate, 2 * flat * rate * (3 * x * stretch - 2 * height * rate)))


@lru_cache(maxsize=512)
def tabulated(steps: int) -> Floats:
    """A unit change over `steps` of the grid, with derivatives by time. Shared: do not write to it."""
    duration_s = steps * STEP_S
    return np.asarray(curve(np.arange(steps + 1) / steps) / [[1], [duration_s], [duration_s**2]])


PEAK_SLOPE, PEAK_CURVATURE = np.abs(curve(np.linspace(0, 1, 2001))[1:]).max(axis=1).tolist()
