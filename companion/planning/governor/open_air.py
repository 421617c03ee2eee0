"""The cruise speed in open air: Theorem 2's bounds, and what the lidar really sees ahead.

Theorem 2 takes the lidar's range for granted. But a vehicle leans into its airspeed, so that a lidar which is not
stabilised meets the ground sooner, and masks may leave too narrow a view to fly into. The *sight* bound allows for
that. Both the flight and `companion limits` get their speed here.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from companion.config.schema import Config
from companion.config.vehicle import Airframe, Lidar, Limits
from companion.perception.frames import Flags, Floats, Pair, wrap
from companion.perception.sweep import beam_reach_m
from companion.perception.tracks import RECOGNITION_S
from companion.perception.world.free_space import REACH_CELLS
from companion.planning.envelope import Envelope
from companion.planning.governor.lean import still_air_lean
from companion.planning.guard.fan import shortest_hold_s
from companion.planning.guard.guard import NARROWEST_VIEW_RAD
from companion.planning.limits import (
    NOMINAL_LATENCY_S,
    SpeedBounds,
    greatest_mps,
    rounded_up,
    speed_bounds,
    stops_in_time,
)
from companion.planning.margins import CREEP_MPS

SIGHT_SLACK_CELLS = 2  # of the free space's grid, which the end of a plan must stay short of


class Circumstances(NamedTuple):
    height_m: float
    period_s: float  # of the scans
    latency_s: float  # from a scan to the plan that answers it
    wind_mps: float  # to keep force in hand for
    extra_lean: float = 0.0  # forwards, beyond that in still air

    @classmethod
    def nominal(cls, config: Config) -> "Circumstances":
        """In still air, at the height of a take-off."""
        period_s = 1 / config.lidar.rate_hz
        return cls(config.flight.takeoff_height_m, period_s, NOMINAL_LATENCY_S, config.limits.max_wind_mps)

    def rounded(self) -> "Circumstances":
        """To the safe side, so that most scans reuse a result. The wind is left: it is mostly the configured one."""
        period_s = rounded_up(self.period_s, 0.01)
        latency_s = rounded_up(self.period_s + self.latency_s, 0.05) - period_s
        height_m = -rounded_up(-self.height_m - 0.02, 0.1)
        return Circumstances(height_m, period_s, latency_s, self.wind_mps, round(self.extra_lean, 2))


class View(NamedTuple):
    """The widest sector that no mask covers."""

    middle_rad: float  # clockwise from the nose
    width_rad: float


def widest_view(masked_deg: tuple[Pair, ...]) -> View | None:
    """None without masks."""
    views = [(0.0, 0.0, 0.0)]
    for _, opens_deg in masked_deg:
        if not any(0 < (opens_deg - start) % 360 < (end - start) % 360 for start, end in masked_deg):
            width_deg = min((start - opens_deg) % 360 for start, _ in masked_deg)
            views.append((width_deg, -abs(wrap(math.radians(opens_deg + width_deg / 2))), opens_deg + width_deg / 2))
    width_deg, _, middle_deg = max(views)
    return View(math.radians(middle_deg), math.radians(width_deg)) if masked_deg else None


def cruise_bounds(config: Config, now: Circumstances | None = None) -> SpeedBounds:
    """Theorem 2's bounds, with the cruise speed lowered to the sight bound. The paper's planner has none."""
    now = now or Circumstances.nominal(config)
    bounds = speed_bounds(
        config.airframe, config.limits, config.lidar.range_m, now.period_s, now.latency_s, now.wind_mps
    )
    if config.planner.name == "paper" or (sight_mps := sight_bound_mps(config, now)) >= bounds.cruise_speed_mps:
        return bounds
    remedy = (
        f"lidar.masked_deg leaves no view {math.degrees(NARROWEST_VIEW_RAD):.0f} degrees wide to fly into: "
        "mask less, or mount the lidar clear of the airframe"
    )
    return bounds._replace(cruise_speed_mps=sight_mps, decided_by="sight", remedy="" if sight_mps else remedy)


def sight_bound_mps(config: Config, now: Circumstances) -> float:
    rounded = now.rounded()._replace(wind_mps=rounded_up(now.wind_mps, 0.25))
    return _sight_bound_mps(config.airframe, config.limits, config.lidar, rounded)


@lru_cache(maxsize=256)
def _sight_bound_mps(airframe: Airframe, limits: Limits, lidar: Lidar, now: Circumstances) -> float:
    if (view := widest_view(lidar.masked_deg)) and view.width_rad < NARROWEST_VIEW_RAD:
        return 0.0
    envelope, blind_s = Envelope.of(airframe, limits, now.wind_mps, brisk=True), now.period_s + now.latency_s

    def sees_enough(speed_mps: Floats) -> Flags:
        tilt_rad = np.arctan(still_air_lean(airframe, speed_mps) + now.extra_lean) * (not lidar.stabilised)
        reach_m = beam_reach_m(lidar.range_m, now.height_m, np.sin(tilt_rad)) * np.cos(tilt_rad)
        # The shortest plan that keeps the speed up until the next one must end in what was seen.
        plan_m = speed_mps * (blind_s + shortest_hold_s(now.period_s) + envelope.duration_s(0.0, speed_mps, 0.0) / 2)
        fits = plan_m <= reach_m - limits.clearance_m - SIGHT_SLACK_CELLS * lidar.range_m / REACH_CELLS
        return np.asarray(fits & stops_in_time(speed_mps, envelope, limits, reach_m, blind_s + RECOGNITION_S))

    # Slowing never stops the vehicle for good: the guard still holds each plan to what was seen.
    return greatest_mps(sees_enough, CREEP_MPS)
