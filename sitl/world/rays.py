"""Rays against discs and walls in the plane. Each shape is tried only on the rays that point its way."""

from math import pi, tau

import numpy as np
from numpy.typing import NDArray

from sitl.world.geometry import Discs, Floats, Places, Walls, wall_distance_m

Indices = NDArray[np.intp]


class Rays:
    """Rays that leave a moving sensor. Shapes are given as they stand when `delays_s` is zero.

    `distances_m` holds the nearest hit so far along each unit direction, or infinity.
    """

    def __init__(self, origins_m: Places, directions: Places, delays_s: Floats, reach_m: float) -> None:
        self.distances_m = np.full(len(directions), np.inf)
        self._centre_m = origins_m[len(origins_m) // 2]
        self._origins_m, self._delays_s, self._reach_m = origins_m - self._centre_m, delays_s, reach_m
        self._unturn = np.conj(directions)
        self._drift_m = np.abs(self._origins_m).max()
        self._delay_s = max(abs(delays_s[0]), abs(delays_s[-1]))
        bearings_rad = np.arctan2(directions.imag, directions.real)
        order = bearings_rad.argsort(kind="stable")
        bearings_rad = bearings_rad[order]
        # Two laps, so that a shape across the seam is still one run of rays.
        self._order = np.concatenate([order, order])
        self._bearings_rad = np.concatenate([bearings_rad, bearings_rad + tau])

    def hit_discs(self, discs: Discs) -> None:
        if not len(discs.radii_m):
            return
        centres_m = discs.centres_m - self._centre_m
        swept_m = discs.radii_m + self._drift_m + np.abs(discs.velocities_mps) * self._delay_s
        distances_m = np.abs(centres_m)
        (near,) = (distances_m - swept_m < self._reach_m).nonzero()
        if not len(near):
            return
        centres_m = centres_m[near]
        bearings_rad = np.arctan2(centres_m.imag, centres_m.real)
        shape, ray = self._pairs(bearings_rad, _half_angle_rad(swept_m[near], distances_m[near]))
        which = near[shape]
        seen_m = self._in_ray_frame(centres_m[shape], discs.velocities_mps[which], ray)
        chords_m2 = discs.radii_m[which] ** 2 - seen_m.imag**2
        along_m = seen_m.real - np.sqrt(np.abs(chords_m2))
        self._keep(ray, along_m, chords_m2 >= 0)

    def hit_walls(self, walls: Walls) -> None:
        if not len(walls.spans_m):
            return
        starts_m = walls.starts_m - self._centre_m
        swept_m = self._drift_m + np.abs(walls.velocities_mps) * self._delay_s
        distances_m = wall_distance_m(-starts_m, walls.spans_m)
        (near,) = (distances_m - swept_m < self._reach_m).nonzero()
        if not len(near):
            return
        starts_m, spans_m = starts_m[near], walls.spans_m[near]
        across = (starts_m + spans_m) * np.conj(starts_m)
        half_rad = np.arctan2(across.imag, across.real) / 2
        shape, ray = self._pairs(
            np.arctan2(starts_m.imag, starts_m.real) + half_rad,
            np.minimum(np.abs(half_rad) + _half_angle_rad(swept_m[near], distances_m[near]), pi),
        )
        start_m = self._in_ray_frame(starts_m[shape], walls.velocities_mps[near][shape], ray)
        span_m = spans_m[shape] * self._unturn[ray]
        share = -start_m.imag / np.where(span_m.imag == 0, 1e-30, span_m.imag)
        self._keep(ray, start_m.real + share * span_m.real, np.abs(share - 0.5) <= 0.5 + 1e-9)

    def _pairs(self, bearings_rad: Floats, half_widths_rad: Floats) -> tuple[Indices, Indices]:
        """Every shape and ray whose bearings overlap."""
        lows_rad = (bearings_rad - half_widths_rad + pi) % tau - pi
        firsts = self._bearings_rad.searchsorted(lows_rad)
        counts = self._bearings_rad.searchsorted(lows_rad + 2 * half_widths_rad) - firsts
        shape = np.arange(len(counts)).repeat(counts)
        return shape, self._order[np.arange(len(shape)) + (firsts + counts - counts.cumsum())[shape]]

    def _in_ray_frame(self, places_m: Places, velocities_mps: Places, ray: Indices) -> Places:
        """Along each ray and to its right, at the ray's own time."""
        offsets_m: Places = places_m + velocities_mps * self._delays_s[ray] - self._origins_m[ray]
        offsets_m *= self._unturn[ray]
        return offsets_m

    def _keep(self, ray: Indices, along_m: Floats, crosses: NDArray[np.bool_]) -> None:
        np.minimum.at(self.distances_m, ray, np.where(crosses & (along_m > 0), along_m, np.inf))


def _half_angle_rad(radii_m: Floats, distances_m: Floats) -> Floats:
    """Half the angle that a disc fills; all round, from inside it."""
    sines = (radii_m + 1e-9) / np.maximum(distances_m, radii_m + 1e-9)
    return np.where(sines < 1, np.arcsin(sines), pi)
