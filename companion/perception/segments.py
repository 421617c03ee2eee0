"""Splitting a sweep's hits into obstacles."""

from typing import NamedTuple

import numpy as np

from companion.perception.frames import NO_POINTS, Floats, Indices, Points, all_of, any_of
from companion.perception.lone_hits import LoneHits
from companion.perception.sweep import Sweep

JUMP_M = 0.25
JUMP_BEAMS = 5  # a surface stays whole across this many lost beams
SOLID_POINTS = 3  # fewer may be speckle, and so may up to SURE_POINTS that are scattered
SURE_POINTS = 8
DENSE_BEAMS = 2.5
RANGE_NOISE_M = 0.012
SOLID_WIDTH_M = 0.3  # where that many beams span more than this, one hit is all that a person may get


class Segments(NamedTuple):
    points: Points  # each segment's points lie together, in order of bearing
    starts: Indices
    counts: Indices


def split(hits: Points, ranges_m: Floats, beam_step_rad: float) -> tuple[Segments, Floats]:
    """Cut at every jump in range or angle. Also returns the ranges in the order of the points."""
    if len(hits) == 0:
        return Segments(NO_POINTS, np.empty(0, np.intp), np.empty(0, np.intp)), ranges_m
    gaps_m = np.abs(hits - np.concatenate((hits[-1:], hits[:-1])))
    starts = (gaps_m > JUMP_M + JUMP_BEAMS * beam_step_rad * ranges_m).nonzero()[0]
    if len(starts) == 0:
        starts = np.zeros(1, np.intp)
    elif first := starts[0]:  # one obstacle lies across the seam of the circle
        hits = np.concatenate((hits[first:], hits[:first]))
        ranges_m = np.concatenate((ranges_m[first:], ranges_m[:first]))
        starts -= first
    return Segments(hits, starts, np.concatenate((starts[1:], [len(hits)])) - starts), ranges_m


def believed(sweep: Sweep, lone_hits: LoneHits) -> Segments:
    """The sweep's obstacles. Hits that are too few or too scattered to be a surface are put to `lone_hits`."""
    segments, ranges_m = split(sweep.hits, sweep.hit_ranges_m, sweep.beam_step_rad)
    points, starts, counts = segments
    if all_of(sure := counts >= SURE_POINTS):
        lone_hits.update(sweep, NO_POINTS, points)
        return segments
    widths_m = np.abs(points[starts + counts - 1] - points[starts])
    dense = widths_m <= counts * (DENSE_BEAMS * sweep.beam_step_rad * ranges_m[starts] + RANGE_NOISE_M)
    scattered = ~(sure | ((counts >= SOLID_POINTS) & dense))
    stray = scattered.repeat(counts) & (ranges_m < SOLID_WIDTH_M / (SOLID_POINTS * sweep.beam_step_rad))
    stray[stray] = ~lone_hits.update(sweep, points[stray], points[~stray])
    if any_of(stray):  # speckle may have cut the wall behind it in two
        segments, _ = split(points[kept := ~stray], ranges_m[kept], sweep.beam_step_rad)
    return segments
