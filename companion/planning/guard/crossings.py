"""The strips along which someone from a hiding place would cross the vehicle's way. It should not wait in one."""

import cmath

import numpy as np

from companion.perception.frames import Floats, Points

CROSSING_M = 8.0  # someone from this far aside can reach the way in the seconds that a plan lasts
FROM_M, TO_M = -1.0, 2.5  # along the way, from the hiding place. People keep off a wall, so most cross beyond it
FADES_M = 1.0  # at each of those ends
CROSSED_M = 0.3  # the margin that a wait just beside a hiding place counts as lacking
WALL_STRIDE = 8  # hits this many apart show a wall's direction through the lidar's noise
WALL_STEP_M = 1.0  # two that are further apart may be of different things
SQUARE_SHARE = 0.4  # of the outlines in view, for the place to count as built on a square plan


def way_rad(heading_rad: float, hits: Points) -> float:
    """The way that people would cross. They walk along walls, so it is the walls' direction nearest to the heading.

    The heading alone will not do, since the vehicle swerves to keep away from the corner that someone hides behind.
    """
    steps = np.diff(hits[::WALL_STRIDE])
    steps = steps[np.abs(steps) < WALL_STEP_M]
    lengths_m = np.abs(steps)
    # At four times their angles, walls that are parallel or square to each other all point the same way.
    squares = complex(lengths_m @ np.exp(4j * (np.angle(steps) - heading_rad)))
    return heading_rad + cmath.phase(squares) / 4 if abs(squares) > SQUARE_SHARE * lengths_m.sum() else heading_rad


def crossing_risk_m(places: Points, along_rad: float, hiding: Points, spare_m: float = 0.0) -> Floats:
    """Of a wait at each place, on a way in this direction. With `spare_m`, a strip fades out that much further."""
    local = (places - hiding[:, None]) * cmath.rect(1, -along_rad)
    inside = np.minimum((np.minimum(local.real - FROM_M, TO_M - local.real) + spare_m) / (FADES_M + spare_m), 1)
    nearness = np.maximum(1 - np.abs(local.imag) / CROSSING_M, 0)  # the nearer someone hides, the sooner they come
    return np.asarray(CROSSED_M * (inside * nearness).max(axis=0, initial=0.0))
