"""How exposed a path is to people who may turn while the vehicle cannot see them.

Among walls people turn at every door and corner, and nothing tells when. Over several seconds their present course is
a poor guide: it can send the vehicle towards someone whose back is turned just now. So each is followed along many
courses, and a path's *exposure* is its mean nearness to those. A certain and immediate contact would count 1.
"""

from collections.abc import Sequence

import numpy as np

from companion.perception.frames import Floats, Points
from companion.perception.surroundings import Mover

TURNS_RAD = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
TURN_SHARES = np.array([4, 2, 2, 1.5, 1.5, 1, 1, 1]) / 14  # how likely each is
TURNS_AFTER_S = np.array([0.0, 1.0, 2.0])  # from the scan, and all equally likely
NEAR_M = 1.5  # between the bodies. A course counts from here on, and in full where they touch
FADES_S = 3.0  # a meeting this far ahead counts 1/e of one that is now, since scans may have come back by then
PERSON_M = 0.5  # the radius of a wider mover is that of a group, with gaps in it


def exposure(paths: Points, ahead_s: Floats, movers: Sequence[Mover], body_m: float) -> Floats:
    """By path. `ahead_s` are the times of its samples, from the scan that the movers were seen in."""
    total = np.zeros(len(paths))
    before_s = np.minimum(ahead_s, TURNS_AFTER_S[:, None, None])
    for mover in (each for each in movers if each.among_walls):
        place, velocity = complex(*mover.position_m), complex(*mover.velocity_mps)
        turned = max(abs(velocity), mover.pace_mps) * np.exp(1j * (np.angle(velocity) + TURNS_RAD[:, None]))
        # Axes: path, when the person turns, by how much, and time.
        courses = place + velocity * before_s + turned * (ahead_s - before_s)
        gaps_m = np.abs(paths[:, None, None] - courses) - body_m - min(mover.radius_m, PERSON_M)
        nearness = np.clip(1 - gaps_m / NEAR_M, 0, 1) ** 2 * np.exp(-ahead_s / FADES_S)
        total += nearness.max(axis=3).mean(axis=1) @ TURN_SHARES
    return total
