"""What the lidar sees: its share of returns, the airframe in its way, and where the nearest thing is."""

from collections.abc import Iterator

import numpy as np

from companion.perception.sectors import DEGREES, MASK_MARGIN_DEG, spans_of, steady_ranges_m, widened, written
from companion.perception.sweep import body_bearings_rad, masked
from companion.service.checks.evidence import Evidence, Finding, Verdict
from companion.service.checks.lidar import is_scanning

SAME_THING_DEG, RANGE_NOISE_M = 10, 0.02  # the bearing is the middle of what is about equally near
UNSEEN_DEG = 10  # fewer are only the gaps between beams
FEW_RETURNS_SHARE = 0.01
SIDES = ("ahead", "ahead right", "right", "behind right", "behind", "behind left", "left", "ahead left")


def check_returns(evidence: Evidence) -> Iterator[Finding]:
    if not is_scanning(evidence):
        return
    lidar = evidence.config.lidar
    angles_rad, ranges_m = np.hstack([(scan.angles_rad, scan.ranges_m) for scan in evidence.scans])
    ranges_m = ranges_m[~masked(body_bearings_rad(angles_rad, lidar), lidar)]
    share = np.count_nonzero(ranges_m) / max(len(ranges_m), 1)
    # A degree's bin reaches half a degree past a mask's edge.
    is_masked = masked(np.radians(DEGREES - 0.5), lidar) | masked(np.radians(DEGREES + 0.5), lidar)
    nearest_m = np.where(is_masked, np.inf, steady_ranges_m(evidence.scans, lidar))
    text = f"{share:.0%} of the unmasked beams return"
    if share >= FEW_RETURNS_SHARE:
        yield Finding("lidar returns", Verdict.PASS, text)
    else:
        remedy = "this is normal in open air; stand near the vehicle and check again, to show that it sees"
        yield Finding("lidar returns", Verdict.WARN, text, remedy)

    on_airframe = nearest_m < evidence.config.airframe.radius_m
    if on_airframe.any():
        spans = spans_of(widened(on_airframe, MASK_MARGIN_DEG))
        text = f"beams end on the airframe at {written(spans)} degrees from the nose"
        yield Finding("lidar mask", Verdict.WARN, text, "clear its view, or add them to lidar.masked_deg")
    if np.count_nonzero(unseen := np.isnan(nearest_m)) > UNSEEN_DEG:
        text = f"nothing is measured at {written(spans_of(unseen))} degrees from the nose"
        remedy = "add that to lidar.masked_deg, so that the vehicle turns to look where it flies"
        yield Finding("lidar view", Verdict.WARN, text, remedy)
    nearest_m[on_airframe | unseen] = np.inf
    if np.isfinite(nearest_m).any():
        around = nearest_m.argmin() + np.arange(-SAME_THING_DEG, SAME_THING_DEG + 1)
        bearing_deg = round(around[nearest_m[around % 360] < nearest_m.min() + RANGE_NOISE_M].mean()) % 360
        side = SIDES[round(bearing_deg / 45) % len(SIDES)]
        text = f"nearest return {nearest_m.min():.2f} m, {bearing_deg} degrees clockwise from the nose ({side})"
        yield Finding("lidar mounting", Verdict.PASS, text)
