"""The levels that the floor and the ceiling leave, and how the vehicle keeps between them as it flies."""

from math import inf
from typing import NamedTuple

from companion.config.schema import Config
from companion.flight.state.vehicle import VehicleState
from companion.perception.surfaces import Surface

LEVEL_MPS = 0.06  # a surface that seems to move slower is only the rangefinder's noise
CLOSING_MPS = 0.4  # on top of the surface's own rate. It keeps the answer to a step gentle
LEAD_S = 0.7  # the height answers this late, so a surface that comes nearer is taken to be where it will be
LAG_M = 0.15  # the vehicle may be this much too near before it slows,
STOPPING_LAG_M = 0.4  # and at this much it waits for its height


class Headroom(NamedTuple):
    """Levels are down coordinates."""

    lowest: Surface | None = None
    highest: Surface | None = None
    terrain: Surface | None = None  # how far below the take-off point the ground lies, if it is followed

    @classmethod
    def of(cls, config: Config, vehicle: VehicleState, follows_terrain: bool) -> "Headroom":
        flight, (floor, ceiling, _) = config.flight, vehicle.surfaces
        lowest, highest = _bound(floor, -flight.min_height_m), _bound(ceiling, flight.ceiling_clearance_m)
        if lowest and highest and highest.down_m > lowest.down_m:  # each gives up the same share of its distance
            share = flight.min_height_m / (flight.min_height_m + flight.ceiling_clearance_m)
            lowest = highest = Surface(lowest.down_m + share * (highest.down_m - lowest.down_m))
        return cls(lowest, highest, _offset(floor, -vehicle.ground_down_m) if follows_terrain else None)

    @property
    def is_measured(self) -> bool:
        return bool(self.lowest or self.highest)

    def nearest(self, wanted: Surface) -> Surface:
        """To that level, of those that keep both distances."""
        if self.lowest and wanted.down_m > self.lowest.down_m:
            return self.lowest
        return self.highest if self.highest and wanted.down_m < self.highest.down_m else wanted

    def bars(self, down_m: float, vd_mps: float) -> bool:
        """Whether that level is too near to the surface that such a climb leads to."""
        return (self.nearest(Surface(down_m)).down_m - down_m) * vd_mps < -LAG_M * abs(vd_mps)

    def speed_cap_mps(self, down_m: float, top_mps: float) -> float:
        lag_m = abs(self.nearest(Surface(down_m)).down_m - down_m)
        return inf if lag_m < LAG_M else top_mps * max(STOPPING_LAG_M - lag_m, 0.0) / (STOPPING_LAG_M - LAG_M)


def _offset(surface: Surface | None, by_m: float) -> Surface | None:
    return surface and Surface(surface.down_m + by_m, surface.vd_mps * (abs(surface.vd_mps) > LEVEL_MPS))


def _bound(surface: Surface | None, apart_m: float) -> Surface | None:
    bound = _offset(surface, apart_m)
    return bound and bound._replace(down_m=bound.down_m + LEAD_S * bound.vd_mps * (bound.vd_mps * apart_m > 0))
