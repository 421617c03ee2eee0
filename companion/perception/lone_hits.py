"""Telling thin things from speckle.

One hit with nothing beside it may be dust or sunlight, or a pole that is thinner than the gap between two beams and so
is struck only now and then. Such a place is *doubtful*: unknown, and never free. It is believed once it has been hit
again, and dropped once the thinnest pole would have been hit several times more.
"""

import numpy as np

from companion.perception.frames import NO_POINTS, Flags, Floats, Points, all_of, squared_distances
from companion.perception.sweep import Sweep, padded

THINNEST_M = 0.02  # the thinnest thing that is looked for
MISSES_TO_DROP = 3.0  # expected hits that did not come; a real pole goes that long unhit once in 20 times
SAME_PLACE_M = 0.07  # for range noise; the gap between two beams is added
BESIDE_M = 0.2  # a lone hit this near to a surface is that surface's edge
DRIFT_MPS = 0.1  # errors of pose and mounting move a thing's apparent place between one hit and the next
KEPT_S = 5.0  # for a place that is out of sight
MOST_HITS = 64  # of a scan, the nearest. More is a dazzled sensor
MOST_PLACES = 192
SPECKLED_ABOVE = 0.2  # hits in a scan, on average, that a thin pole cannot explain
SPECKLE_WEIGHT = 0.1  # of each scan in that average
CHANCE_HITS = 2  # speckle strikes one place this often by chance, so a speckled lidar needs that many more
_HITS, _MISSES, _HIT_TIME, _DOWN = range(4)  # the rows of what is known of each place


class LoneHits:
    def __init__(self) -> None:
        self.doubtful = NO_POINTS  # the places that are obstacles, or that one more hit would make one
        self._places = NO_POINTS
        self._known: Floats = np.empty((4, 0))
        self._speckle = 0.0
        self._before: Sweep | None = None

    @property
    def speckled(self) -> bool:
        return self._speckle > SPECKLED_ABOVE

    @property
    def _hits_to_believe(self) -> int:
        return 2 + CHANCE_HITS * self.speckled

    def update(self, sweep: Sweep, lone: Points, solid: Points) -> Flags:
        """Which of a scan's `lone` hits are believed. `solid` are its other hits."""
        believed = np.zeros(len(lone), bool)
        before, self._before = self._before, sweep
        self._count_misses(sweep)
        if len(lone) + len(self._places) == 0:
            self.doubtful, self._speckle = NO_POINTS, self._speckle * (1 - SPECKLE_WEIGHT)
            return believed
        nearest = np.abs(lone - sweep.origin).argsort()[:MOST_HITS]
        beside = self._beside(sweep, np.concatenate((self._places, lone[nearest])), solid)
        # A place beside a surface stays known, in case the surface goes.
        apart, beside = ~beside[: len(self._places)], beside[len(self._places) :]
        believed[nearest] = beside
        unexplained = 0
        if not all_of(beside):
            nearest = nearest[~beside]
            lone = lone[nearest]
            hits, kept = self._count_hits(sweep, lone)
            apart = np.concatenate((np.ones(len(lone), bool), apart[kept]))[:MOST_PLACES]
            sure = np.abs(lone - sweep.origin) <= THINNEST_M / sweep.beam_step_rad
            if before is not None and len(first := lone[sure & (hits == 1)]):
                unexplained = len(before.lacks(first, sweep))
        self._speckle += SPECKLE_WEIGHT * (unexplained - self._speckle)
        if before is not None and not all_of(beside):
            believed[nearest] = hits >= self._hits_to_believe
        self.doubtful = self._places[apart & (self._known[_HITS] >= self._hits_to_believe - 1)]
        return believed

    @staticmethod
    def _beside(sweep: Sweep, places: Points, solid: Points) -> Flags:
        if len(places) == 0 or len(solid) == 0:
            return np.zeros(len(places), bool)
        return squared_distances(solid - sweep.origin, places - sweep.origin) <= BESIDE_M**2

    def _count_misses(self, sweep: Sweep) -> None:
        """Drops the places that are disproved, or long unseen."""
        if len(self._places) == 0:
            return
        known = self._known
        bins, ranges_m = sweep.locate(self._places)
        through = (padded(ranges_m) < sweep.free_m[bins]) & sweep.passed_low(bins, ranges_m, known[_DOWN])
        known[_MISSES] += through * sweep.hit_chances(THINNEST_M, ranges_m)
        if not all_of(keep := (known[_MISSES] < MISSES_TO_DROP) & (np.abs(sweep.time_s - known[_HIT_TIME]) < KEPT_S)):
            self._places, self._known = self._places[keep], known.compress(keep, axis=1)

    def _count_hits(self, sweep: Sweep, lone: Points) -> tuple[Floats, Flags]:
        """How many scans have now hit each of `lone`. They replace the places that they fall on, and go before those
        that are kept, which it also gives."""
        bins, ranges_m = sweep.locate(lone)
        within_m = SAME_PLACE_M + sweep.beam_step_rad * ranges_m[:, None]
        same = np.abs(lone[:, None] - self._places) < within_m + DRIFT_MPS * (sweep.time_s - self._known[_HIT_TIME])
        new, kept = np.zeros((4, len(lone))), ~np.logical_or.reduce(same)
        new[_HITS] = np.maximum.reduce(same * self._known[_HITS], axis=1, initial=0) + 1
        new[_HIT_TIME], new[_DOWN] = sweep.time_s, sweep.down_m - sweep.slopes[bins] * ranges_m
        self._places = np.concatenate((lone, self._places[kept]))[:MOST_PLACES]
        self._known = np.concatenate((new, self._known.compress(kept, axis=1)), axis=1)[:, :MOST_PLACES]
        return new[_HITS], kept
