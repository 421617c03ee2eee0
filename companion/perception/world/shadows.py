"""Where a person could be hidden just now, and about to step out.

A shadow's edge runs outwards from each jump in a scan's ranges. Places are tried along it, a little inside the shadow.
One is a *hiding place* when a whole person there would be out of sight, no wall is in the way, and no scan has looked
there lately. That last test drops the narrow shadows that sweep over the ground faster than anyone could follow.

The corner itself is one too: someone who has just come round it is taken for part of the wall for most of a second.

Only *screens* count: things so wide that someone can walk their own way behind them. The shadow of a person, of a few
who walk together or of a post gives none. Whoever is in it was seen to go in, or walks along with those in front and is
within the room that they are given.
"""

import math

import numpy as np

from companion.perception.frames import NO_POINTS, Points, squared_distances
from companion.perception.sweep import Sweep
from companion.perception.world.free_space import FreeSpace

PERSON_RADIUS_M = 0.25
UNWATCHED_S = 1.5  # as long as a hidden mover's track is carried on
ALONG_M = np.array([0.4, 1.0, 1.8, 3.0, 4.5])[:, None]  # behind the corner that casts the shadow
INSIDE_M = np.array([0.35, 1.2, 2.0])  # from the edge
CORNER_M = 2.5  # with a hiding place this near, the corner counts too
PART_OF_M, PART_OF_SHARE = 0.5, 0.05  # a wall's last hits come apart from it, by more the further off they are
MOST_EDGES = 24  # the nearest


def hiding_places(sweep: Sweep, free: FreeSpace, walls: Points, screens: Points) -> Points:
    """For each stretch of each edge, the hiding place that is nearest to it. `screens` are hits on wide things."""
    count = len(sweep.free_m)
    bin_rad = math.tau / count
    following = np.roll(sweep.free_m, -1)
    jumps = np.flatnonzero(np.abs(following - sweep.free_m) > 2 * PERSON_RADIUS_M)
    onward = following[jumps] < sweep.free_m[jumps]  # the shadow lies in the next bin, and not in this one
    casters_m = sweep.nearest_m[(jumps + onward) % count]
    if len(jumps) == 0 or len(screens) == 0:
        return NO_POINTS
    ranges_m = np.minimum(casters_m, sweep.reach_m.max())
    casters = -ranges_m * np.exp(1j * (jumps + 1 + np.where(onward, 1, -1)) * bin_rad)
    casters_m[squared_distances(screens - sweep.origin, casters) > (PART_OF_M + PART_OF_SHARE * ranges_m) ** 2] = np.inf
    nearest = casters_m.argsort()[: min(np.count_nonzero(np.isfinite(casters_m)), MOST_EDGES), None, None]
    if len(nearest) == 0:
        return NO_POINTS
    edges, into, corners_m = jumps[nearest], np.where(onward[nearest], 1, -1), casters_m[nearest]

    # Axes: edge, along, inside. A hit also darkens the bin on either side of it, so the true edge is one bin in.
    ranges_m = corners_m + ALONG_M
    bearings_rad = (edges + 1 + into) * bin_rad + into * INSIDE_M / ranges_m
    places = sweep.origin - ranges_m * np.exp(1j * bearings_rad)  # the bins begin at -pi
    hidden = ranges_m < np.maximum(sweep.free_m, following)[edges] + PERSON_RADIUS_M
    for across_rad in (0.0, into * (PERSON_RADIUS_M / ranges_m + bin_rad)):
        hidden = hidden & (
            sweep.nearest_m[np.floor((bearings_rad + across_rad) / bin_rad).astype(int) % count] < ranges_m
        )
    hidden = np.logical_and.accumulate(hidden, axis=2) & (free.looked_ago_s(places) > UNWATCHED_S)
    first = hidden & (hidden.cumsum(axis=2) == 1)
    exits = np.broadcast_to(ranges_m * -np.exp(1j * (edges + 1 + into) * bin_rad), places.shape)[first]
    corners = np.broadcast_to(corners_m * -np.exp(1j * (edges + 1 + into) * bin_rad), places.shape)[first]
    places = places[first]
    if len(places) and len(walls):  # far along a wall the ranges jump too, but there is no way out through it
        room_m2 = squared_distances(walls - sweep.origin, np.array([places - sweep.origin, exits]))
        places, corners = (each[room_m2.min(axis=0) > PERSON_RADIUS_M**2] for each in (places, corners))
    return np.concatenate(
        (places, sweep.origin + np.unique(corners[np.abs(places - sweep.origin - corners) < CORNER_M]))
    )
