"""Splitting a sweep's hits into obstacles, and telling speckle from thin poles."""

from collections import deque
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from companion.perception.frames import NO_POINTS, Flags, Floats, Indices, Points
from companion.perception.sweep import Sweep

JUMP_M = 0.25
JUMP_BEAMS = 5  # a surface stays whole across this many lost beams
SOLID_POINTS = 3  # fewer may be speckle, and so may up to SURE_POINTS that are scattered
SURE_POINTS = 8
DENSE_BEAMS = 2.5
RANGE_NOISE_M = 0.012
SOLID_WIDTH_M = 0.3  # where that many beams span more than this, one hit is all that a person may get
REPEAT_M = 0.07
REPEAT_SCANS = 4
REPEATS_NEEDED = 3
MOST_DOUBTED = 64  # the nearest ones are examined; more than this is a dazzled sensor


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


class Segmenter:
    """Believes a lone point only when earlier scans hit the same place."""

    def __init__(self) -> None:
        self._earlier: deque[Points] = deque(maxlen=REPEAT_SCANS)

    def update(self, sweep: Sweep) -> Segments:
        segments, ranges_m = split(sweep.hits, sweep.hit_ranges_m, sweep.beam_step_rad)
        spacing_m = ranges_m * sweep.beam_step_rad
        points, starts, counts = segments
        widths_m = np.abs(points[starts + counts - 1] - points[starts])
        dense = widths_m <= counts * (DENSE_BEAMS * spacing_m[starts] + RANGE_NOISE_M)
        solid = (counts >= SURE_POINTS) | ((counts >= SOLID_POINTS) & dense)
        if solid.all():
            self._earlier.append(sweep.hits)
            return segments
        stray = (~solid).repeat(counts) & (SOLID_POINTS * spacing_m < SOLID_WIDTH_M)
        doubted = stray.nonzero()[0]
        if len(doubted):
            doubted = doubted[np.argsort(ranges_m[doubted])[:MOST_DOUBTED]]
            stray[doubted] = ~self._repeats(segments.points[doubted], REPEAT_M + spacing_m[doubted])
            if stray.any():  # speckle may have cut the wall behind it in two
                segments, _ = split(segments.points[~stray], ranges_m[~stray], sweep.beam_step_rad)
        self._earlier.append(sweep.hits)
        return segments

    def _repeats(self, points: Points, within_m: Floats) -> Flags:
        scans = [earlier for earlier in self._earlier if len(earlier)]
        if len(scans) < REPEATS_NEEDED:
            return np.zeros(len(points), bool)
        apart = (points - points[0]).astype(np.complex64)[:, None] - (np.concatenate(scans) - points[0]).astype(
            np.complex64
        )
        firsts = [0, *accumulate(map(len, scans[:-1]))]
        nearest_m = np.minimum.reduceat(np.abs(apart), firsts, axis=1)
        return np.asarray((nearest_m < within_m[:, None]).sum(axis=1) >= REPEATS_NEEDED)
