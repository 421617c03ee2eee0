"""How exposed a path is to people who may turn.

Among walls people turn at every door and corner, and nothing tells when. Where the vehicle cannot keep its whole margin
from them, their present course is a poor guide: it can send the vehicle towards someone whose back is turned just now.
So each is followed along many courses, and a path's *exposure* is its mean nearness to those. A certain and immediate
contact would count 1.

The walls tell which courses are likely. One that meets a wall counts for little, so those along a corridor or through a
door count for more. It still counts, since someone may turn only at the wall, and the map may be wrong.
"""

from collections.abc import Sequence

import numpy as np

from companion.perception.frames import Flags, Floats, Indices, Points
from companion.perception.surroundings import Mover
from companion.planning.pursuit import capped

# Slight turns lie close together, or a path in the gap between two likely courses would seem safe.
TURNS_RAD = np.radians([0, 20, -20, 45, -45, 70, -70, 100, -100, 140, -140, 180])
TURN_ODDS = np.array([3, 2, 2, 1.5, 1.5, 1.2, 1.2, 1, 1, 1, 1, 1])
TURNS_AFTER_S = np.array([0.0, 1.0, 2.0])  # from the scan, and all equally likely
LAG_S = 0.4  # by which a track's velocity is behind a turn that is under way
WALLED_ODDS = 0.1  # times those of a course that meets no wall
WALLED_WITHIN_S = 4.0  # indoors, every course meets one in the end
WALL_CELL_M = 0.5  # about a step between two samples of a course, so that few pass through a wall unnoticed
NEAR_M = 1.5  # between the bodies. A course counts from here on, and in full where they touch
FADES_S = 3.0  # a meeting this far ahead counts 1/e of one that is now
PERSON_M = 0.5  # the radius of a wider mover is that of a group, with gaps in it
_ODDS = np.tile(TURN_ODDS, len(TURNS_AFTER_S))
_GRID = (128, 128)  # its cells repeat every 64 m, which is further than the lidars see


class Exposure:
    """Its arrays lie round `place` and are in single precision, for speed. Axes: time, person, course and path."""

    def __init__(
        self, people: Sequence[Mover], walls: Points, place: complex, ahead_s: Floats, body_m: float, escape_m: Floats
    ) -> None:
        """`ahead_s` counts from the scan. By each of those times, later plans can have won back `escape_m`."""
        self._count = int(np.count_nonzero(escape_m < NEAR_M))
        times_s, escape_m = (each[: self._count, None, None, None] for each in (ahead_s, escape_m))
        courses = _courses(people, times_s) - place
        walled = _meet(courses[times_s.ravel() < WALLED_WITHIN_S], walls - place)
        odds = np.where(walled, WALLED_ODDS * _ODDS, _ODDS)
        self._shares = (odds / odds.sum(axis=1, keepdims=True)).ravel()
        self._courses = courses[..., None].astype(np.complex64)
        radii_m = np.array([min(each.radius_m, PERSON_M) for each in people])[:, None, None]
        self._counts_from_m = (body_m + radii_m + NEAR_M - escape_m).astype(np.float32)
        self._weights = (np.exp(-times_s / FADES_S / 2) / NEAR_M).astype(np.float32)

    def of(self, local: Points, lost_m: Floats | None = None) -> Floats:
        """By path. Each row of `local` is one, at the times of `ahead_s`. `lost_m` of the escape is closed there."""
        paths, from_m = local[:, : self._count].T.astype(np.complex64)[:, None, None], self._counts_from_m
        if lost_m is not None:
            from_m = from_m + lost_m[:, : self._count].T.astype(np.float32)[:, None, None]
        nearness = ((from_m - np.abs(self._courses - paths)) * self._weights).max(axis=0, initial=0)
        return np.asarray(self._shares @ np.square(nearness).reshape(-1, len(local)))


def _courses(people: Sequence[Mover], times_s: Floats) -> Points:
    """By time, person and course."""
    rows = []
    for each in people:
        velocity = complex(*each.velocity_mps)
        pace_mps = max(abs(velocity), each.pace_mps)
        rows.append((complex(*each.position_m), capped(velocity + each.acceleration * LAG_S, pace_mps), pace_mps))
    places, velocities, paces_mps = np.array(rows).T[..., None, None]
    turned = paces_mps.real * np.exp(1j * (np.angle(velocities) + TURNS_RAD))
    before_s = np.minimum(times_s, TURNS_AFTER_S[:, None])
    courses = places + velocities * before_s + turned * (times_s - before_s)
    return np.asarray(courses.reshape(len(times_s), len(people), len(_ODDS)))


def _meet(courses: Points, walls: Points) -> Flags:
    """By person and course."""
    taken = np.zeros(_GRID, bool)
    taken.put(_cells(walls), True)
    return np.asarray(taken.take(_cells(courses)).any(axis=0))


def _cells(points: Points) -> Indices:
    rows_and_columns = [np.floor(each / WALL_CELL_M).astype(np.intp) for each in (points.real, points.imag)]
    return np.asarray(np.ravel_multi_index(rows_and_columns, _GRID, mode="wrap"))
