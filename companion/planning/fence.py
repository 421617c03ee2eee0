"""A horizontal fence, as points that the planner avoids like any others."""

from collections.abc import Sequence

import numpy as np

from companion.config.polygon import contains, edges
from companion.perception.frames import NO_POINTS, Pair, Points, pair

POINT_SPACING_M = 0.3
REACH_M = 70.0
REFRESH_M = 5.0


class FencePoints:
    def __init__(self, inside: Sequence[Pair] = (), keep_out: Sequence[Sequence[Pair]] = ()) -> None:
        self._inside, self._keep_out = inside, keep_out
        self._edges = [(complex(*a), complex(*b)) for polygon in (inside, *keep_out) for a, b in edges(polygon)]
        self._centre = complex(np.inf)
        self._points = NO_POINTS

    def allows(self, place: complex) -> bool:
        within = not self._inside or contains(self._inside, pair(place))
        return within and not any(contains(polygon, pair(place)) for polygon in self._keep_out)

    def points_near(self, place: complex) -> Points:
        """Only the stretches within reach, so that a fence of any length costs the same."""
        if self._edges and abs(place - self._centre) > REFRESH_M:
            self._centre = place
            self._points = np.concatenate([_stretch(start, end, place) for start, end in self._edges])
        return self._points


def _stretch(start: complex, end: complex, place: complex) -> Points:
    length_m = abs(end - start)
    direction = (end - start) / length_m
    local = (place - start) / direction
    if abs(local.imag) > REACH_M:
        return NO_POINTS
    along_m = np.arange(max(local.real - REACH_M, 0), min(local.real + REACH_M, length_m), POINT_SPACING_M)
    return np.asarray(start + direction * along_m)
