"""What of a scan can be recognised again: short pieces of surface, and posts.

A piece of surface fixes the vehicle's position only along its normal. A post fixes it both ways.
"""

from typing import NamedTuple

import numpy as np

from companion.perception.frames import NO_POINTS, Flags, Floats, Indices, Points
from companion.perception.sweep import Sweep

PIECE_M = 0.1  # across the beams
GAP_M = 0.12  # neighbouring hits lie on one thing if they are no further apart than this,
GAP_BEAMS = 6.0  # and this many beam spacings: a wall that is seen at 10 degrees
LEAST_HITS = 3
STRAIGHTNESS = 0.8  # 1 is a line, and 0 a disc
POST_M = 0.3
BEHIND_M = 0.4  # a post stands this far in front of what is beside it, unlike the sparse hits on a grazed wall
EMPTY_BEAMS = 5.0  # or has so many beams beside it with no return


class Features(NamedTuple):
    points: Points
    normals: Points  # of length 1 and towards the lidar, or 0 for a post

    def only(self, which: Flags | Indices) -> "Features":
        return Features(self.points[which], self.normals[which])

    def moved(self, turn: complex, shift: complex) -> "Features":
        return Features(self.points * turn + shift, self.normals * turn)


NO_FEATURES = Features(NO_POINTS, NO_POINTS)


def features_of(sweep: Sweep) -> Features:
    """As offsets from the sweep's origin."""
    offsets, ranges_m = sweep.hits - sweep.origin, sweep.hit_ranges_m
    if len(offsets) < LEAST_HITS:
        return NO_FEATURES
    spacings_m = ranges_m * sweep.beam_step_rad
    breaks = np.append(True, np.abs(np.diff(offsets)) > GAP_M + GAP_BEAMS * spacings_m[1:])
    firsts = np.flatnonzero(breaks)
    lasts = np.append(firsts[1:], len(offsets)) - 1
    is_post = _are_posts(offsets, ranges_m, firsts, lasts, sweep.beam_step_rad)
    middles = np.add.reduceat(offsets, firsts)[is_post] / (lasts - firsts + 1)[is_post]
    # The hits lie on a post's near side, and its axis is the same from every side.
    posts = middles * (1 + 0.4 * np.abs(offsets[lasts] - offsets[firsts])[is_post] / np.abs(middles))

    things = breaks.cumsum() - 1
    slots = np.floor(spacings_m.cumsum() / PIECE_M)
    starts = np.flatnonzero(breaks | np.append(True, np.diff(slots) > 0))
    pieces = _pieces(offsets, starts, firsts[things[starts]], lasts[things[starts]] + 1)
    pieces = pieces.only((pieces.normals != 0) & ~is_post[things[starts]])
    return Features(np.concatenate((pieces.points, posts)), np.concatenate((pieces.normals, 0 * posts)))


def _are_posts(offsets: Points, ranges_m: Floats, firsts: Indices, lasts: Indices, step_rad: float) -> Flags:
    is_post = np.abs(offsets[lasts] - offsets[firsts]) < POST_M
    for own, beside in ((firsts, firsts - 1), (lasts, (lasts + 1) % len(offsets))):
        apart_rad = np.abs(np.angle(offsets[beside] * offsets[own].conjugate()))
        is_post &= (ranges_m[beside] > ranges_m[own] + BEHIND_M) | (apart_rad > EMPTY_BEAMS * step_rad)
    return np.asarray(is_post)


def _pieces(offsets: Points, starts: Indices, thing_starts: Indices, thing_ends: Indices) -> Features:
    """Each piece takes its normal from itself and its neighbours on the same thing. It is 0 where they are no line."""
    ends = np.append(starts[1:], len(offsets))
    first = np.maximum(np.minimum(np.append(0, starts[:-1]), starts - 2), thing_starts)
    last = np.minimum(np.maximum(np.append(ends[1:], len(offsets)), ends + 2), thing_ends)
    sums = np.zeros((3, len(offsets) + 1), complex)
    np.cumsum((offsets, offsets**2, np.abs(offsets) ** 2), axis=1, out=sums[:, 1:])
    mean, square, power = (sums[:, last] - sums[:, first]) / (last - first)
    # The mean square of complex deviations points along twice the line's angle.
    moment, spread = square - mean**2, power.real - np.abs(mean) ** 2
    is_line = (last - first >= LEAST_HITS) & (np.abs(moment) > STRAIGHTNESS * spread)
    normals = 1j * np.exp(0.5j * np.angle(moment))
    points = (sums[0, ends] - sums[0, starts]) / (ends - starts)
    return Features(points, -np.sign((normals * points.conjugate()).real) * normals * is_line)
