"""A smooth move along one axis, from rest to rest, that can be cut short: a change of height."""

from math import copysign, sqrt
from typing import NamedTuple

from companion.config.schema import Config
from companion.config.vehicle import GRAVITY_MPS2

# Of the quintic ramp 10 x^3 - 15 x^4 + 6 x^5.
PEAK_SLOPE = 1.875
PEAK_CURVATURE = 5.7736
MAX_CLIMB_ACCELERATION_MPS2 = 0.15 * GRAVITY_MPS2


def _ramp(share: float) -> tuple[float, float, float]:
    """The ramp's integral, value and slope."""
    if share <= 0:
        return 0.0, 0.0, 0.0
    if share >= 1:
        return share - 0.5, 1.0, 0.0
    return (
        share**4 * (2.5 - 3 * share + share * share),
        share**3 * (10 - 15 * share + 6 * share * share),
        30 * (share * (1 - share)) ** 2,
    )


class Move(NamedTuple):
    """The rate ramps up from `begin_s` and down from `brake_s`. The two ramps are summed, so they may overlap."""

    origin: float
    rate: float = 0.0
    begin_s: float = -1e9
    brake_s: float = -1e9
    ramp_s: float = 1.0

    @classmethod
    def between(cls, origin: float, target: float, begin_s: float, rate: float, ramp_s: float) -> "Move":
        return cls(origin, copysign(rate, target - origin), begin_s, begin_s + abs(target - origin) / rate, ramp_s)

    @property
    def rest_s(self) -> float:
        return self.brake_s + self.ramp_s

    @property
    def end(self) -> float:
        return self.origin + self.rate * (self.brake_s - self.begin_s)

    def stopped(self, time_s: float) -> "Move":
        """The same move until `time_s`, and then the soonest stop."""
        return self._replace(brake_s=max(self.begin_s, time_s)) if time_s < self.brake_s else self

    def sample(self, time_s: float) -> tuple[float, float, float]:
        """The value and its first two derivatives."""
        if time_s >= self.rest_s:
            return self.end, 0.0, 0.0
        up, down = _ramp((time_s - self.begin_s) / self.ramp_s), _ramp((time_s - self.brake_s) / self.ramp_s)
        return (
            self.origin + self.rate * self.ramp_s * (up[0] - down[0]),
            self.rate * (up[1] - down[1]),
            self.rate * (up[2] - down[2]) / self.ramp_s,
        )


def climb_limits(config: Config) -> tuple[float, float]:
    """A rate and acceleration that take at most three quarters of the thrust left after weight and the worst wind."""
    airframe, limits = config.airframe, config.limits
    wind_n = airframe.drag_kgm * limits.max_wind_mps**2
    # The floor matters only where that wind leaves no thrust at all, and then no speed is safe either.
    spare_n = max(sqrt(max(airframe.max_thrust_n**2 - wind_n**2, 0.0)) - airframe.weight_n, 0.01 * airframe.weight_n)
    rate_mps = limits.max_climb_mps
    if airframe.drag_kgm > 0:
        rate_mps = min(rate_mps, sqrt(spare_n / 4 / airframe.drag_kgm))
    return rate_mps, min(spare_n / 2 / airframe.mass_kg, MAX_CLIMB_ACCELERATION_MPS2)


def climb(config: Config, from_down_m: float, to_down_m: float, begin_s: float) -> Move:
    (rate_mps, acceleration_mps2), limits = climb_limits(config), config.limits
    ramp_s = max(PEAK_SLOPE * rate_mps / acceleration_mps2, sqrt(2 * PEAK_CURVATURE * rate_mps / limits.max_jerk_mps3))
    return Move.between(from_down_m, to_down_m, begin_s, rate_mps, ramp_s)
