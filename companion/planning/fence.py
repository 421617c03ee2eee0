"""The horizontal geofence as planning sees it: how deep inside a place lies, and its edges as points to go round."""

from collections.abc import Sequence

import numpy as np

from companion.config.polygon import contains, edges
from companion.perception.frames import NO_POINTS, Floats, Indices, Pair, Points, pair

POINT_SPACING_M = 0.3
REACH_M = 70.0  # more than any lidar's range
REFRESH_M = 5.0
_WAYS_IN = np.outer(
    np.exp(2j * np.pi * np.arange(16) / 16), [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 4, 8, 16, 32]
).ravel()


class _Outline:
    def __init__(self, corners: Sequence[Pair], keeps_in: bool) -> None:
        self.corners, self.keeps_in = corners, keeps_in
        self.starts, self.ends = np.array([(complex(*a), complex(*b)) for a, b in edges(corners)]).T

    def nearest(self, places: Points, which: slice | Indices = slice(None)) -> Points:
        """By place and edge: the nearest point of the edge."""
        starts, sides = self.starts[which], self.ends[which] - self.starts[which]
        return np.asarray(starts + sides * np.clip(((places[..., None] - starts) / sides).real, 0, 1))

    def borders(self, place: complex) -> Points:
        """The nearest points of the few nearest edges."""
        points = self.nearest(np.array(place))
        return np.asarray(points[np.abs(points - place).argsort()[:4]])

    def depths_m(self, places: Points, most_m: float) -> Floats | None:
        """None where all of `places` are more than `most_m` on the allowed side."""
        centre = complex(places.flat[0])
        spread_m = float(np.abs(places - centre).max())
        apart_m = np.abs(self.nearest(np.array(centre)) - centre)
        if apart_m.min() > spread_m + most_m and contains(self.corners, pair(centre)) == self.keeps_in:
            return None
        near = (apart_m <= apart_m.min() + 2 * spread_m).nonzero()[0]
        distances_m = np.abs(self.nearest(places, near) - places[..., None]).min(axis=-1)
        # `contains` for many places at once, over the edges that a ray northwards from one of them can cross.
        low_m, high_m = np.sort([self.starts.imag, self.ends.imag], axis=0)
        crossable = (low_m < high_m) & (low_m <= centre.imag + spread_m) & (high_m >= centre.imag - spread_m)
        a, b, p = self.starts[crossable], self.ends[crossable], places[..., None]
        north_m = a.real + (p.imag - a.imag) * (b - a).real / (b - a).imag
        inside = (((a.imag > p.imag) != (b.imag > p.imag)) & (p.real < north_m)).sum(axis=-1) % 2 == 1
        return np.asarray(np.where(inside == self.keeps_in, distances_m, -distances_m))


class Fence:
    """The vehicle stays inside every one of `fences`, and outside every one of `keep_out`."""

    def __init__(self, fences: Sequence[Sequence[Pair]] = (), keep_out: Sequence[Sequence[Pair]] = ()) -> None:
        self._outlines = [*(_Outline(each, True) for each in fences), *(_Outline(each, False) for each in keep_out)]
        self._centre = complex(np.inf)
        self._points = NO_POINTS

    def __bool__(self) -> bool:
        return bool(self._outlines)

    def allows(self, place: complex) -> bool:
        return all(contains(outline.corners, pair(place)) == outline.keeps_in for outline in self._outlines)

    def depths_m(self, places: Points, most_m: float) -> Floats:
        """How far each place is from the nearest edge, up to `most_m`. Outside it is negative."""
        depths_m = np.full(places.shape, most_m)
        for outline in self._outlines:
            if (these_m := outline.depths_m(places, most_m)) is not None:
                np.minimum(depths_m, these_m, out=depths_m)
        return depths_m

    def depth_m(self, place: complex, most_m: float) -> float:
        return float(self.depths_m(np.array([place]), most_m)[0]) if self else most_m

    def way_in(self, place: complex, depth_m: float) -> complex:
        """The nearest place that lies `depth_m` inside, or as far inside as there is room for there."""
        borders = np.concatenate([outline.borders(place) for outline in self._outlines])
        # Where outlines cross, a border may be no way in, so places well beyond each are tried too.
        places = (borders[:, None] + depth_m * _WAYS_IN).ravel()
        depths_m = self.depths_m(places, depth_m)
        deep = depths_m >= depths_m.max() - 0.1 * abs(depths_m.max())
        return complex(places[np.where(deep, np.abs(places - place), np.inf).argmin()])

    def points_near(self, place: complex) -> Points:
        """The edges within reach, so that a fence of any length costs the same on each scan."""
        if self and abs(place - self._centre) > REFRESH_M:
            self._centre, self._points = place, self.points_within(place, REACH_M)
        return self._points

    def points_within(self, place: complex, reach_m: float) -> Points:
        sides = (side for outline in self._outlines for side in zip(outline.starts, outline.ends, strict=True))
        return np.concatenate([NO_POINTS, *(_stretch(start, end, place, reach_m) for start, end in sides)])


def _stretch(start: complex, end: complex, place: complex, reach_m: float) -> Points:
    length_m = abs(end - start)
    direction = (end - start) / length_m
    local = (place - start) / direction
    if abs(local.imag) > reach_m:
        return NO_POINTS
    along_m = np.arange(max(local.real - reach_m, 0), min(local.real + reach_m, length_m), POINT_SPACING_M)
    return np.asarray(start + direction * along_m)
