"""The odometry's map: the features of earlier scans, in and just beyond the lidar's range.

A feature is a *candidate* until a later scan finds it in the same place. That leaves movers out without tracking them.
It stays where it was first seen, so a vehicle that hovers does not drift. It goes when beams pass through it.
"""

from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from companion.perception.frames import Flags, Floats, Indices, as_rows
from companion.perception.odometry.features import NO_FEATURES, PIECE_M, Features

SAME_PLACE_M = 0.05
STILL_MPS = 0.1  # what has moved faster since it was first seen is not confirmed
CANDIDATE_LIFE_S = 2.0
KEPT_RANGE_SHARE = 1.3
MOST_LANDMARKS = 6000
FARTHEST_PAIR_M = 0.5
LEAST_AGREEMENT = 0.7  # the cosine between two normals. It keeps the two faces of a thin wall apart
NORMAL_M = 0.2  # in the search for the nearest, a radian between two normals counts as this far
SEEN_THROUGH_TIMES = 2


class Pairs(NamedTuple):
    features: Indices
    landmarks: Indices


class Landmarks:
    def __init__(self, range_m: float) -> None:
        self._kept_m = KEPT_RANGE_SHARE * range_m
        self.features = NO_FEATURES
        self.confirmed: Flags = np.empty(0, bool)
        self.born_s, self._misses = np.empty(0), np.empty(0, int)
        self._tree = cKDTree(np.empty((0, 4)))

    def pairs(self, seen: Features) -> Pairs:
        """Each feature with its nearest landmark, if that is of the same kind and faces the same way."""
        apart_m, nearest = self._tree.query(_rows(seen), distance_upper_bound=FARTHEST_PAIR_M)
        own = np.flatnonzero(np.isfinite(apart_m))
        ours, theirs = seen.normals[own], self.features.normals[nearest[own]]
        own = own[((ours * theirs.conjugate()).real > LEAST_AGREEMENT) | (ours == theirs)]
        return Pairs(own, nearest[own])

    def update(self, time_s: float, place: complex, seen: Features, seen_through: Flags) -> None:
        """`seen_through` is by landmark."""
        own, theirs = self.pairs(seen)
        gaps, normals = seen.points[own] - self.features.points[theirs], self.features.normals[theirs]
        off_m = np.where(normals == 0, np.abs(gaps), np.abs((gaps * normals.conjugate()).real))
        is_found = (off_m < SAME_PLACE_M) & (np.abs(gaps) < 2 * PIECE_M)
        found = theirs[is_found]
        self.confirmed[theirs[is_found & (off_m < STILL_MPS * (time_s - self.born_s[theirs]))]] = True
        self._misses += seen_through
        self._misses[found] = 0
        is_new = np.ones(len(seen.points), bool)
        is_new[own[np.abs(gaps) < PIECE_M]] = False

        ranges_m = np.abs(self.features.points - place)
        keep = (self._misses < np.where(self.confirmed, SEEN_THROUGH_TIMES, 1)) & (ranges_m < self._kept_m)
        keep &= self.confirmed | (time_s - self.born_s < CANDIDATE_LIFE_S)
        keep &= keep[::-1].cumsum()[::-1] <= MOST_LANDMARKS - is_new.sum()  # the oldest go first
        old, new, count = self.features.only(keep), seen.only(is_new), int(is_new.sum())
        self.features = Features._make(map(np.concatenate, zip(old, new, strict=True)))
        self.confirmed = np.append(self.confirmed[keep], np.zeros(count, bool))
        self.born_s = np.append(self.born_s[keep], np.full(count, time_s))
        self._misses = np.append(self._misses[keep], np.zeros(count, int))
        self._tree = cKDTree(_rows(self.features), balanced_tree=False, compact_nodes=False)


def _rows(features: Features) -> Floats:
    return np.hstack((as_rows(features.points), as_rows(NORMAL_M * features.normals)))
