"""The strips along which someone from a hiding place would cross the vehicle's way. It should not wait in one."""

import cmath

import numpy as np

from companion.perception.frames import Floats, Points

CROSSING_M = 8.0  # someone from this far aside can reach the way in the seconds that a plan lasts
FROM_M, TO_M = -1.0, 2.5  # along the way, from the hiding place. People keep off a wall, so most cross beyond it
FADES_M = 1.0  # at each of those ends
CROSSED_M = 0.3  # the margin that a wait just beside a hiding place counts as lacking


def crossing_risk_m(places: Points, heading_rad: float, hiding: Points, spare_m: float = 0.0) -> Floats:
    """Of a wait at each place, on a way with this heading. With `spare_m`, a strip fades out that much further."""
    local = (places - hiding[:, None]) * cmath.rect(1, -heading_rad)
    inside = np.minimum((np.minimum(local.real - FROM_M, TO_M - local.real) + spare_m) / (FADES_M + spare_m), 1)
    nearness = np.maximum(1 - np.abs(local.imag) / CROSSING_M, 0)  # the nearer someone hides, the sooner they come
    return np.asarray(CROSSED_M * (inside * nearness).max(axis=0, initial=0.0))
