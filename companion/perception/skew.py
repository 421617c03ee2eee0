"""The angle by which scans are turned against PX4's positions.

A compass is a few degrees off, and so is a lidar that was mounted by eye. Satellites still give the true direction of
flight. So still things seem to slide sideways as the vehicle flies, by a tenth of its way at 6 degrees, and a wall
that it means to pass comes nearer. That sliding is measured here between scans, and later scans are turned back.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from companion.perception.frames import Indices, Points, as_rows
from companion.perception.sweep import Sweep

BASELINE_M = 1.0  # flown between the two scans that are compared
OLDEST_S = 3.0  # slower than that, the estimate's own drift is as large as the sliding
CELL_M = 0.12  # hits are thinned to this, so that range noise does not turn a surface
JOINED_M = 0.5  # neighbours this near lie on one surface
MATCHED_M = 0.35
LEAST_MATCHES = 8
# Walkers who are not yet known to move can match by chance, with up to 16 hits in a crowd. So a measurement with fewer
# than this counts only if the one before it agrees.
SURE_MATCHES = 20
AGREES_RAD = math.radians(4)
HIT_ERROR_M = 0.05  # a larger residual counts for less: it is another surface, or one that moves
POSE_ERROR_M = 0.04  # of the way flown, by errors of position and timing
FIRST_DOUBT_RAD = math.radians(4)
WANDER_RAD2PS = math.radians(0.8) ** 2
FOLLOWING_RADPS = 0.025  # a quicker turn of the scans would make far things seem to move
LONGEST_STEP_S = 0.3
MOST_RAD = math.radians(15)  # more than this is a wrong setting, or scenery that moves


class _Surfaces(NamedTuple):
    time_s: float
    origin: complex
    skew_rad: float  # by which these had been turned already
    points: Points
    normals: Points


class _Measured(NamedTuple):
    skew_rad: float
    variance: float
    matches: int


class SkewGauge:
    """A Kalman filter of one angle."""

    def __init__(self) -> None:
        self.applied_rad = 0.0  # to add to each beam's bearing
        self._skew_rad = self._time_s = 0.0
        self._variance = FIRST_DOUBT_RAD**2
        self._earlier: _Surfaces | None = None
        self._measured: _Measured | None = None

    @property
    def left_rad(self) -> float:
        """How much has been measured, but is not yet applied."""
        return abs(self._skew_rad - self.applied_rad)

    @property
    def doubt_rad(self) -> float:
        """How far the scans are still turned, as a root mean square."""
        return math.sqrt(self.left_rad**2 + self._variance)

    def update(self, sweep: Sweep, still: Points) -> None:
        """`still` are the scan's hits on still things, in order of bearing."""
        self._estimate(sweep, still)
        most_rad = FOLLOWING_RADPS * min(abs(sweep.time_s - self._time_s), LONGEST_STEP_S)
        self.applied_rad += min(max(self._skew_rad - self.applied_rad, -most_rad), most_rad)
        self._time_s = sweep.time_s

    def _estimate(self, sweep: Sweep, still: Points) -> None:
        earlier = self._earlier
        age_s = sweep.time_s - earlier.time_s if earlier else math.inf
        recent = 0 < age_s < OLDEST_S
        if earlier and recent and abs(sweep.origin - earlier.origin) < BASELINE_M:
            return
        self._earlier = now = _surfaces(sweep, self.applied_rad, still)
        wander = WANDER_RAD2PS + sweep.heading_doubt_rad**2
        self._variance = min(self._variance + wander * abs(age_s), FIRST_DOUBT_RAD**2)
        before, self._measured = self._measured, _measure(earlier, now) if earlier and recent else None
        if self._measured is None:
            return
        skew_rad, variance, matches = self._measured
        if matches >= SURE_MATCHES or (before and abs(skew_rad - before.skew_rad) < AGREES_RAD):
            gain = self._variance / (self._variance + variance)
            self._skew_rad = min(max(self._skew_rad + gain * (skew_rad - self._skew_rad), -MOST_RAD), MOST_RAD)
            self._variance *= 1 - gain


def _surfaces(sweep: Sweep, skew_rad: float, still: Points) -> _Surfaces:
    cells = np.rint(as_rows(still) * (1 / CELL_M)).dot((1e7, 1.0))  # one number for each cell
    points = still[np.sort(np.unique(cells, return_index=True)[1])]
    ends = np.concatenate((points[:1], points, points[-1:]))
    steps = ends[1:] - ends[:-1]
    steps[np.abs(steps) > JOINED_M] = 0
    along = steps[:-1] + steps[1:] if len(points) else points
    known = along.nonzero()[0]
    along = along[known]
    return _Surfaces(sweep.time_s, sweep.origin, skew_rad, points[known], 1j * along / np.abs(along))


def _measure(earlier: _Surfaces, now: _Surfaces) -> _Measured | None:
    """By least squares of how far each surface has shifted along its normal."""
    if min(len(earlier.points), len(now.points)) < LEAST_MATCHES:
        return None
    matched, before = _matches(now.points, earlier.points)
    if len(matched) < LEAST_MATCHES:
        return None
    points, flown = now.points[matched], now.origin - earlier.origin
    across = earlier.normals[before].conjugate()
    shifts_m = ((points - earlier.points[before]) * across).real
    # The unknowns: the skew that was left in the earlier scan, and how far the heading has drifted since.
    by_skew_m, by_drift_m = (1j * flown * across).real, (1j * (points - now.origin) * across).real
    rows_m, skew_rad, drift_rad = np.array([by_skew_m, by_drift_m, shifts_m]), 0.0, 0.0
    for error_m in (3 * HIT_ERROR_M, HIT_ERROR_M, HIT_ERROR_M):
        residuals_m = np.dot((-skew_rad, -drift_rad, 1.0), rows_m)
        (a, b, p), (_, d, q) = (rows_m[:2] / (error_m**2 + residuals_m * residuals_m)).dot(rows_m.T).tolist()
        a, d = a + MOST_RAD**-2, d + MOST_RAD**-2  # the normal equations are [[a, b], [b, d]] @ angles = [p, q]
        determinant = a * d - b * b
        skew_rad, drift_rad = (d * p - b * q) / determinant, (a * q - b * p) / determinant
    return _Measured(earlier.skew_rad + skew_rad, d / determinant + (POSE_ERROR_M / abs(flown)) ** 2, len(matched))


def _matches(points: Points, others: Points) -> tuple[Indices, Indices]:
    """Those of `points` that have one of `others` near, and the nearest one of each."""
    tree = cKDTree(as_rows(others), balanced_tree=False, compact_nodes=False)
    apart_m, nearest = tree.query(as_rows(points), distance_upper_bound=MATCHED_M)
    matched = (apart_m < MATCHED_M).nonzero()[0]
    return matched, nearest[matched]
