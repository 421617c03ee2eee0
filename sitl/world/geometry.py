"""Where the obstacles are at any time. Each is an upright prism: a shape in the plane, between two heights.

A place or a velocity in the plane is one complex number, north + i east, so its argument is its bearing.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sitl.scenario import Obstacle

Floats = NDArray[np.float64]
Places = NDArray[np.complex128]
Indices = NDArray[np.intp]

ALL_HEIGHTS_M = (-np.inf, np.inf)  # of an obstacle that gives none
BODY_HALF_HEIGHT_M = 0.5  # a vehicle is level with whatever reaches this near its own height


class Discs(NamedTuple):
    centres_m: Places
    velocities_mps: Places
    radii_m: Floats


class Walls(NamedTuple):
    starts_m: Places
    velocities_mps: Places
    spans_m: Places  # from start to end


def as_places(pairs: ArrayLike) -> Places:
    """Pairs of north and east as complex numbers."""
    return np.ascontiguousarray(pairs, dtype=float).reshape(-1, 2).view(np.complex128)[:, 0]


def wall_distance_m(offsets_m: Places, spans_m: Places | complex) -> Floats:
    """How far places are from walls, each place given from its wall's start."""
    distances_m: Floats = np.abs(offsets_m - spans_m * np.minimum(np.maximum((offsets_m / spans_m).real, 0.0), 1.0))
    return distances_m


def polygon_distance_m(corners_m: Places, places_m: Places) -> Floats:
    """The distance to a polygon's outline, negative inside."""
    least_m, winding_rad = np.full(len(places_m), np.inf), np.zeros(len(places_m))
    for start, end in zip(corners_m, np.roll(corners_m, -1), strict=True):
        if start != end:
            least_m = np.minimum(least_m, wall_distance_m(places_m - start, end - start))
            winding_rad += np.angle((end - places_m) * np.conj(start - places_m))
    return np.where(np.abs(winding_rad) > np.pi, -least_m, least_m)


class Track:
    """A disc that follows timed waypoints, and exists only from the first to the last."""

    def __init__(self, waypoints: ArrayLike, radius_m: float) -> None:
        table = np.array(waypoints, dtype=float)
        self.times_s, self.places_m, self.radius_m = table[:, 0].copy(), as_places(table[:, 1:]), radius_m
        self.first_s, self.last_s = float(table[0, 0]), float(table[-1, 0])

    def at(self, times_s: ArrayLike) -> Places:
        return np.asarray(np.interp(np.asarray(times_s), self.times_s, self.places_m), dtype=np.complex128)


class World:
    """The obstacles of a scenario. Those with a velocity have had it since before time 0."""

    def __init__(self, obstacles: Sequence[Obstacle]) -> None:
        circles = [each for each in obstacles if each.circle]
        self._discs = Discs(
            as_places([each.circle or () for each in circles]),
            as_places([each.velocity_mps for each in circles]),
            np.array([each.radius_m for each in circles]),
        )
        self._polygons = [(as_places(each.polygon), complex(*each.velocity_mps)) for each in obstacles if each.polygon]
        walls = [
            (start, velocity, end - start, number)
            for number, (corners, velocity) in enumerate(self._polygons)
            for start, end in zip(corners, np.roll(corners, -1), strict=True)
            if start != end
        ]
        *columns, numbers = np.array(walls, dtype=np.complex128).reshape(-1, 4).T.copy()
        self._walls = Walls(*columns)
        self.wall_polygons: Indices = numbers.real.astype(np.intp)  # the number of the polygon that each wall is of
        self._tracks = [Track(each.track, each.radius_m) for each in obstacles if each.track]

        self.has_heights = any(each.heights_m for each in obstacles)
        self._circle_heights_m = _heights_m(circles)
        self._polygon_heights_m = _heights_m([each for each in obstacles if each.polygon])
        self._track_heights_m = _heights_m([each for each in obstacles if each.track])
        self.wall_heights_m = self._polygon_heights_m[self.wall_polygons]

    def clearance_m(self, times_s: ArrayLike, places_m: ArrayLike, heights_m: Floats | None = None) -> Floats:
        """From each (north, east) to the nearest surface at its time: zero inside, infinite with no obstacle.

        With `heights_m`, one for each place, an obstacle counts only where a vehicle there is level with it.
        """
        times, places = np.asarray(times_s, dtype=float), as_places(places_m)
        least_m = np.full(len(places), np.inf)
        bands_m = np.concatenate([self._circle_heights_m, self._polygon_heights_m, self._track_heights_m])
        for distances_m, (bottom_m, top_m) in zip(self._distances_m(times, places), bands_m, strict=True):
            if heights_m is not None:
                apart = (heights_m <= bottom_m - BODY_HALF_HEIGHT_M) | (heights_m >= top_m + BODY_HALF_HEIGHT_M)
                distances_m[apart] = np.inf
            least_m = np.minimum(least_m, distances_m)
        return least_m.clip(0.0)

    def under_and_over_m(self, time_s: float, places_m: Places, height_m: float) -> tuple[float, float]:
        """For one place: the highest top of an obstacle that is below this height, and the lowest underside above."""
        if not self.has_heights:
            return -np.inf, np.inf
        bands_m = np.concatenate([self._circle_heights_m, self._polygon_heights_m, self._track_heights_m])
        bottoms_m, tops_m = bands_m[[each[0] <= 0 for each in self._distances_m(np.array([time_s]), places_m)]].T
        return tops_m[tops_m < height_m].max(initial=-np.inf), bottoms_m[bottoms_m > height_m].min(initial=np.inf)

    def discs_at(self, time_s: float, span_s: float) -> Discs:
        """Circles and tracks at `time_s`. A track's velocity is its mean over `span_s` around that time."""
        centres_m, velocities_mps, radii_m = self._discs
        centres_m = centres_m + velocities_mps * time_s
        present = [track for track in self._tracks if track.first_s <= time_s <= track.last_s]
        if not present:
            return Discs(centres_m, velocities_mps, radii_m)
        times_s = np.array([time_s - span_s / 2, time_s, time_s + span_s / 2])
        before, now, after = np.array([track.at(times_s) for track in present]).T
        return Discs(
            np.concatenate([centres_m, now]),
            np.concatenate([velocities_mps, (after - before) / span_s]),
            np.concatenate([radii_m, [track.radius_m for track in present]]),
        )

    def disc_heights_m(self, time_s: float) -> Floats:
        """Bottom and top of each disc of `discs_at`."""
        present = np.array([track.first_s <= time_s <= track.last_s for track in self._tracks], dtype=bool)
        return np.concatenate([self._circle_heights_m, self._track_heights_m[present]])

    def walls_at(self, time_s: float) -> Walls:
        starts_m, velocities_mps, spans_m = self._walls
        return Walls(starts_m + velocities_mps * time_s, velocities_mps, spans_m)

    def _distances_m(self, times_s: Floats, places_m: Places) -> Iterator[Floats]:
        """In the plane, to each circle, then each polygon, then each track."""
        for centre, velocity, radius_m in zip(*self._discs, strict=True):
            yield np.abs(places_m - centre - velocity * times_s) - radius_m
        for corners, velocity in self._polygons:
            yield polygon_distance_m(corners, places_m - velocity * times_s)
        for track in self._tracks:
            present = (times_s >= track.first_s) & (times_s <= track.last_s)
            yield np.where(present, np.abs(places_m - track.at(times_s)) - track.radius_m, np.inf)


def _heights_m(obstacles: Sequence[Obstacle]) -> Floats:
    return np.array([each.heights_m or ALL_HEIGHTS_M for each in obstacles], dtype=float).reshape(-1, 2)
