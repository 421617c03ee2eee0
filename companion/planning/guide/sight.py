"""Which straight lines are clear."""

import numpy as np

from companion.perception.frames import Flags, Floats, Points, greatest, least
from companion.planning.guide.search import Room

SIGHT_M = 0.25  # a straight line is taken when it keeps this much more than the distance wanted
SLACK_M = 0.05  # how much tighter than its ends, or than the route that it replaces, a line may be


def in_sight(place: complex, targets: Points, obstacles: Points, room: Room, tightest_m: Floats | None = None) -> Flags:
    """Which straight lines from `place` keep their distance from every obstacle. Tight ends do not count against it."""
    legs = targets - place
    lengths_m = np.maximum(np.abs(legs), 1e-6)
    wanted_m = room.wanted_m + SIGHT_M
    offsets = obstacles - place
    # No line strays further from the last one than its end does, so only that band can matter.
    to_last = legs.item(-1).conjugate() / lengths_m.item(-1) or 1
    beside_m = greatest(np.abs((legs * to_last).imag)) + wanted_m
    ranges_m = np.abs(offsets)
    offsets = offsets[(np.abs((offsets * to_last).imag) < beside_m) & (ranges_m < greatest(lengths_m) + wanted_m)]
    if len(offsets) == 0:
        return np.ones(len(targets), bool)
    turns, ends_m = np.where(legs == 0, 1, legs.conjugate() / lengths_m), lengths_m[:, None].astype(np.float32)
    local = offsets.astype(np.complex64) * turns.astype(np.complex64)[:, None]
    room_m = np.minimum.reduce(np.abs(local - np.minimum(np.maximum(local.real, 0), ends_m)), axis=1)
    if tightest_m is None:
        tightest_m = np.minimum.reduce(np.abs(local - ends_m), axis=1)
    enough_m = np.maximum(np.minimum(tightest_m - SLACK_M, min(least(ranges_m) - SLACK_M, wanted_m)), room.squeezed_m)
    return np.asarray(room_m >= enough_m)
