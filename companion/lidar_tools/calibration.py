"""The lidar's mounting, from three sets of scans: with nobody near, with someone ahead, and with them on the right."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from companion.config.vehicle import Lidar
from companion.perception.frames import Flags, Floats
from companion.perception.sectors import DEGREES, MASK_MARGIN_DEG, Span, spans_of, steady_ranges_m, widened
from companion.perception.sweep import masked
from drivers.data.scan import Scan

FURTHEST_M = 2.0  # of the person
NEARER_M = 0.25  # than what stood behind them
NARROWEST_M, WIDEST_M = 0.1, 0.9  # of a person, or of their two legs
RIGHT_ANGLE_TOLERANCE_DEG = 25
SILENT_DEG = 4  # a narrower run with no return is only lost beams
INDOORS_SHARE = 0.7  # where this much returns, a direction that does not is worth telling of


class CalibrationError(Exception):
    """The text says what to do differently."""


class Mounting(NamedTuple):
    yaw_deg: int
    inverted: bool
    masked_deg: list[Span]
    silent_deg: list[Span]  # no return at all: a dark or far thing, or a part that is too near to be measured


class Person(NamedTuple):
    angle_deg: float  # the sensor's own
    range_m: float
    is_whole: bool  # no part of the aircraft hides an edge


class Calibration:
    def __init__(self, empty: Sequence[Scan], lidar: Lidar, radius_m: float) -> None:
        """`empty` are scans with nobody near. Returns within `radius_m` of the vehicle's centre are the aircraft."""
        self._empty, self._lidar, self._radius_m = empty, lidar, radius_m
        self._unturned = lidar.model_copy(update={"yaw_deg": 0.0, "inverted": False})
        self._background_m = steady_ranges_m(empty, self._unturned)
        self._nearest_m = radius_m + math.hypot(*lidar.offset_m[:2])
        if np.mean(self._background_m < radius_m) > 0.5:
            raise CalibrationError(
                f"over half of the beams end within {radius_m:g} m; uncover the lidar, and clear the room round it"
            )

    def find_person(self, scans: Sequence[Scan]) -> Person:
        ranges_m = steady_ranges_m(scans, self._unturned)
        new = (ranges_m > self._nearest_m) & (ranges_m < np.minimum(self._background_m - NEARER_M, FURTHEST_M))
        new &= np.roll(new, 1) | np.roll(new, -1)  # the edge of a thing falls now in one degree, now in the next
        if not new.any():
            raise CalibrationError(
                f"nobody has come within {FURTHEST_M:g} m; stand nearer, clear of walls, and in the lidar's plane"
            )
        points = ranges_m[new] * np.exp(1j * np.radians(DEGREES[new]))
        size_m = float(np.abs(points[:, None] - points).max())
        if size_m > WIDEST_M:
            raise CalibrationError("more than one thing has come near; come alone, and leave the aircraft where it is")
        if size_m < NARROWEST_M:
            raise CalibrationError("only something thin has come near; stand still, where nothing hides you")
        towards = points.mean()
        aside_deg = np.degrees(np.angle(points / towards))
        hidden = ~(self._background_m >= self._nearest_m) & ~new
        return Person(
            float(np.degrees(np.angle(towards)) + (aside_deg.min() + aside_deg.max()) / 2),
            float(np.median(ranges_m[new])),
            not (widened(new, 2) & hidden).any(),
        )

    def mounting(self, ahead: Person, right: Person) -> Mounting:
        """Sectors that the configuration masks already stay masked."""
        # Seen from a lidar that is off the centre, someone on the aircraft's axis is a little to one side.
        forward_m, right_m, _ = self._lidar.offset_m
        bearings_deg = (-_subtended_deg(right_m, ahead.range_m), 90 + _subtended_deg(forward_m, right.range_m))
        turned_deg = math.remainder(right.angle_deg - ahead.angle_deg, 360)
        if abs(abs(turned_deg) - (bearings_deg[1] - bearings_deg[0])) > RIGHT_ANGLE_TOLERANCE_DEG:
            raise CalibrationError(
                f"the two places are {abs(turned_deg):.0f} degrees apart, not 90; stand straight ahead of the nose, "
                "then straight out from the aircraft's right side"
            )
        sense = 1 if turned_deg > 0 else -1
        yaws_deg = [
            bearing_deg - sense * person.angle_deg
            for bearing_deg, person in zip(bearings_deg, (ahead, right), strict=True)
            if person.is_whole
        ]
        if not yaws_deg:
            raise CalibrationError("the aircraft hides a part of you in both places; stand further away, up to 1.8 m")
        yaw_deg = round(np.angle(np.exp(1j * np.radians(yaws_deg)).sum(), deg=True))
        mounted = self._lidar.model_copy(update={"yaw_deg": yaw_deg, "inverted": sense < 0})
        ranges_m = steady_ranges_m(self._empty, mounted)
        blind = widened(self._on_aircraft(ranges_m), MASK_MARGIN_DEG) | np.isnan(ranges_m)
        blind |= masked(np.radians(DEGREES), self._lidar)
        silent = spans_of(np.isinf(ranges_m) & ~blind) if np.isfinite(ranges_m).mean() > INDOORS_SHARE else []
        wide = [(start, end) for start, end in silent if (end - start) % 360 >= SILENT_DEG]
        return Mounting(yaw_deg, sense < 0, spans_of(blind), wide)

    def _on_aircraft(self, ranges_m: Floats) -> Flags:
        near_m = np.where(np.isfinite(ranges_m), ranges_m, 2 * self._nearest_m)
        from_centre = complex(*self._lidar.offset_m[:2]) + near_m * np.exp(1j * np.radians(DEGREES))
        return np.asarray(np.abs(from_centre) < self._radius_m)


def _subtended_deg(side_m: float, range_m: float) -> float:
    return math.degrees(math.asin(min(max(side_m / range_m, -1), 1)))
