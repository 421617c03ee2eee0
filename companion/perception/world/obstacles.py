"""What is remembered of still obstacles: one exact hit for each small cell, with its height and age.

The *near* hits, a little beyond the lidar's range, are checked against every scan and are what the guard keeps clear
of. The rest wait in a larger store for the guide, and come back when the vehicle does. Both have a greatest size.

A hit is dropped when beams have passed through it several scans running. A beam that climbs over both it and the
vehicle's level clears nothing. One at another height than the hit's, but low enough to show free space, clears a narrow
thing as usual, since a person seen from afar is seldom hit at the same height twice, and a wide thing only slowly.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from companion.perception.frames import NO_POINTS, Flags, Floats, Indices, Points
from companion.perception.lone_hits import THINNEST_M
from companion.perception.sweep import ATTITUDE_ERROR_RAD, RISE_M, SAME_HEIGHT_M, Sweep, padded

CELL_M = 0.15
TABLE_CELLS = 1024  # a side of the table that wraps round: a power of two, and over twice the longest range
MOST_NEAR = 6000
MOST_FAR = 24_000  # beyond this the far hits are thinned, and then the farthest go
COARSE_CELL_M = 0.45
RESORT_M = 2.0  # near and far are sorted again after this much travel
MISSES_TO_CLEAR = 6.0  # in a row: a scan that returns from behind a hit counts 2, one with no return there 1
TRAIL_S = 2.5  # older hits outlive a track that only seems to move, and go when they are seen through
STALE_S = 2.0  # a surface in view is hit again sooner
STALE_PAD_M = 0.03  # for range noise
BODY_HALF_HEIGHT_M = 0.5  # a hit further above or below the lidar is not in the vehicle's way
WALKER_WIDTH_M = 1.5  # anything narrower may have walked away, so a beam at another height clears it too
OTHER_HEIGHT_SHARE = 0.05  # what such a beam counts against a wide thing, which may be a low wall or a beam overhead


_OWNER, _BORN, _HIT, _DOWN, _RANGE, _WIDTH, _MISSES = range(7)  # the rows of a table of hits


class Hits(NamedTuple):
    """All but the points are rows of one table, which is quicker to cut and join than seven arrays."""

    points: Points
    table: Floats

    @property
    def owners(self) -> Floats:
        """The track that each belonged to."""
        return self._row(_OWNER)

    @property
    def born_s(self) -> Floats:
        """When its cell was first hit."""
        return self._row(_BORN)

    @property
    def hit_s(self) -> Floats:
        """When its cell was last hit."""
        return self._row(_HIT)

    @property
    def down_m(self) -> Floats:
        """Of the hit that was nearest to the vehicle's level."""
        return self._row(_DOWN)

    @property
    def range_m(self) -> Floats:
        """From which it was last hit: errors of pose grow with that."""
        return self._row(_RANGE)

    @property
    def width_m(self) -> Floats:
        """Of the obstacle that it is part of, at the widest that it was seen."""
        return self._row(_WIDTH)

    @property
    def misses(self) -> Floats:
        return self._row(_MISSES)

    def only(self, which: Flags | Indices) -> "Hits":
        index = which.nonzero()[0] if which.dtype == bool else which
        return Hits(self.points.take(index), self.table.take(index, axis=1))

    def joined(self, more: "Hits") -> "Hits":
        return Hits(np.concatenate((self.points, more.points)), np.concatenate((self.table, more.table), axis=1))

    def _row(self, row: int) -> Floats:
        values: Floats = self.table[row]
        return values


_NO_HITS = Hits(NO_POINTS, np.empty((7, 0)))
_NEVER_HIT = np.array([[0, np.inf, 0, np.inf, 0, THINNEST_M, 0]]).T  # what a hit in a fresh cell inherits


class ObstacleMap:
    def __init__(self, range_m: float, things_move: bool) -> None:
        self._near_m = range_m + 2 * RESORT_M
        self._walker_width_m = WALKER_WIDTH_M if things_move else 0.0
        self._table = np.zeros(TABLE_CELLS**2, np.int16)
        self.clear()

    def clear(self) -> None:
        self.near = self.far = _NO_HITS
        self._sorted_at = complex(np.inf)

    def settled(self, now_s: float) -> Points:
        """The points that have stood too long to be a mover's trail."""
        return self.near.points[self.near.born_s <= now_s - TRAIL_S]

    def forget_before(self, time_s: float, origin: complex = 0j, beyond_m: float = -1.0) -> Points:
        """Gives the near points that it dropped."""
        near, far = (
            (hits.hit_s >= time_s) | (np.abs(hits.points - origin) <= beyond_m) for hits in (self.near, self.far)
        )
        dropped = self.near.points[~near]
        self.near, self.far = self.near.only(near), self.far.only(far)
        return np.asarray(dropped)

    def may_walk(self, hits: Hits) -> Flags:
        """Which hits are of something narrow that was not seen to stand for long: it may be, or have been, a walker."""
        return (hits.hit_s - hits.born_s < TRAIL_S) & (hits.width_m < self._walker_width_m)

    def update(self, sweep: Sweep, still: Points, owners: Indices, widths_m: Floats, movers: Collection[int]) -> None:
        """Add the `still` hits, and drop what is seen to be gone or was left by the tracks in `movers`."""
        if abs(sweep.origin - self._sorted_at) > RESORT_M:
            self._resort(sweep.origin)
        old, misses = self.near, self._misses(sweep)
        new, keep = self._new_hits(sweep, still, owners, widths_m)
        keep &= misses < MISSES_TO_CLEAR
        if movers:
            young = (old.born_s > sweep.time_s - TRAIL_S).nonzero()[0]
            keep[young[(np.array(list(movers))[:, None] == old.owners[young]).any(axis=0)]] = False
        kept = old.only(index := keep.nonzero()[0])
        kept.table[_MISSES] = misses.take(index)
        self.near = kept.joined(new)
        if len(self.near.points) > MOST_NEAR:
            self._resort(sweep.origin)

    def _misses(self, sweep: Sweep) -> Floats:
        hits = self.near
        bins, ranges_m = sweep.locate(hits.points)
        misses = np.zeros(len(bins))
        # As the estimate drifts a wall is mapped again beside itself, so an old hit needs less to be seen through.
        stale = hits.hit_s < sweep.time_s - STALE_S
        through = (np.where(stale, ranges_m + STALE_PAD_M, padded(ranges_m)) < sweep.free_m[bins]).nonzero()[0]
        if len(through):
            hits, bins, ranges_m = hits.only(through), bins[through], ranges_m[through]
            chances = np.minimum(sweep.hit_chances(hits.width_m, ranges_m), 1)
            shares = self._height_shares(hits, sweep.down_m - hits.down_m, sweep.slopes[bins] * ranges_m)
            misses[through] = hits.misses + (1 + np.isfinite(sweep.nearest_m[bins])) * chances * shares
        return misses

    def _height_shares(self, hits: Hits, hit_above_m: Floats, beam_above_m: Floats) -> Floats:
        """How much each beam counts against a hit. Heights are above the lidar."""
        same = np.abs(beam_above_m - hit_above_m) < SAME_HEIGHT_M + ATTITUDE_ERROR_RAD * hits.range_m
        harmless = (np.abs(hit_above_m) > BODY_HALF_HEIGHT_M) | (hits.width_m < self._walker_width_m)
        over = beam_above_m > np.maximum(hit_above_m, RISE_M)
        return np.asarray(np.where(same | harmless, 1.0, OTHER_HEIGHT_SHARE) * ~over)

    def _new_hits(self, sweep: Sweep, still: Points, owners: Indices, widths_m: Floats) -> tuple[Hits, Flags]:
        """One hit for each cell, and which of the near hits they leave in place."""
        near, count = self.near, len(still)
        order = np.abs(still - sweep.origin).argsort()[::-1]  # from far to near, so each cell keeps its nearest hit
        keys = _cells(np.concatenate((still[order], near.points)), CELL_M)
        new_keys, serials = keys[:count], np.arange(1, count + 1, dtype=np.int16)
        self._table[new_keys] = serials
        written = self._table.take(keys)
        self._table[new_keys] = 0
        winners, successors = (written[:count] == serials).nonzero()[0], written[count:]
        forerunners = np.zeros(count + 1, np.intp)  # by serial, and counted from 1 too
        forerunners[successors] = np.arange(1, len(successors) + 1)

        kept = order[winners]
        new = Hits(still[kept], np.concatenate((_NEVER_HIT, near.table), axis=1).take(forerunners[1:][winners], axis=1))
        bins, ranges_m = sweep.locate(new.points)
        above_m, table = sweep.slopes[bins] * ranges_m, new.table
        np.copyto(table[_DOWN], sweep.down_m - above_m, where=np.abs(table[_DOWN] - sweep.down_m) >= np.abs(above_m))
        np.minimum(table[_BORN], sweep.time_s, out=table[_BORN])
        np.maximum(table[_WIDTH], widths_m[kept], out=table[_WIDTH])
        table[_OWNER], table[_HIT], table[_RANGE], table[_MISSES] = owners[kept], sweep.time_s, ranges_m, 0
        return new, successors == 0

    def _resort(self, origin: complex) -> None:
        self._sorted_at = origin
        hits = self.near.joined(self.far)
        ranges_m = np.abs(hits.points - origin)
        near = (ranges_m < self._near_m) & _nearest(ranges_m, MOST_NEAR)
        self.near, self.far = hits.only(near), hits.only(~near)
        if len(self.far.points) > MOST_FAR:
            cells = np.round(self.far.points / COARSE_CELL_M)
            thinned = self.far.only(np.unique(cells, return_index=True)[1])
            self.far = thinned.only(_nearest(np.abs(thinned.points - origin), MOST_FAR * 3 // 4))


def _nearest(ranges_m: Floats, count: int) -> Flags:
    """Which ranges are among the `count` least."""
    return np.asarray(ranges_m < (np.partition(ranges_m, count)[count] if len(ranges_m) > count else np.inf))


def _cells(points: Points, cell_m: float) -> Indices:
    cells = np.floor((points * (1 / cell_m)).view(float)).astype(np.intp) & (TABLE_CELLS - 1)
    return np.asarray(cells[0::2] * TABLE_CELLS + cells[1::2])
