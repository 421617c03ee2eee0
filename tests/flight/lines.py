"""How far a flight strayed from a mission's legs."""

from itertools import pairwise

import numpy as np


def off_the_lines_m(track, corners):
    """For each row of north and east."""
    places, ends = track[:, 0] + 1j * track[:, 1], [complex(*corner) for corner in corners]
    nearest = [a + (b - a) * np.clip(((places - a) / (b - a)).real, 0, 1) for a, b in pairwise(ends)]
    return np.abs(places - nearest).min(axis=0)
