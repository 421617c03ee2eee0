"""One axis that is steered afresh on every tick: the height or the heading that a program asks for.

Each tick replaces what is under way by a cubic to the rate that is wanted now, and appends a stop. So the axis comes to
rest by itself when ticks stop.
"""

from math import copysign, sqrt
from typing import NamedTuple

from companion.flight.setpoints.move import Move

HOLD_S = 0.35  # before the stop begins: longer than three ticks
KEPT_S = 1.0  # of the past, for whoever samples a little behind
SHORTEST_S = 0.3


class AxisLimits(NamedTuple):
    rate: float
    acceleration: float
    jerk: float
    gain_per_s: float  # the rate that is asked for by each unit of distance from the target
    tolerance: float

    def closing(self, distance: float) -> float:
        """The rate at which to close a distance, so as not to overshoot."""
        return copysign(min(self.gain_per_s * abs(distance), sqrt(0.6 * self.acceleration * abs(distance))), distance)


class _Cubic(NamedTuple):
    """The rate is a cubic in time until `duration_s` has gone, and steady after."""

    begin_s: float
    value: float
    rate: float
    acceleration: float
    new_rate: float
    duration_s: float

    @classmethod
    def onward(cls, axis: "Axis | _Cubic", begin_s: float, new_rate: float, limits: AxisLimits) -> "_Cubic":
        value, rate, acceleration = axis.sample(begin_s)
        change, pull = abs(new_rate - rate), 2 * abs(acceleration)
        by_jerk_s = (pull + sqrt(pull**2 + 6 * limits.jerk * change)) / limits.jerk
        duration_s = max(SHORTEST_S, by_jerk_s, 1.5 * change / limits.acceleration)
        return cls(begin_s, value, rate, acceleration, new_rate, duration_s)

    def sample(self, time_s: float) -> tuple[float, float, float]:
        begin_s, value, rate, pull, new_rate, duration_s = self
        gone_s, change = max(time_s - begin_s, 0.0), new_rate - rate
        u = min(gone_s / duration_s, 1.0)
        gained_s = duration_s * u**3 * (1 - u / 2) + max(gone_s - duration_s, 0.0)
        return (
            value + rate * gone_s + change * gained_s + pull * (duration_s * u) ** 2 * (0.5 - u * (2 / 3 - u / 4)),
            new_rate if u == 1 else rate + change * u * u * (3 - 2 * u) + pull * duration_s * u * (1 - u) ** 2,
            change * 6 * u * (1 - u) / duration_s + pull * (1 - u) * (1 - 3 * u),
        )


class Slew(NamedTuple):
    parts: tuple[tuple[float, Move | _Cubic], ...]  # each applies from its time on, and the last is the stop
    rate: float  # that was last wanted
    rest_s: float

    @property
    def end(self) -> float:
        return self.sample(self.rest_s)[0]

    def stopped(self, _time_s: float) -> "Slew":
        """Its own stop is about to begin."""
        return self

    def sample(self, time_s: float) -> tuple[float, float, float]:
        """The value and its first two derivatives."""
        begun = (part for begin_s, part in reversed(self.parts) if begin_s <= time_s)
        return next(begun, self.parts[0][1]).sample(min(time_s, self.rest_s + SHORTEST_S))


Axis = Move | Slew


def slewed(axis: Axis, start_s: float, rate: float, limits: AxisLimits) -> Axis:
    """Equal to `axis` until `start_s`, and then heading for this rate."""
    rate = min(max(rate, -limits.rate), limits.rate)
    if rate == 0 and (axis.rate == 0 or start_s >= axis.rest_s):
        return axis
    change = _Cubic.onward(axis, start_s, rate, limits)
    stop = _Cubic.onward(change, start_s + HOLD_S, 0.0, limits)
    before = [part for part in axis.parts if part[0] < start_s] if isinstance(axis, Slew) else [(-1e9, axis)]
    outdated = sum(begin_s <= start_s - KEPT_S for begin_s, _ in before[1:])
    return Slew((*before[outdated:], (start_s, change), (stop.begin_s, stop)), rate, stop.begin_s + stop.duration_s)
