"""Scans made by hand, so that a test can say exactly where each beam went. Places are north + east * 1j."""

import math

import numpy as np

from companion.perception.frames import NO_POINTS
from companion.perception.sweep import Sweep

BINS = 360
BEARINGS_DEG = np.arange(BINS) - 179.5  # of the middle of each bin, clockwise from north


def sweep(
    time_s=0.0, origin=0j, nearest_m=math.inf, reach_m=12.0, slope=0.0, down_m=-3.0, speed_mps=2.0, step_rad=0.01
):
    """`nearest_m`, `reach_m` and `slope` are one number for all bins, or one for each."""
    nearest_m, reach_m, slopes = (np.zeros(BINS) + each for each in (nearest_m, reach_m, slope))
    return Sweep(
        time_s=time_s,
        origin=complex(origin),
        down_m=down_m,
        height_m=-down_m,
        speed_mps=speed_mps,
        hits=NO_POINTS,
        hit_ranges_m=np.empty(0),
        beam_step_rad=step_rad,
        reach_m=reach_m,
        slopes=slopes,
        nearest_m=nearest_m,
        free_m=np.minimum(reach_m, nearest_m),
        return_share=1.0,
    )


def sector(from_deg, to_deg, inside, outside=math.inf):
    """By bin: one value between two bearings, and another elsewhere."""
    return np.where((BEARINGS_DEG - from_deg) % 360 < to_deg - from_deg, inside, outside)


def tilted(slope, towards_deg=0.0):
    """By bin: the slopes of a plane that rises towards one bearing."""
    return slope * np.cos(np.radians(BEARINGS_DEG - towards_deg))


def points(*places):
    return np.array(places, complex)


def at(range_m, bearing_deg):
    return complex(range_m * np.exp(1j * np.radians(bearing_deg)))
