"""How exposed a path is to people who may turn.

Among walls people turn at every door and corner, and nothing tells when. Where the vehicle cannot keep its whole margin
from them, their present course is a poor guide: it can send the vehicle towards someone whose back is turned just now.
So each is followed along many courses, and a path's *exposure* is its mean nearness to those. A certain and immediate
contact would count 1.
"""

from collections.abc import Sequence

import numpy as np

from companion.perception.frames import Floats, Points
from companion.perception.surroundings import Mover

TURNS_RAD = np.radians([0, 45, -45, 90, -90, 135, -135, 180])
TURN_SHARES = np.array([4, 2, 2, 1.5, 1.5, 1, 1, 1]) / 14  # how likely each is
TURNS_AFTER_S = np.array([0.0, 1.0, 2.0])  # from the scan, and all equally likely
NEAR_M = 1.5  # between the bodies. A course counts from here on, and in full where they touch
FADES_S = 3.0  # a meeting this far ahead counts 1/e of one that is now
PERSON_M = 0.5  # the radius of a wider mover is that of a group, with gaps in it
_SHARES = np.tile(TURN_SHARES, len(TURNS_AFTER_S)) / len(TURNS_AFTER_S)


class Exposure:
    """Its arrays lie round `place` and are in single precision, for speed. Axes: time, person, course and path."""

    def __init__(
        self, people: Sequence[Mover], place: complex, ahead_s: Floats, body_m: float, escape_m: Floats
    ) -> None:
        """`ahead_s` counts from the scan. By each of those times, later plans can have won back `escape_m`."""
        rows = [(complex(*it.position_m), complex(*it.velocity_mps), it.pace_mps, it.radius_m) for it in people]
        places, velocities, paces_mps, radii_m = np.array(rows).T[..., None, None]
        self._count = int(np.count_nonzero(escape_m < NEAR_M))
        times_s, escape_m = (each[: self._count, None, None, None] for each in (ahead_s, escape_m))
        turned = np.maximum(np.abs(velocities), paces_mps.real) * np.exp(1j * (np.angle(velocities) + TURNS_RAD))
        before_s = np.minimum(times_s, TURNS_AFTER_S[:, None])
        courses = places - place + velocities * before_s + turned * (times_s - before_s)
        self._courses = courses.reshape(self._count, len(people), -1, 1).astype(np.complex64)
        self._counts_from_m = (body_m + np.minimum(radii_m.real, PERSON_M) + NEAR_M - escape_m).astype(np.float32)
        self._weights = (np.exp(-times_s / FADES_S / 2) / NEAR_M).astype(np.float32)

    def of(self, local: Points) -> Floats:
        """By path. Each row of `local` is one, at the times of `ahead_s`."""
        paths = local[:, : self._count].T.astype(np.complex64)[:, None, None]
        nearness = ((self._counts_from_m - np.abs(self._courses - paths)) * self._weights).max(axis=0, initial=0)
        return np.asarray(_SHARES @ np.square(nearness).sum(axis=0))
