"""Where a person could be hidden just now, and about to step out.

A shadow's edge runs outwards from each jump in a scan's ranges. Places are tried along it, a little inside the shadow.
One is a *hiding place* when a whole person there would be out of sight, no wall is in the way, and no scan has looked
there lately. That last test drops the narrow shadows that sweep over the ground faster than anyone could follow.

The corner itself is one too: someone who has just come round it is taken for part of the wall for most of a second.

Only *screens* count: things so wide that someone can walk their own way behind them. The shadow of a person, of a few
who walk together or of a post gives none. Whoever is in it was seen to go in, or walks along with those in front and is
within the room that they are given.

The exception is a person whom the vehicle follows. That shadow stays on the same line, and someone can come down it
from beyond the lidar's range.
"""

import math

import numpy as np

from companion.perception.frames import NO_POINTS, Points, any_of, greatest, squared_distances
from companion.perception.sweep import Sweep
from companion.perception.world.free_space import FreeSpace

PERSON_RADIUS_M = 0.25
UNWATCHED_S = 1.5  # as long as a hidden mover's track is carried on
ALONG_M = np.array([0.4, 1.0, 1.8, 3.0, 4.5])[:, None]  # behind the corner that casts the shadow
INSIDE_M = np.array([0.35, 1.2, 2.0])[:, None, None]  # from the edge
CORNER_M = 2.5  # with a hiding place this near, the corner counts too
PART_OF_M, PART_OF_SHARE = 0.5, 0.05  # a wall's last hits come apart from it, by more the further off they are
MOST_EDGES = 24  # the nearest
REMEMBERED_S = 1.0  # someone beside a wall takes this long to be told from it
STEADY_S = 0.25  # longer than the scan or two for which lost beams make a hiding place
SAME_SHADOW_M = 2.0  # hiding places this near to each other are of one corner
LEAVING_MPS = 0.3
BEHIND_M = np.arange(2, 7)[:, None] * 2 * PERSON_RADIUS_M  # from the middle of someone who walks ahead


def hiding_places(sweep: Sweep, free: FreeSpace, walls: Points, screens: Points) -> Points:
    """For each stretch of each edge, the hiding place that is nearest to it. `screens` are hits on wide things."""
    count = len(sweep.free_m)
    bin_rad = math.tau / count
    following = np.concatenate((sweep.free_m[1:], sweep.free_m[:1]))
    jumps = (np.abs(following - sweep.free_m) > 2 * PERSON_RADIUS_M).nonzero()[0]
    onward = following[jumps] < sweep.free_m[jumps]  # the shadow lies in the next bin, and not in this one
    casters_m = sweep.nearest_m.take(jumps + onward, mode="wrap")
    nearest = casters_m.argsort()[: np.count_nonzero(np.isfinite(casters_m))]
    if len(nearest) == 0 or len(screens) == 0:
        return NO_POINTS
    # A hit also darkens the bin on either side of it, so the true edge is one bin in. The bins begin at -pi.
    into = 2 * onward - 1
    edges_rad = (jumps + 1 + into) * bin_rad
    outwards, ranges_m = -np.exp(1j * edges_rad), np.minimum(casters_m[nearest], greatest(sweep.reach_m))
    apart_m2 = squared_distances(screens - sweep.origin, ranges_m * outwards[nearest])
    nearest = nearest[apart_m2 <= (PART_OF_M + PART_OF_SHARE * ranges_m) ** 2][:MOST_EDGES]
    if len(nearest) == 0:
        return NO_POINTS

    # Axes: inside, along, edge.
    into, corners_m, outwards = into[nearest], casters_m[nearest], outwards[nearest]
    ranges_m = corners_m + ALONG_M
    turns_rad = into / ranges_m
    bearings_rad = edges_rad[nearest] + turns_rad * INSIDE_M
    sides_rad = np.array((bearings_rad, bearings_rad + (turns_rad * PERSON_RADIUS_M + into * bin_rad)))
    shaded = sweep.nearest_m.take(np.floor(sides_rad / bin_rad).astype(np.intp), mode="wrap") < ranges_m
    hidden = shaded[0] & shaded[1] & (ranges_m < np.maximum(sweep.free_m, following)[jumps[nearest]] + PERSON_RADIUS_M)
    offsets = -ranges_m * np.exp(1j * bearings_rad)
    hidden = np.logical_and.accumulate(hidden) & (free.looked_ago_s(sweep.origin + offsets) > UNWATCHED_S)
    along, edge = np.logical_or.reduce(hidden).nonzero()
    offsets = offsets[hidden.argmax(axis=0)[along, edge], along, edge]
    if len(offsets) and len(walls):  # far along a wall the ranges jump too, but there is no way out through it
        room_m2 = squared_distances(walls - sweep.origin, np.array((offsets, (ranges_m * outwards)[along, edge])))
        roomy = np.minimum(room_m2[0], room_m2[1]) > PERSON_RADIUS_M**2
        offsets, edge = offsets[roomy], edge[roomy]
    corners, counts = corners_m * outwards, np.zeros(len(nearest), bool)
    counts[edge[np.abs(offsets - corners[edge]) < CORNER_M]] = True
    return np.asarray(sweep.origin + np.concatenate((offsets, corners[counts])))


def hidden_by_leaders(origin: complex, free: FreeSpace, walls: Points, places: Points, velocities: Points) -> Points:
    """Of movers at `places`, those who walk away from the lidar and hide a stretch of open ground."""
    outwards = np.exp(1j * np.angle(places - origin))
    shadows = places + outwards * BEHIND_M
    hide = ((velocities / outwards).real > LEAVING_MPS) & (free.looked_ago_s(shadows) > UNWATCHED_S).all(axis=0)
    if any_of(hide) and len(walls):
        hide &= squared_distances(walls - origin, shadows - origin).min(axis=0) > PERSON_RADIUS_M**2
    return np.asarray(places[hide])


class HidingMemory:
    """Someone who steps out covers the edge of the shadow, and so its hiding places, before being known to move."""

    def __init__(self) -> None:
        self._places, self._first_s, self._last_s = NO_POINTS, np.empty(0), np.empty(0)

    def with_recent(self, sweep: Sweep, free: FreeSpace, found: Points) -> Points:
        """Adds to those `found` in this scan the ones just before, where nothing has been seen or found since.

        Lost beams make some for a scan or two, and those are not remembered.
        """
        now_s, places, first_s, last_s = sweep.time_s, self._places, self._first_s, self._last_s
        if len(found) + len(places) == 0:
            return NO_POINTS
        same = np.abs(found[:, None] - places) < SAME_SHADOW_M
        found_first_s = np.where(same, first_s, now_s).min(axis=1, initial=now_s)
        kept = ~same.any(axis=0) & (np.abs(now_s - last_s) < REMEMBERED_S) & (last_s - first_s > STEADY_S)
        if any_of(kept):
            kept &= free.looked_ago_s(places) > UNWATCHED_S
        self._places = np.concatenate((found, places[kept]))
        self._first_s = np.concatenate((found_first_s, first_s[kept]))
        self._last_s = np.concatenate((np.full(len(found), now_s), last_s[kept]))
        return self._places
