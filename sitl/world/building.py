"""What lies under and over a vehicle: raised or sloping ground, ceilings, and places without satellites.

Ground and ceilings are planes over polygons, with no sides. The ground is at height 0 wherever none is given.
"""

from collections.abc import Sequence

import numpy as np

from sitl.scenario import Plane, Scenario
from sitl.world.geometry import Floats, Places, as_places, polygon_distance_m


class Building:
    def __init__(self, scenario: Scenario) -> None:
        self._ground, self._ceilings = scenario.ground, scenario.ceilings
        self._nowhere = scenario.no_satellites is True
        areas = () if isinstance(scenario.no_satellites, bool) else scenario.no_satellites
        self._covered = [as_places(area.polygon) for area in areas]

    @property
    def is_flat_and_open(self) -> bool:
        return not (self._ground or self._ceilings)

    def has_satellites(self, place_m: complex) -> bool:
        return not self._nowhere and all(polygon_distance_m(area, np.array([place_m]))[0] > 0 for area in self._covered)

    def floor_m(self, places_m: Places) -> Floats:
        return np.asarray(np.fmax.reduce([np.zeros(len(places_m)), *_heights_m(self._ground, places_m)]))

    def ceiling_m(self, places_m: Places) -> Floats:
        return np.asarray(np.fmin.reduce([np.full(len(places_m), np.inf), *_heights_m(self._ceilings, places_m)]))

    def ranges_m(self, origins_m: Places, heights_m: Floats, planar: Places, sinks: Floats) -> Floats:
        """How far each beam goes before it meets one of the planes. `planar` and `sinks` make up its unit vector."""
        least_m = np.full(len(planar), np.inf)
        for plane in (*self._ground, *self._ceilings):
            closing = sinks + (planar * complex(*plane.slope).conjugate()).real
            ranges_m = (heights_m - _height_m(plane, origins_m)) / np.where(closing == 0, 1e-12, closing)
            met = (ranges_m > 0) & (polygon_distance_m(as_places(plane.polygon), origins_m + planar * ranges_m) <= 0)
            least_m = np.where(met, np.minimum(least_m, ranges_m), least_m)
        return least_m


def _height_m(plane: Plane, places_m: Places) -> Floats:
    rises_m = (places_m - complex(*plane.polygon[0])) * complex(*plane.slope).conjugate()
    return np.asarray(plane.height_m + rises_m.real)


def _heights_m(planes: Sequence[Plane], places_m: Places) -> list[Floats]:
    """NaN outside each plane's polygon."""
    return [
        np.where(polygon_distance_m(as_places(plane.polygon), places_m) <= 0, _height_m(plane, places_m), np.nan)
        for plane in planes
    ]
