"""Where the steady frame lies on the earth.

Goals, missions, home and the geofence are latitudes and longitudes, kept as points of the steady frame. PX4's global
position is its origin plus its local position, so there are two kinds of jump:

- PX4 moves its origin. The local position jumps the other way, and nothing moves on the earth.
- PX4 corrects its position, say when satellites come back. It now knows better where it is, so all those points move
  in the steady frame (`Relocation`), and the vehicle flies to where they really are.

The origin and the pose come in separate messages, so for a moment the first kind looks like the second. A change
that moves the vehicle on the earth is therefore believed only once it has lasted.
"""

from math import dist, inf
from typing import NamedTuple

from companion.flight.state.frame import Point, SteadyFrame
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint, Vector

NOTABLE_JUMP_M = 0.2
LASTING_S = 0.6  # the origin is asked for after every reset, and is streamed on change at 5 Hz


class Georeference(NamedTuple):
    origin: GeoPoint
    frame: SteadyFrame

    def to_global(self, place: Vector) -> GeoPoint:
        return to_global(self.origin, *self.frame.to_estimated(place))

    def to_steady(self, point: GeoPoint) -> Vector:
        return self.frame.to_steady(to_local(self.origin, point))


class Relocation(NamedTuple):
    before: Georeference
    after: Georeference

    def moved(self, point: Point) -> Point:
        """The point that has the same latitude and longitude as `point` had."""
        return self.after.to_steady(self.before.to_global((*point, 0.0)))[:2]


class GeoreferenceFilter:
    def __init__(self) -> None:
        self.believed: Georeference | None = None
        self._doubted_s = inf

    @property
    def in_doubt(self) -> bool:
        return self._doubted_s < inf

    def update(self, now_s: float, reported: Georeference, here: Vector, in_air: bool) -> Relocation | None:
        before = self.believed
        if before and before != reported and in_air:
            self._doubted_s = min(self._doubted_s, now_s)
            jump_m = dist(here, reported.to_steady(before.to_global(here)))
            if jump_m > NOTABLE_JUMP_M and now_s - self._doubted_s < LASTING_S:
                return None
        self.believed, self._doubted_s = reported, inf
        return Relocation(before, reported) if before and before != reported else None
