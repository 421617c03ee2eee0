"""The rangefinders that point down and up from a vehicle's centre."""

from collections.abc import Sequence
from math import cos, inf

import numpy as np

from drivers.data.pose import Pose
from drivers.data.status import Range
from sitl.scenario import Rangefinders
from sitl.world.building import Building
from sitl.world.geometry import World

PERIOD_S = 0.05
NOISE_M = 0.01
LEAST_M = 0.05  # they are mounted this far above the vehicle's feet

Readings = tuple[Range | None, Range | None]  # below and above


class RangefinderModel:
    """They see the ground, ceilings, and the tops and undersides of obstacles."""

    def __init__(self, fitted: Rangefinders, world: World, building: Building, seed: Sequence[int]) -> None:
        self.silent = self.stuck = False
        self._ranges_m, self._world, self._building = (fitted.down_m, fitted.up_m), world, building
        self._random = np.random.default_rng(seed)
        self._readings: Readings = (None, None)
        self._read_s = -inf

    def read(self, truth: Pose, world_s: float) -> Readings | None:
        """None until the next readings are due."""
        if self.silent or not any(self._ranges_m) or truth.time_s - self._read_s < PERIOD_S:
            return None
        self._read_s, height_m, places_m = truth.time_s, -truth.down_m, np.array([complex(*truth[1:3])])
        top_m, underside_m = self._world.under_and_over_m(world_s, places_m, height_m)
        below_m = height_m - max(top_m, self._building.floor_m(places_m)[0])
        above_m = min(underside_m, self._building.ceiling_m(places_m)[0]) - height_m
        below, above = map(self._reading, (truth, truth), (below_m, above_m), self._ranges_m, self._readings)
        self._readings = below, above
        return self._readings

    def _reading(self, truth: Pose, apart_m: float, range_m: float | None, last: Range | None) -> Range | None:
        if range_m is None or (self.stuck and last):
            return last and last._replace(time_s=truth.time_s)
        slant_m = max(apart_m, LEAST_M) / (cos(truth.roll_rad) * cos(truth.pitch_rad)) + self._random.normal(0, NOISE_M)
        return Range(truth.time_s, round(float(slant_m), 2) if slant_m < range_m else inf, range_m)
