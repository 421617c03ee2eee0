"""Which straight lines are clear."""

import numpy as np

from companion.perception.frames import Flags, Floats, Points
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
    to_last = legs[-1].conjugate() / lengths_m[-1] if legs[-1] else 1
    beside_m = np.abs((legs * to_last).imag).max() + wanted_m
    ranges_m = np.abs(offsets)
    near = (np.abs((offsets * to_last).imag) < beside_m) & (ranges_m < lengths_m.max() + wanted_m)
    if not near.any():
        return np.ones(len(targets), bool)
    turns = np.where(legs == 0, 1, legs.conjugate() / lengths_m)
    local = offsets[near].astype(np.complex64) * turns.astype(np.complex64)[:, None]
    outside_m = local.real - np.minimum(np.maximum(local.real, 0), lengths_m[:, None].astype(np.float32))
    room_m = np.sqrt((outside_m**2 + local.imag**2).min(axis=1))
    if tightest_m is None:
        tightest_m = np.abs(local - lengths_m[:, None]).min(axis=1)
    enough_m = np.maximum(np.minimum(np.minimum(tightest_m, ranges_m.min()) - SLACK_M, wanted_m), room.squeezed_m)
    return np.asarray(room_m >= enough_m)
