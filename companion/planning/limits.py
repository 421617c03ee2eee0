"""Theorem 2: the greatest cruise speed that thrust and the lidar allow."""

import math
from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from companion.config.schema import Config
from companion.config.vehicle import Airframe, Limits
from companion.perception.frames import Flags, Floats
from companion.planning.envelope import Envelope
from companion.planning.sigmoid import curve

NOMINAL_LATENCY_S = 0.1
SLOWEST_CRUISE_MPS = 0.1
FASTEST_MPS = 40.0  # the search's upper end, for an airframe without drag


class SpeedBounds(NamedTuple):
    cruise_speed_mps: float  # v_c; 0 when no speed is safe
    thrust_bound_mps: float  # v_c,v
    sensor_bound_mps: float  # v_c,s, and never above the stopping bound
    stopping_bound_mps: float
    decided_by: str  # max_speed, thrust, sensor or stopping; or the governor's sight
    remedy: str  # which input to change; empty unless the cruise speed is 0


def thrust_bound_mps(envelope: Envelope, min_turn_radius_m: float) -> float:
    """The positive root of (m / r_min + K_d) v^2 + 2 K_d v_air v + K_d v_air^2 - f_planar, or 0."""
    a = envelope.mass_kg / min_turn_radius_m + envelope.drag_kgm
    half_b = envelope.drag_kgm * envelope.wind_mps
    c = envelope.drag_kgm * envelope.wind_mps**2 - envelope.force_n
    return (math.sqrt(half_b**2 - a * c) - half_b) / a if c < 0 else 0.0


def escape_turns_rad(speed_mps: Floats, limits: Limits, range_m: float, blind_s: float) -> tuple[Floats, Floats]:
    """The theorem's two turns: one to clear the obstacle, and one to match its speed once that is known."""
    closing_mps = speed_mps + limits.max_obstacle_speed_mps
    first = np.arccos(np.clip(1 - blind_s * closing_mps / range_m, -1, 1))
    first += math.asin(min(limits.clearance_m / range_m, 1))
    total = math.pi / 2 + np.arcsin(np.minimum(limits.max_obstacle_speed_mps / speed_mps, 1))
    first = np.minimum(first, total)
    return first, total - first


def _turns_in_time(speed_mps: Floats, envelope: Envelope, limits: Limits, range_m: float, blind_s: float) -> Flags:
    """Whether turning ends the closing on a head-on obstacle before the clearance is used up.

    The theorem's two turns overlap, which can exceed the force limit, so one longer curve must pass as well.
    """
    first, second = escape_turns_rad(speed_mps, limits, range_m, blind_s)
    first_s, second_s, whole_s = (
        envelope.duration_s(turn, speed_mps, speed_mps) for turn in (first, second, first + second)
    )
    delay_s = np.maximum(blind_s, first_s / 2)
    times_s = np.linspace(0, 1, 33)[:, None] * np.maximum(whole_s, delay_s + second_s)
    in_two = first * curve(times_s / first_s)[0] + second * curve((times_s - delay_s) / second_s)[0]
    in_one = (first + second) * curve(times_s / whole_s)[0]
    closing_mps = np.maximum(speed_mps * np.cos([in_two, in_one]) + limits.max_obstacle_speed_mps, 0)
    closed_m = np.trapezoid(closing_mps, times_s[None], axis=1).max(axis=0) + blind_s * closing_mps[0, 0]
    return np.asarray(closed_m <= range_m - limits.clearance_m)


def stops_in_time(
    speed_mps: Floats, envelope: Envelope, limits: Limits, range_m: Floats | float, blind_s: float
) -> Flags:
    stop_s = envelope.duration_s(0.0, speed_mps, 0.0)
    closed_m = speed_mps * (blind_s + stop_s / 2) + limits.max_obstacle_speed_mps * (blind_s + stop_s)
    return closed_m <= range_m - limits.clearance_m


def greatest_mps(passes: Callable[[Floats], Flags], low_mps: float) -> float:
    """The greatest speed that passes, or `low_mps`. A scan, because slow turns can fail where faster ones pass."""
    best_mps, high_mps = low_mps, FASTEST_MPS
    for _ in range(3):
        speeds_mps = np.linspace(best_mps, high_mps, 41)[1:]
        passing = passes(speeds_mps).nonzero()[0]
        last = passing[-1] if len(passing) else -1
        best_mps = float(speeds_mps[last]) if last >= 0 else best_mps
        high_mps = float(speeds_mps[min(last + 1, len(speeds_mps) - 1)])
    return best_mps


@lru_cache(maxsize=256)
def _bounds(airframe: Airframe, limits: Limits, range_m: float, blind_s: float, wind_mps: float) -> SpeedBounds:
    envelope = Envelope.of(airframe, limits, wind_mps)
    thrust = thrust_bound_mps(envelope, limits.min_turn_radius_m)
    stopping = greatest_mps(lambda v: stops_in_time(v, envelope, limits, range_m, blind_s), 0.0)
    # No turn outruns a faster obstacle, so below its speed only the stop counts.
    turning = greatest_mps(
        lambda v: _turns_in_time(v, envelope, limits, range_m, blind_s), limits.max_obstacle_speed_mps
    )
    bounds = {"max_speed": limits.max_speed_mps, "thrust": thrust, "stopping": stopping, "sensor": turning}
    decided_by = min(bounds, key=bounds.__getitem__)
    cruise, remedy = bounds[decided_by], ""
    if thrust < SLOWEST_CRUISE_MPS:
        cruise, decided_by = 0.0, "thrust"
        remedy = (
            f"a wind of {wind_mps:g} m/s leaves no force to turn with: lower limits.max_wind_mps, "
            "or raise limits.max_tilt_deg or airframe.max_thrust_n"
        )
    elif cruise < SLOWEST_CRUISE_MPS:
        cruise = 0.0
        remedy = (
            "the lidar sees an obstacle too late to stop: raise lidar.range_m or lidar.rate_hz, "
            "or lower limits.clearance_m or limits.max_obstacle_speed_mps"
        )
    return SpeedBounds(cruise, thrust, min(turning, stopping), stopping, decided_by, remedy)


def rounded_up(value: float, step: float) -> float:
    return math.ceil(value / step - 1e-6) * step


def speed_bounds(
    airframe: Airframe, limits: Limits, range_m: float, period_s: float, latency_s: float, wind_mps: float
) -> SpeedBounds:
    """Theorem 2 for these conditions. They are rounded to the safe side, so that most scans reuse a result."""
    if wind_mps != limits.max_wind_mps:
        wind_mps = rounded_up(wind_mps, 0.25)
    return _bounds(airframe, limits, range_m, rounded_up(period_s + latency_s, 0.05), wind_mps)


def nominal_bounds(config: Config) -> SpeedBounds:
    """Theorem 2 from the configuration alone."""
    lidar, limits = config.lidar, config.limits
    return speed_bounds(
        config.airframe, limits, lidar.range_m, 1 / lidar.rate_hz, NOMINAL_LATENCY_S, limits.max_wind_mps
    )


def rank_speed_mps(config: Config) -> float:
    """The cruise speed that decides right of way. It is fixed and in whole cm/s, so both sides compare the same."""
    return round(nominal_bounds(config).cruise_speed_mps * 100) / 100
