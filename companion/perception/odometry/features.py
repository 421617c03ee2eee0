"""What of a scan can be recognised again: short pieces of surface, the edges of things, and posts.

A piece of surface fixes the vehicle's position only along its normal. An edge fixes it across the beam, which
is all that a doorway offers from inside it. A post fixes it both ways.
"""

from typing import NamedTuple

import numpy as np

from companion.perception.frames import NO_POINTS, Flags, Indices, Points
from companion.perception.sweep import Sweep

PIECE_M = 0.1  # across the beams
GAP_M = 0.12  # neighbouring hits lie on one thing if they are no further apart than this,
GAP_BEAMS = 6.0  # and this many beam spacings: a wall that is seen at 10 degrees
LEAST_HITS = 3
STRAIGHTNESS = 0.8  # 1 is a line, and 0 a disc
POST_M = 0.3
BEHIND_M = 0.4  # an edge stands this far in front of what is beside it, unlike the sparse hits on a grazed wall
EMPTY_BEAMS = 5.0  # or has so many beams beside it with no return


class Features(NamedTuple):
    points: Points
    normals: Points  # of length 1 and out of the thing, or 0 for a post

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
    open_before, open_after = _is_edge(sweep, firsts, -1), _is_edge(sweep, lasts, 1)
    is_post = open_before & open_after & (np.abs(offsets[lasts] - offsets[firsts]) < POST_M)
    is_wide = ~is_post & (lasts - firsts + 1 >= LEAST_HITS)
    sides = np.repeat([-1j, 1j], [np.count_nonzero(open_before & is_wide), np.count_nonzero(open_after & is_wide)])
    ends = offsets[np.append(firsts[open_before & is_wide], lasts[open_after & is_wide])]
    edges = Features(ends * (1 + sides * sweep.beam_step_rad / 2), sides * ends / np.abs(ends))
    middles = np.add.reduceat(offsets, firsts)[is_post] / (lasts - firsts + 1)[is_post]
    # The hits lie on a post's near side, and its axis is the same from every side.
    posts = middles * (1 + 0.4 * np.abs(offsets[lasts] - offsets[firsts])[is_post] / np.abs(middles))

    things = breaks.cumsum() - 1
    slots = np.floor(spacings_m.cumsum() / PIECE_M)
    starts = np.flatnonzero(breaks | np.append(True, np.diff(slots) > 0))
    pieces = _pieces(offsets, starts, firsts[things[starts]], lasts[things[starts]] + 1)
    pieces = pieces.only((pieces.normals != 0) & ~is_post[things[starts]])
    return Features._make(map(np.concatenate, zip(pieces, edges, (posts, 0 * posts), strict=True)))


def _is_edge(sweep: Sweep, ends: Indices, side: int) -> Flags:
    """Whether the beams beside these hits, on that side, went well past them. A mask or the range ends no thing."""
    offsets, ranges_m, beside = sweep.hits - sweep.origin, sweep.hit_ranges_m, (ends + side) % len(sweep.hits)
    apart_rad = np.abs(np.angle(offsets[beside] * offsets[ends].conjugate()))
    passed = (ranges_m[beside] > ranges_m[ends] + BEHIND_M) | (apart_rad > EMPTY_BEAMS * sweep.beam_step_rad)
    bins, _ = sweep.locate(sweep.origin + offsets[ends] * np.exp(1j * side * EMPTY_BEAMS * sweep.beam_step_rad))
    return np.asarray(passed & (sweep.reach_m[bins] > ranges_m[ends] + 2 * BEHIND_M))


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
