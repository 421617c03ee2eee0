"""The height above the ground, as a tilted scan shows it.

A barometer drifts by a metre and fields slope, so the estimated height alone lets the ground in as a wall. A scan
that meets the ground has a long arc of hits at one depth. A wall square to the tilt looks the same, and taking it for
the ground is safe: what lies below the ground counts as unseen, not as free.
"""

import math

import numpy as np

from companion.perception.frames import Floats

LEAST_SHARE = 0.5  # of the estimated height: hits above this are never the ground
LEAST_ARC_SHARE = 1 / 18  # of a turn
SAME_DEPTH_SHARE = 0.08
AGREEING_SHARE = 0.75
REMEMBERED_S = 10.0


class GroundGauge:
    def __init__(self) -> None:
        self._raised_m, self._measured_s = 0.0, -math.inf

    def height_m(self, time_s: float, estimated_m: float, depths_m: Floats) -> float:
        """At most `estimated_m`. `depths_m` says how far below the sensor each beam ended, with 0 for no return."""
        low_m = depths_m[depths_m > LEAST_SHARE * estimated_m]
        if len(low_m) >= LEAST_ARC_SHARE * len(depths_m):
            depth_m = float(np.partition(low_m, len(low_m) // 2)[len(low_m) // 2])
            if np.count_nonzero(np.abs(low_m - depth_m) < SAME_DEPTH_SHARE * depth_m) >= AGREEING_SHARE * len(low_m):
                self._raised_m, self._measured_s = max(estimated_m - depth_m, 0.0), time_s
        if time_s - self._measured_s > REMEMBERED_S:
            return estimated_m
        return max(estimated_m - self._raised_m, LEAST_SHARE * estimated_m)
