"""Telling thin things from speckle.

One hit with nothing beside it may be dust or sunlight, or a pole that is thinner than the gap between two beams and so
is struck only now and then. Such a place is *doubtful*: unknown, and never free. It is believed once it has been hit
again, and dropped once the thinnest pole would have been hit several times more.
"""

import numpy as np

from companion.perception.frames import NO_POINTS, Flags, Floats, Indices, Points, squared_distances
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


class LoneHits:
    def __init__(self) -> None:
        self.doubtful = NO_POINTS  # the places that are obstacles, or that one more hit would make one
        self._places = NO_POINTS
        self._hits: Indices = np.empty(0, np.intp)
        self._misses: Floats = np.empty(0)
        self._hit_s: Floats = np.empty(0)
        self._down_m: Floats = np.empty(0)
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
        unexplained = 0
        if len(lone):
            nearest = np.abs(lone - sweep.origin).argsort()[:MOST_HITS]
            if len(solid):
                believed[nearest] = squared_distances(solid - sweep.origin, lone[nearest] - sweep.origin) <= BESIDE_M**2
                nearest = nearest[~believed[nearest]]
            lone = lone[nearest]
            hits = self._count_hits(sweep, lone)
            if before is not None:
                sure = sweep.hit_chances(THINNEST_M, np.abs(lone - sweep.origin)) >= 1
                unexplained = len(before.lacks(lone[sure & (hits == 1)], sweep))
        self._speckle += SPECKLE_WEIGHT * (unexplained - self._speckle)
        if len(lone) and before is not None:
            believed[nearest] = hits >= self._hits_to_believe
        self.doubtful = self._places[self._hits >= self._hits_to_believe - 1]
        if len(self.doubtful) and len(solid):
            apart_m2 = squared_distances(solid - sweep.origin, self.doubtful - sweep.origin)
            self.doubtful = self.doubtful[apart_m2 > BESIDE_M**2]
        return believed

    def _count_misses(self, sweep: Sweep) -> None:
        """Drops the places that are disproved, or long unseen."""
        if len(self._places) == 0:
            return
        bins, ranges_m = sweep.locate(self._places)
        through = (padded(ranges_m) < sweep.free_m[bins]) & sweep.passed_low(self._places, self._down_m)
        self._misses += through * sweep.hit_chances(THINNEST_M, ranges_m)
        self._keep((self._misses < MISSES_TO_DROP) & (np.abs(sweep.time_s - self._hit_s) < KEPT_S))

    def _count_hits(self, sweep: Sweep, lone: Points) -> Indices:
        """How many scans have now hit each place. The new hits replace the places that they fall on."""
        within_m = SAME_PLACE_M + sweep.beam_step_rad * np.abs(lone - sweep.origin)[:, None]
        same = np.abs(lone[:, None] - self._places) < within_m + DRIFT_MPS * (sweep.time_s - self._hit_s)
        hits: Indices = (same * self._hits).max(axis=1, initial=0) + 1
        self._keep(np.asarray(~same.any(axis=0)))
        self._places = np.concatenate((lone, self._places))[:MOST_PLACES]
        self._hits = np.concatenate((hits, self._hits))[:MOST_PLACES]
        self._misses = np.concatenate((np.zeros(len(lone)), self._misses))[:MOST_PLACES]
        self._hit_s = np.concatenate((np.full(len(lone), sweep.time_s), self._hit_s))[:MOST_PLACES]
        self._down_m = np.concatenate((sweep.beam_downs_m(lone), self._down_m))[:MOST_PLACES]
        return hits

    def _keep(self, keep: Flags) -> None:
        self._places, self._hits = self._places[keep], self._hits[keep]
        self._misses, self._hit_s, self._down_m = self._misses[keep], self._hit_s[keep], self._down_m[keep]
