"""How the height and the heading follow an intent, beside the planner's work in the plane."""

from math import copysign, inf

from companion.config.schema import Config
from companion.flight.setpoints.headroom import CLOSING_MPS
from companion.flight.setpoints.level import LevelKeeper
from companion.flight.setpoints.move import climb_limits
from companion.flight.setpoints.slew import Axis, AxisLimits, slewed
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.task import Intent
from companion.perception.frames import wrap
from companion.perception.surfaces import Surface
from companion.planning.plan import Plan

CLIMB_GAIN_PER_S = 1.0  # PX4's default MPC_Z_P
HEIGHT_TOLERANCE_M = 0.02
SURFACE_TOLERANCE_M = 0.06  # more than a rangefinder's noise
TURNING = AxisLimits(rate=1.6, acceleration=4.0, jerk=30.0, gain_per_s=2.0, tolerance=0.01)  # in radians
FACING = TURNING._replace(rate=0.8)  # for the lidar's sake: a quicker turn smears its scans more
FACING_TOLERANCE_RAD = 0.15  # the nose is left alone until it is this far off the way


def steered_down(
    config: Config, down: Axis, start_s: float, intent: Intent, vehicle: VehicleState, levels: LevelKeeper
) -> Axis:
    """The height stays between flight.min_height_m and flight.max_height_m, and clear of a floor and a ceiling."""
    limits, flight, headroom = _climbing(config), config.flight, levels.headroom
    highest_m = levels.flown_for(vehicle.ground_down_m - flight.max_height_m).down_m
    lowest_m = vehicle.floor_down_m - flight.min_height_m
    now_m, rate_mps = down.sample(start_s)[0], intent.vd_mps
    if intent.down_m is not None:
        wanted_m, rate_mps, _ = levels.flown_for(intent.down_m, rate_mps)
        wanted_m = min(max(wanted_m, highest_m), lowest_m)
        if rate_mps == 0 and abs(wanted_m - down.end) < limits.tolerance:
            return down
        rate_mps += limits.closing(wanted_m - now_m)
    # A measured surface moves the vehicle away. A configured height only stops it.
    least_mps = _bound_mps(headroom.highest, now_m, limits, 1) if headroom.highest else -inf
    least_mps = max(least_mps, min(limits.closing(highest_m - now_m), 0.0))
    most_mps = max(limits.closing(lowest_m - now_m), 0.0)
    most_mps = _bound_mps(headroom.lowest, now_m, limits, -1) if headroom.lowest else most_mps
    return slewed(down, start_s, min(max(rate_mps, least_mps), most_mps), limits)


def kept_down(config: Config, down: Axis, start_s: float, level: Surface) -> Axis:
    """Follows a level that the floor or the ceiling has set."""
    if level.vd_mps == 0 and start_s >= down.rest_s and abs(level.down_m - down.end) < SURFACE_TOLERANCE_M:
        return down
    limits = _climbing(config)
    rate_mps = _following_mps(level, down.sample(start_s)[0], limits)
    return slewed(down, start_s, rate_mps * (abs(rate_mps) > HEIGHT_TOLERANCE_M), limits)


def _climbing(config: Config) -> AxisLimits:
    return AxisLimits(*climb_limits(config), config.limits.max_jerk_mps3, CLIMB_GAIN_PER_S, HEIGHT_TOLERANCE_M)


def _bound_mps(bound: Surface, now_m: float, limits: AxisLimits, away: int) -> float:
    """The rate that is nearest towards a surface: any that can still be stopped, or a gentle one away from it."""
    return bound.vd_mps + away * min(away * limits.closing(bound.down_m - now_m), CLOSING_MPS)


def _following_mps(level: Surface, now_m: float, limits: AxisLimits) -> float:
    return level.vd_mps + min(max(limits.closing(level.down_m - now_m), -CLOSING_MPS), CLOSING_MPS)


def steered_yaw(yaw: Axis, start_s: float, intent: Intent, plan: Plan | None, jumps_rad: float) -> Axis:
    """The intent's heading, as far as a masked lidar still sees the way. `jumps_rad` are the estimate's."""
    now_rad = yaw.sample(start_s)[0] + jumps_rad
    wanted_rad, rate_radps, limits = intent.yaw_rad, intent.yaw_rate_radps, FACING if intent.turns_gently else TURNING
    # A velocity in the body's frame turns with the nose, so turning could never bring it into view.
    if plan and plan.yaw_rad is not None and not intent.in_body:
        off_rad = wrap((now_rad if wanted_rad is None else wanted_rad) - plan.yaw_rad)
        if wanted_rad is None and rate_radps == 0:
            if start_s < yaw.rest_s or abs(off_rad) > FACING_TOLERANCE_RAD:
                wanted_rad, limits = plan.yaw_rad, FACING
        elif abs(off_rad) > plan.yaw_slack_rad:
            wanted_rad, rate_radps = plan.yaw_rad + copysign(plan.yaw_slack_rad, off_rad), 0.0
    if wanted_rad is not None:
        if rate_radps == 0 and abs(wrap(wanted_rad - jumps_rad - yaw.end)) < limits.tolerance:
            return yaw
        rate_radps += limits.closing(wrap(wanted_rad - now_rad))
    return slewed(yaw, start_s, rate_radps, limits)
