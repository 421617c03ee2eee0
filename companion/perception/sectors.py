"""What a lidar that stands still sees in each direction, and runs of directions as `lidar.masked_deg` takes them."""

from collections.abc import Sequence

import numpy as np

from companion.config.vehicle import Lidar
from companion.perception.frames import Flags, Floats
from companion.perception.sweep import WIDEST_BEAM_RAD, body_bearings_rad
from drivers.data.scan import Scan

DEGREES = np.arange(360)
MASK_MARGIN_DEG = 3  # on each side of a part of the aircraft
Span = tuple[int, int]  # whole degrees, clockwise from the first to the second


def rate_hz(scans: Sequence[Scan]) -> float:
    return 1 / max(float(np.median(np.diff([scan.end_s for scan in scans]))), 1e-3) if len(scans) > 1 else 0.0


def steady_ranges_m(scans: Sequence[Scan], lidar: Lidar) -> Floats:
    """The nearest return in each degree from the nose: infinity for none, NaN where no beam went.

    It is the median over the scans, which drops speckle and single lost beams.
    """
    nearest_m = np.full((len(scans), len(DEGREES)), np.nan)
    for row_m, scan in zip(nearest_m, scans, strict=True):
        beams = scan.narrowed(WIDEST_BEAM_RAD)
        degrees = np.rint(np.degrees(body_bearings_rad(beams.angles_rad, lidar))).astype(int) % 360
        np.fmin.at(row_m, degrees, np.where(beams.ranges_m > 0, beams.ranges_m, np.inf))
    counts = np.count_nonzero(~np.isnan(nearest_m), axis=0)
    ranges_m = np.sort(nearest_m, axis=0)[np.maximum(counts - 1, 0) // 2, DEGREES]
    # Beams may be more than a degree apart, and that leaves no direction unseen.
    between_m = np.maximum(np.roll(ranges_m, 1), np.roll(ranges_m, -1))
    return np.asarray(np.where(np.isnan(ranges_m), between_m, ranges_m))


def widened(flags: Flags, by_deg: int) -> Flags:
    return np.asarray(np.any([np.roll(flags, shift) for shift in range(-by_deg, by_deg + 1)], axis=0))


def spans_of(flags: Flags) -> list[Span]:
    """The runs among a flag for each degree, each at least a degree wide."""
    if flags.all():
        return [(0, 180), (180, 360)]
    starts, ends = (np.flatnonzero(flags & ~np.roll(flags, side)).tolist() for side in (1, -1))
    ends = ends[1:] + ends[:1] if ends and ends[0] < starts[0] else ends
    return [(start, end + (start == end)) for start, end in zip(starts, ends, strict=True)]


def written(spans: Sequence[tuple[float, float]]) -> str:
    return ", ".join(f"[{start:g}, {end:g}]" for start, end in spans)
