"""Rays against discs and walls in the plane. Each shape is tried only on the rays that point its way."""

from math import pi, tau
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from companion.perception.frames import greatest
from sitl.world.geometry import Discs, Floats, Indices, Places, Walls, wall_distance_m


class Slopes(NamedTuple):
    """Where the rays are in height."""

    heights_m: Floats  # at each ray's origin
    descents: Floats  # metres down for each metre in the plane

    def between(self, ray: Indices, heights_m: Floats) -> tuple[Floats, Floats]:
        """How far along each of these rays it enters, and leaves, the layer between its own bottom and top."""
        descents = np.where(self.descents == 0, 1e-30, self.descents)[ray]
        to_bottom_m, to_top_m = (self.heights_m[ray] - heights_m.T) / descents
        return np.minimum(to_bottom_m, to_top_m), np.maximum(to_bottom_m, to_top_m)


class DiscCrossings(NamedTuple):
    """A row for each disc and ray that may meet."""

    disc: Indices
    ray: Indices
    centres_m: Floats  # along the ray
    half_chords_m: Floats
    crosses: NDArray[np.bool_]


class WallCrossings(NamedTuple):
    """A row for each wall and ray that may meet."""

    wall: Indices
    ray: Indices
    along_m: Floats
    shares: Floats  # of the way from the wall's start to its end

    @property
    def crosses(self) -> NDArray[np.bool_]:
        """With a little to spare, so that no ray slips through a corner."""
        return np.abs(self.shares - 0.5) <= 0.5 + 1e-9


class Rays:
    """Rays that leave a moving sensor. Shapes are given as they stand when `delays_s` is zero.

    `distances_m` holds the nearest hit so far along each unit direction, or infinity.
    """

    def __init__(self, origins_m: Places, directions: Places, delays_s: Floats, reach_m: float) -> None:
        self.distances_m = np.full(len(directions), np.inf)
        self._centre_m = origins_m[len(origins_m) // 2]
        self._origins_m, self._delays_s, self._reach_m = origins_m - self._centre_m, delays_s, reach_m
        self._unturn = np.conj(directions)
        self._drift_m = greatest(np.abs(self._origins_m))
        self._delay_s = max(abs(delays_s.item(0)), abs(delays_s.item(-1)))
        bearings_rad = np.arctan2(directions.imag, directions.real)
        order = bearings_rad.argsort(kind="stable")
        bearings_rad = bearings_rad[order]
        # Two laps, so that a shape across the seam is still one run of rays.
        self._order = np.concatenate([order, order])
        self._bearings_rad = np.concatenate([bearings_rad, bearings_rad + tau])

    def hit_discs(self, discs: Discs) -> None:
        """Discs of any height."""
        if met := self._cross_discs(discs):
            self._keep(met.ray, met.centres_m - met.half_chords_m, met.crosses)

    def hit_walls(self, walls: Walls) -> None:
        """Walls of any height."""
        if met := self._cross_walls(walls, self._reach_m):
            self._keep(met.ray, met.along_m, met.crosses)

    def hit_cylinders(self, discs: Discs, heights_m: Floats, slopes: Slopes) -> None:
        """Discs that each have a bottom and a top. A ray hits where it is first both in the disc and between those."""
        if met := self._cross_discs(discs):
            enters_m, leaves_m = slopes.between(met.ray, heights_m[met.disc])
            first_m = np.maximum(met.centres_m - met.half_chords_m, enters_m)
            last_m = np.minimum(met.centres_m + met.half_chords_m, leaves_m)
            self._keep(met.ray, first_m, met.crosses & (first_m <= last_m))

    def hit_prisms(self, walls: Walls, heights_m: Floats, polygons: Indices, slopes: Slopes) -> None:
        """The walls of `polygons` that each have a bottom and a top, and the flat faces there."""
        # Walls out of reach still tell whether a place within reach is on a flat face.
        met = self._cross_walls(walls, np.where(np.isfinite(heights_m[:, 1]), np.inf, self._reach_m))
        if not met:
            return
        enters_m, leaves_m = slopes.between(met.ray, heights_m[met.wall])
        self._keep(met.ray, met.along_m, met.crosses & (enters_m <= met.along_m) & (met.along_m <= leaves_m))
        # A ray enters the layer inside a polygon if it crosses an odd number of that polygon's walls further on.
        (beyond,) = ((met.shares >= 0) & (met.shares < 1) & (enters_m > 0) & (met.along_m > enters_m)).nonzero()
        pairs = polygons[met.wall[beyond]] * len(self.distances_m) + met.ray[beyond]
        _, firsts, counts = np.unique(pairs, return_index=True, return_counts=True)
        self._keep(met.ray[beyond[firsts]], enters_m[beyond[firsts]], counts % 2 == 1)

    def _cross_discs(self, discs: Discs) -> DiscCrossings | None:
        if not len(discs.radii_m):
            return None
        centres_m = discs.centres_m - self._centre_m
        swept_m = discs.radii_m + self._drift_m + np.abs(discs.velocities_mps) * self._delay_s
        distances_m = np.abs(centres_m)
        (near,) = (distances_m - swept_m < self._reach_m).nonzero()
        if not len(near):
            return None
        centres_m = centres_m[near]
        bearings_rad = np.arctan2(centres_m.imag, centres_m.real)
        shape, ray = self._pairs(bearings_rad, _half_angle_rad(swept_m[near], distances_m[near]))
        which = near[shape]
        seen_m = self._in_ray_frame(centres_m, discs.velocities_mps[near], shape, ray)
        chords_m2 = discs.radii_m[which] ** 2 - seen_m.imag**2
        return DiscCrossings(which, ray, seen_m.real, np.sqrt(np.abs(chords_m2)), chords_m2 >= 0)

    def _cross_walls(self, walls: Walls, reach_m: Floats | float) -> WallCrossings | None:
        if not len(walls.spans_m):
            return None
        starts_m = walls.starts_m - self._centre_m
        swept_m = self._drift_m + np.abs(walls.velocities_mps) * self._delay_s
        distances_m = wall_distance_m(-starts_m, walls.spans_m)
        (near,) = (distances_m - swept_m < reach_m).nonzero()
        if not len(near):
            return None
        starts_m, spans_m = starts_m[near], walls.spans_m[near]
        across = (starts_m + spans_m) * np.conj(starts_m)
        half_rad = np.arctan2(across.imag, across.real) / 2
        shape, ray = self._pairs(
            np.arctan2(starts_m.imag, starts_m.real) + half_rad,
            np.minimum(np.abs(half_rad) + _half_angle_rad(swept_m[near], distances_m[near]), pi),
        )
        which = near[shape]
        start_m = self._in_ray_frame(starts_m, walls.velocities_mps[near], shape, ray)
        span_m = spans_m[shape] * self._unturn[ray]
        share = start_m.imag / (1e-30 - span_m.imag)
        return WallCrossings(which, ray, start_m.real + share * span_m.real, share)

    def _pairs(self, bearings_rad: Floats, half_widths_rad: Floats) -> tuple[Indices, Indices]:
        """Every shape and ray whose bearings overlap."""
        lows_rad = (bearings_rad - half_widths_rad + pi) % tau - pi
        firsts = self._bearings_rad.searchsorted(lows_rad)
        counts = self._bearings_rad.searchsorted(lows_rad + 2 * half_widths_rad) - firsts
        shape = np.arange(len(counts)).repeat(counts)
        return shape, self._order[np.arange(len(shape)) + (firsts + counts - counts.cumsum())[shape]]

    def _in_ray_frame(self, places_m: Places, velocities_mps: Places, shape: Indices, ray: Indices) -> Places:
        """Along each ray and to its right, at the ray's own time."""
        offsets_m: Places = places_m[shape] - self._origins_m[ray]
        if np.count_nonzero(velocities_mps):
            offsets_m += velocities_mps[shape] * self._delays_s[ray]
        offsets_m *= self._unturn[ray]
        return offsets_m

    def _keep(self, ray: Indices, along_m: Floats, crosses: NDArray[np.bool_]) -> None:
        hit = crosses & (along_m > 0)
        np.minimum.at(self.distances_m, ray[hit], along_m[hit])


def _half_angle_rad(radii_m: Floats, distances_m: Floats) -> Floats:
    """Half the angle that a disc fills; all round, from inside it."""
    sines = (radii_m + 1e-9) / np.maximum(distances_m, radii_m + 1e-9)
    return np.where(sines < 1, np.arcsin(sines), pi)
