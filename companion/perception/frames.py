"""Points in the plane.

Arrays of points are complex, north + east * 1j: the angle is then the bearing, clockwise from north.

A scan's arrays are small, so a step's time goes on the number of calls to numpy and hardly on their size.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Pair = tuple[float, float]
Points = NDArray[np.complex128]
Floats = NDArray[np.floating[Any]]
Indices = NDArray[np.intp]
Flags = NDArray[np.bool_]

SMALL_PRODUCT = 2500  # below this many pairs, setting up the matrices costs more than it saves
BLOCK_PAIRS = 64_000  # bounds the memory, and fits in a cache
NO_POINTS: Points = np.empty(0, complex)


def pair(point: complex) -> Pair:
    return float(point.real), float(point.imag)


def as_rows(points: Points) -> Floats:
    """The same points as rows of north and east."""
    return np.ascontiguousarray(points).view(float).reshape(-1, 2)


def wrap(angle_rad: float) -> float:
    """The same angle, from -pi to pi."""
    return math.remainder(angle_rad, math.tau)


def least(values: Floats, default: float = math.inf) -> float:
    """The same as `values.min(initial=default)` for a `default` above them all, in a quarter of the time."""
    return float(values.item(values.argmin())) if values.size else default


def greatest(values: Floats, default: float = -math.inf) -> float:
    return float(values.item(values.argmax())) if values.size else default


def all_of(flags: Flags) -> bool:
    return not flags.size or flags.item(flags.argmin())


def any_of(flags: Flags) -> bool:
    return bool(flags.size) and flags.item(flags.argmax())


def distance_m(place: complex, points: Points) -> float:
    """To the nearest of `points`; infinite with none."""
    return least(np.abs(points - place))


def squared_distances(points: Points, places: Points) -> Floats:
    """The least squared distance from each of `places` to any of `points`, of which there is at least one.

    One small matrix product beats building a tree on every scan. It is single precision: keep the origin near.
    """
    flat = places.ravel()
    if len(points) * len(flat) < SMALL_PRODUCT:
        long_rows = len(points) > len(flat)  # numpy reduces a few long rows much faster than many short ones
        apart_m = np.abs(flat[:, None] - points if long_rows else points[:, None] - flat)
        least_m: Floats = np.minimum.reduce(apart_m, axis=int(long_rows))
        return (least_m * least_m).reshape(places.shape)
    left, right = np.empty((3, len(points)), np.float32), np.empty((3, len(flat)), np.float32)
    left[0], left[1], left[2] = points.real, points.imag, np.square(np.abs(points))
    right[:2], right[2] = as_rows(-2 * flat).T, 1
    rows = max(BLOCK_PAIRS // len(flat), 1)
    least_m2 = np.minimum.reduce(left.T[:rows] @ right)
    for first in range(rows, len(points), rows):
        np.minimum(least_m2, np.minimum.reduce(left.T[first : first + rows] @ right), out=least_m2)
    return np.asarray(np.abs(least_m2 + np.square(np.abs(flat))).reshape(places.shape))
