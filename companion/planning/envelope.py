"""What the airframe can fly, and how long a change must take to stay within that (Theorem 1)."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from companion.config.vehicle import Airframe, Limits
from companion.perception.frames import Flags, Floats, Points, all_of
from companion.planning.sigmoid import C3, FLOWN_SHARE, PEAK_CURVATURE, PEAK_SLOPE

SHORTEST_CHANGE_S = 0.5  # the grid must resolve every curve
HEADROOM = 0.85  # a lone curve uses this share of the limits, so that a correction can overlap it
_H = np.linspace(-0.5, 0.5, 21)  # every root of the theorem's cubic that is a peak lies within 1/3 of zero


@dataclass(frozen=True)
class Envelope:
    mass_kg: float
    force_n: float  # f_planar
    drag_kgm: float  # K_d
    wind_mps: float  # v_air
    jerk_mps3: float
    brisk: bool = False  # a change of speed has the force that drag leaves at each moment, not only at its fastest

    @classmethod
    def of(cls, airframe: Airframe, limits: Limits, wind_mps: float, brisk: bool = False) -> "Envelope":
        force_n = airframe.planar_force_n(limits.max_tilt_deg)
        return cls(airframe.mass_kg, force_n, airframe.drag_kgm, wind_mps, limits.max_jerk_mps3, brisk)

    def spare_acceleration_mps2(self, speed_mps: Floats) -> Floats:
        """a_max: what drag leaves, flying straight into the wind."""
        air_mps = speed_mps + self.wind_mps
        return self.force_n / self.mass_kg - self.drag_kgm / self.mass_kg * (air_mps * air_mps)

    def timespan_s(self, turn_rad: ArrayLike, speed_mps: ArrayLike, new_speed_mps: ArrayLike) -> Floats:
        """Theorem 1's tau_f for a curve that overlaps no other. S_traj is maximised over H directly."""
        turn, old, new = (np.asarray(value, float) for value in (turn_rad, speed_mps, new_speed_mps))
        c1, d1, d4 = turn[..., None] / 2, (new - old)[..., None] / 2, (new + old)[..., None] / 2
        speeds = d1 * _H + d4
        spare = np.maximum(
            self.spare_acceleration_mps2(np.abs(speeds) if self.brisk else np.maximum(old, new)[..., None]), 1e-3
        )
        return np.asarray((2 * C3 * (np.hypot(c1 * speeds, d1) * (1 - _H * _H)) / spare).max(axis=-1))

    def duration_s(self, turn_rad: ArrayLike, speed_mps: ArrayLike, new_speed_mps: ArrayLike) -> Floats:
        """How long the flown curve takes: by Theorem 1, or longer where jerk decides."""
        by_force_s = self.timespan_s(turn_rad, speed_mps, new_speed_mps) * (FLOWN_SHARE / HEADROOM)
        sideways_mps = np.maximum(speed_mps, new_speed_mps) * np.abs(turn_rad)
        bending = PEAK_CURVATURE * np.hypot(sideways_mps, np.subtract(new_speed_mps, speed_mps))
        swinging = PEAK_SLOPE**2 * sideways_mps * np.abs(turn_rad)
        by_jerk_s = np.sqrt(np.maximum(bending, swinging) / (self.jerk_mps3 * HEADROOM))
        return np.asarray(np.maximum(np.maximum(by_force_s, by_jerk_s), SHORTEST_CHANGE_S))

    def hop_speed_mps(self, distance_m: float) -> float:
        """A speed that can be reached from rest and lost again within `distance_m`."""
        by_jerk = (distance_m**2 * self.jerk_mps3 * HEADROOM / PEAK_CURVATURE) ** (1 / 3)
        spare = max(self.force_n - self.drag_kgm * self.wind_mps**2, 0.0) / self.mass_kg
        return 0.7 * min(float(by_jerk), math.sqrt(distance_m * spare * HEADROOM / PEAK_SLOPE))

    def stoppable_mps(self, distance_m: float) -> float:
        """A speed that a blend loses within `distance_m`."""
        by_jerk = (distance_m**2 * self.jerk_mps3 * HEADROOM / 1.5) ** (1 / 3)
        spare = max(self.force_n - self.drag_kgm * self.wind_mps**2, 0.0) / self.mass_kg
        return min(float(by_jerk), math.sqrt(distance_m * spare * HEADROOM / 0.75))

    def allows(self, states: Points) -> bool:
        """Whether rows of position, velocity, acceleration and jerk keep force and jerk."""
        speed, acceleration, jerk = np.abs(states[1:])
        return all_of((acceleration <= self.spare_acceleration_mps2(speed)) & (jerk <= self.jerk_mps3))

    def holds(self, heading: Floats, speed: Floats, top_speed_mps: float) -> Flags:
        """Whether summed curves keep speed, force and jerk. The first axis is the derivative, the last is time."""
        v, turn_rate = speed[0], heading[1]
        sideways = v * turn_rate
        size = np.abs(v)
        spare = self.spare_acceleration_mps2(size)
        jerk_along, jerk_across = speed[2] - sideways * turn_rate, 2 * speed[1] * turn_rate + v * heading[2]
        fits = speed[1] ** 2 + sideways**2 <= np.where((size <= top_speed_mps) & (spare > 0), spare * spare, -1)
        fits &= jerk_along**2 + jerk_across**2 <= self.jerk_mps3**2
        return np.asarray(fits.all(axis=-1))
