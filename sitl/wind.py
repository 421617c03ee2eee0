"""Wind: a mean, von Karman turbulence that is correlated in space, and sheltered zones.

The turbulence is a sum of divergence-free Fourier modes (Kraichnan's method) that the mean wind carries along.
It is a function of time and place alone, so all vehicles share one field and may ask in any order.
"""

import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from drivers.data.pose import Vector
from sitl.scenario import Scenario, Shelter

LENGTH_SCALE_M = 20.0  # about MIL-F-8785C's along-wind scale at a height of 3 m
SHAPE = 1.339  # von Karman's constant: the spectrum bends at a wavenumber of 1 / (SHAPE * LENGTH_SCALE_M)
WAVENUMBERS_PER_M = (0.005, 12.0)  # shorter eddies are smaller than the aircraft
SHELLS = 48


class WindField:
    """Each component of the air's velocity deviates from the mean by `turbulence_mps`."""

    def __init__(
        self,
        mean_mps: tuple[float, float] = (0.0, 0.0),
        turbulence_mps: float = 0.0,
        seed: int = 0,
        shelters: Sequence[Shelter] = (),
    ) -> None:
        self._mean_mps = mean_mps
        self._is_steady = turbulence_mps == 0
        self._shelters = shelters
        random = np.random.default_rng(seed)
        edges = np.log(np.geomspace(*WAVENUMBERS_PER_M, SHELLS + 1))
        wavenumbers = np.exp(random.uniform(edges[:-1], edges[1:]))
        scaled = SHAPE * LENGTH_SCALE_M * wavenumbers
        energy = scaled**4 / (1 + scaled**2) ** (17 / 6) * wavenumbers  # E(k) dk, on a logarithmic grid
        directions = random.normal(size=(SHELLS, 3))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        swings = np.cross(directions, random.normal(size=(SHELLS, 3)))
        swings *= (turbulence_mps * np.sqrt(2 * energy / energy.sum()) / np.linalg.norm(swings, axis=1))[:, None]

        # Each mode comes three times with its axes rotated, which gives all components exactly the same variance.
        waves = np.vstack([np.roll(directions * wavenumbers[:, None], turn, axis=1) for turn in range(3)])
        self._swings_mps = np.vstack([np.roll(swings, turn, axis=1) for turn in range(3)])
        # Large eddies sweep the small ones along, so the field also changes when there is no mean wind.
        frequencies = np.tile(wavenumbers, 3) * turbulence_mps * random.normal(size=3 * SHELLS)
        frequencies -= waves[:, :2] @ np.array(mean_mps)
        self._phases = np.column_stack([waves, frequencies, random.uniform(0, math.tau, 3 * SHELLS)])

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        wind = scenario.wind
        return cls(wind.mean_mps, wind.turbulence_mps, scenario.seed, wind.sheltered)

    def at(self, time_s: float, north_m: float, east_m: float, down_m: float) -> Vector:
        vn = ve = vd = 0.0
        if not self._is_steady:
            vn, ve, vd = np.cos(self._phases.dot((north_m, east_m, down_m, time_s, 1.0))).dot(self._swings_mps).tolist()
        share = 1.0
        for shelter in self._shelters:
            share *= _exposure(shelter, north_m, east_m)
        return (vn + self._mean_mps[0]) * share, (ve + self._mean_mps[1]) * share, vd * share


def _exposure(shelter: Shelter, north_m: float, east_m: float) -> float:
    """One outside, falling smoothly to zero at `transition_m` inside. In floats: it runs in the physics loop."""
    inside, depth_m = False, shelter.transition_m
    place = complex(north_m, east_m)
    last = complex(*shelter.polygon[-1]) - place
    for corner in shelter.polygon:
        this = complex(*corner) - place
        edge = this - last
        if (this.imag > 0) != (last.imag > 0) and last.real - last.imag * edge.real / edge.imag > 0:
            inside = not inside
        if edge:
            depth_m = min(depth_m, abs(last + edge * min(1.0, max(0.0, (-last / edge).real))))
        last = this
    return 0.5 + 0.5 * math.cos(math.pi * depth_m / shelter.transition_m) if inside else 1.0
