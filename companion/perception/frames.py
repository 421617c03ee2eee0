"""Points in the plane.

Arrays of points are complex, north + east * 1j: the angle is then the bearing, clockwise from north.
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

SMALL_PRODUCT = 4000  # below this many pairs, setting up the matrices costs more than it saves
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


def squared_distances(points: Points, places: Points) -> Floats:
    """The least squared distance from each of `places` to any of `points`, of which there is at least one.

    One small matrix product beats building a tree on every scan. It is single precision: keep the origin near.
    """
    if len(points) * places.size < SMALL_PRODUCT:
        return np.asarray(np.abs(places[..., None] - points).min(axis=-1) ** 2)
    left, right = np.empty((len(points), 3), np.float32), np.ones((3, places.size), np.float32)
    left[:, 0], left[:, 1], left[:, 2] = -2 * points.real, -2 * points.imag, points.real**2 + points.imag**2
    right[0], right[1] = places.real.ravel(), places.imag.ravel()
    rows = max(BLOCK_PAIRS // places.size, 1)
    least = (left[:rows] @ right).min(axis=0)
    for first in range(rows, len(left), rows):
        np.minimum(least, (left[first : first + rows] @ right).min(axis=0), out=least)
    least += right[0] ** 2 + right[1] ** 2
    return np.asarray(np.maximum(least, 0).reshape(places.shape))
