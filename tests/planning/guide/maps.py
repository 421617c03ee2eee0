"""Maps for the guide's search. Places are complex: north + east * 1j."""

from itertools import pairwise

import numpy as np

from companion.perception.frames import NO_POINTS
from companion.planning.fence import Fence
from companion.planning.guide.search import Query, Room, search

KEEP_M = 1.1


def outline(*corners, spacing_m=0.05):
    """Hits along the walls from each corner to the next."""
    return np.concatenate([np.linspace(a, b, int(abs(b - a) / spacing_m) + 2) + 0j for a, b in pairwise(corners)])


def searched(place, goal, obstacles, *, passing=NO_POINTS, kept=NO_POINTS, keep_m=KEEP_M, squeezed_m=None, mps=2.0):
    """The field, with every slice of the search done."""
    room = Room(keep_m, keep_m, squeezed_m or keep_m)
    slices = search(Query(complex(place), complex(goal), obstacles, passing, Fence(), room, kept, mps))
    while True:
        try:
            next(slices)
        except StopIteration as finished:
            return finished.value


def route(place, goal, obstacles, **options):
    return searched(place, goal, obstacles, **options).route(complex(place))


def east_at(way, north_m):
    """Where a route comes nearest to that northing."""
    return way[np.abs(way.real - north_m).argmin()].imag
