"""What the lidar sees: its share of returns, the airframe in its way, and where the nearest thing is."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from companion.perception.sweep import body_bearings_rad, masked
from companion.service.checks.evidence import Evidence, Finding, Verdict
from companion.service.checks.lidar import is_scanning

SECTOR_DEG = 5
SECTORS = 360 // SECTOR_DEG
FEW_RETURNS_SHARE = 0.01
SIDES = ("ahead", "ahead right", "right", "behind right", "behind", "behind left", "left", "ahead left")


def check_returns(evidence: Evidence) -> Iterator[Finding]:
    if not is_scanning(evidence):
        return
    share, nearest_m = _survey(evidence)
    text = f"{share:.0%} of the unmasked beams return"
    if share >= FEW_RETURNS_SHARE:
        yield Finding("lidar returns", Verdict.PASS, text)
    else:
        remedy = "this is normal in open air; stand near the vehicle and check again, to show that it sees"
        yield Finding("lidar returns", Verdict.WARN, text, remedy)

    on_airframe = nearest_m < evidence.config.airframe.radius_m
    if on_airframe.any():
        text = f"beams end on the airframe at {_spans(on_airframe)} degrees from the nose"
        yield Finding("lidar mask", Verdict.WARN, text, "clear its view, or add them to lidar.masked_deg")
    nearest_m[on_airframe] = np.inf
    if np.isfinite(nearest_m).any():
        bearing_deg = int(nearest_m.argmin()) * SECTOR_DEG
        side = SIDES[round(bearing_deg / 45) % len(SIDES)]
        text = f"nearest return {nearest_m.min():.2f} m, {bearing_deg} degrees clockwise from the nose ({side})"
        yield Finding("lidar mounting", Verdict.PASS, text)


def _survey(evidence: Evidence) -> tuple[float, NDArray[np.float64]]:
    """The share of returns, and each sector's nearest range. That is the median of the scans, which drops speckle."""
    lidar, beams, returns = evidence.config.lidar, 0, 0
    nearest_m = np.full((len(evidence.scans), SECTORS), np.inf)
    for row_m, scan in zip(nearest_m, evidence.scans, strict=True):
        bearings_rad = body_bearings_rad(scan.angles_rad, lidar)
        usable = ~masked(bearings_rad, lidar)
        hit = usable & (scan.ranges_m > 0)
        sectors = np.rint(np.degrees(bearings_rad[hit]) / SECTOR_DEG).astype(int) % SECTORS
        np.minimum.at(row_m, sectors, scan.ranges_m[hit])
        beams, returns = beams + int(usable.sum()), returns + int(hit.sum())
    return returns / max(beams, 1), np.median(nearest_m, axis=0)


def _spans(flags: NDArray[np.bool_]) -> str:
    """The runs of flagged sectors, widened to whole degrees and written as lidar.masked_deg takes them."""
    if flags.all():
        return "[0, 360]"
    starts, ends = (np.flatnonzero(flags & ~np.roll(flags, side)) * SECTOR_DEG for side in (1, -1))
    ends = np.roll(ends, -1) if ends[0] < starts[0] else ends
    half_deg = (SECTOR_DEG + 1) // 2
    return ", ".join(f"[{(a - half_deg) % 360}, {(b + half_deg) % 360}]" for a, b in zip(starts, ends, strict=True))
