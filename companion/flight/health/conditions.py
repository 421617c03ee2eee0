"""The one table of conditions: when each holds, what the pilot does about it, and what the operator reads.

The most severe action wins. docs/safety.md shows this table, and a test keeps the two alike.
"""

from collections.abc import Callable, Mapping
from enum import IntEnum
from math import degrees, inf, isfinite
from typing import NamedTuple

from companion.config.schema import Config
from companion.flight.health.verdict import Action
from companion.flight.state.vehicle import STALE_POSE_S, VehicleState
from companion.flight.tasks.geofence import Geofence
from companion.flight.tick import Fault, FaultKind, Silence
from companion.perception.surroundings import Surroundings
from companion.planning.plan import Plan
from drivers.data.report import Severity

STALLED_AFTER_S = 1.0
STALE_ODOMETRY_S = 0.6
LATE_PLANS = 5
NO_SCANS = frozenset({FaultKind.LIDAR_UNPLUGGED, "lidar_stale", "lidar_blind"})  # with only these it can still fly
NOTABLE_TURN_DEG = 5.0
RANGE_NOISE_M = 0.05  # the nearest of many hits on a wall lies about this far in front of it


class Blocks(IntEnum):
    NOTHING = 0
    TAKEOFF = 1
    CONTROL = 2  # take-off, and taking control in the air


class Facts(NamedTuple):
    """All that a condition may look at. What later stages contribute is from the tick before."""

    config: Config
    vehicle: VehicleState
    faults: Mapping[str, Fault]
    lidar_silence_s: float
    lidar_blindness: str
    in_control: bool
    offboard: bool
    taken_over: bool
    handed_over: bool
    px4_refusal: str | None
    silence: Silence | None  # of the stream, in this engagement
    obstruction: str
    plan: Plan | None
    surroundings: Surroundings | None
    geofence: Geofence
    late_plans: int  # in a row
    since_tick_s: float
    stopped_for_s: float  # since a fault stopped the vehicle, with no plan made meanwhile
    tracking_error_m: float
    planner_error: str
    unplaced_peers: int = 0
    seeks_position: bool = False  # it is flying back to where PX4 had one


Check = Callable[[Facts], str | None]  # None while all is well; otherwise a detail for the operator, or ""


class Condition(NamedTuple):
    name: str
    action: Action
    blocks: Blocks
    clear_after_s: float  # how long the cause must be gone, in flight
    text: str
    remedy: str
    check: Check | None = None  # None: the shell reports it, as the Fault of this name

    @property
    def severity(self) -> Severity:
        if self.action is Action.HAND_OVER:
            return Severity.CRITICAL
        return Severity.ERROR if self.action is Action.BRAKE or self.blocks is Blocks.CONTROL else Severity.WARNING


def _age(age_s: float) -> str:
    return f"{age_s:.1f} s old" if isfinite(age_s) else "none yet"


def _taken_over(facts: Facts) -> str | None:
    status = facts.vehicle.status
    return f"PX4 is in {status.mode} mode" if facts.taken_over and status else None


def _stream_stopped(facts: Facts) -> str | None:
    return facts.silence.value if facts.silence and facts.silence is not Silence.MODE else None


def _pose_rate(facts: Facts) -> str | None:
    rate_hz, needed_hz = facts.vehicle.pose_rate_hz, facts.config.flight.min_pose_rate_hz
    return f"{rate_hz:.1f} Hz of {needed_hz:g}" if facts.vehicle.pose and rate_hz < needed_hz else None


def _tracking(facts: Facts, limit_m: float) -> str | None:
    return f"{facts.tracking_error_m:.1f} m" if facts.tracking_error_m > limit_m else None


def _position_lost(facts: Facts) -> str | None:
    estimate = facts.vehicle.estimate
    if estimate and not estimate.valid:
        return "its estimate is not valid"
    return "it is dead reckoning" if estimate and estimate.dead_reckoning and not facts.seeks_position else None


def _position_poor(facts: Facts) -> str | None:
    estimate, limit_m = facts.vehicle.estimate, facts.config.flight.max_position_error_m
    error_m = max(estimate.accuracy) if estimate and estimate.valid else 0.0
    return f"{error_m:.1f} m" if error_m > limit_m else None


def _odometry_lost(facts: Facts) -> str | None:
    vehicle, odometry = facts.vehicle, facts.vehicle.odometry
    if not facts.config.odometry.enabled or vehicle.by_satellites:
        return None
    if odometry is None or vehicle.now_s - odometry.fix.time_s > STALE_ODOMETRY_S:
        return "no scan has been matched"
    return None if facts.seeks_position else odometry.lost or None


def _odometry_weak(facts: Facts) -> str | None:
    odometry = None if facts.vehicle.by_satellites else facts.vehicle.odometry
    if odometry and odometry.lost:
        return odometry.lost if facts.seeks_position else None
    return _when(odometry and odometry.fading)


def _heading_jumped(facts: Facts) -> str | None:
    """PX4 aligns its heading in most take-offs, which matters only while we fly by the map."""
    vehicle, turn_deg = facts.vehicle, abs(degrees(facts.vehicle.heading_jump_rad))
    notable = facts.offboard and vehicle.now_s - vehicle.heading_jump_s < 1 and turn_deg > NOTABLE_TURN_DEG
    return f"{turn_deg:.0f} degrees" if notable else None


def _failsafe(facts: Facts) -> str | None:
    status = facts.vehicle.status
    if not (status and status.failsafe):
        return None
    return f"not healthy: {', '.join(status.unhealthy)}" if status.unhealthy else ""


def _wind(facts: Facts) -> str | None:
    wind_mps = facts.vehicle.status.wind_mps if facts.vehicle.status else None
    return f"{wind_mps:.1f} m/s" if wind_mps is not None and wind_mps > facts.config.limits.max_wind_mps else None


def _battery(facts: Facts) -> str | None:
    share = facts.vehicle.status.battery_share if facts.vehicle.status else None
    return f"{share:.0%}" if share is not None and share < facts.config.flight.low_battery_share else None


def _stalled(facts: Facts) -> str | None:
    stalled = facts.in_control and facts.since_tick_s > STALLED_AFTER_S
    return f"{facts.since_tick_s:.1f} s" if stalled else None


def _inside_clearance(facts: Facts) -> str | None:
    nearest_m = facts.surroundings.nearest_m if facts.offboard and facts.surroundings else inf
    return f"{nearest_m:.1f} m" if nearest_m < facts.config.limits.clearance_m - RANGE_NOISE_M else None


def _outside_geofence(facts: Facts) -> str | None:
    pose = facts.vehicle.fresh_pose
    return _when(facts.vehicle.in_air and pose and not facts.geofence.allows((pose.north_m, pose.east_m)))


def _no_nearer(facts: Facts) -> str | None:
    return f"for {facts.plan.no_nearer_s:.0f} s" if facts.plan and facts.plan.no_nearer_s else None


def _when(holds: object) -> str | None:
    return "" if holds else None


# fmt: off
CONDITIONS = (
    Condition("taken_over", Action.LET_GO, Blocks.NOTHING, 0,
              "A pilot, ground station or failsafe has the vehicle",
              "There is no avoidance now. Hover, then resume", _taken_over),
    Condition(FaultKind.SHUTDOWN, Action.HAND_OVER, Blocks.CONTROL, 0,
              "The service is stopping", "Start it again, then resume"),
    Condition("stream_stopped", Action.HAND_OVER, Blocks.CONTROL, 0,
              "The setpoint stream stopped", "Check the PX4 cable and the computer's load, then resume",
              _stream_stopped),
    Condition("fault_persists", Action.HAND_OVER, Blocks.CONTROL, 0,
              "A fault has not cleared", "Mend the fault and resume, or land",
              lambda f: _when(f.stopped_for_s > f.config.flight.handover_after_s)),
    Condition("px4_link_lost", Action.BRAKE, Blocks.CONTROL, 1,
              "No heartbeat from PX4", "Check the cable, px4.url and the baud rate",
              lambda f: _when(f.vehicle.fresh_status is None)),
    Condition("pose_stale", Action.BRAKE, Blocks.CONTROL, 0.5,
              "No recent position from PX4", "Wait for PX4's estimate, and check the link",
              lambda f: _age(f.vehicle.pose_age_s) if f.vehicle.pose_age_s > STALE_POSE_S else None),
    Condition("pose_rate_low", Action.BRAKE, Blocks.CONTROL, 1,
              "Too few positions from PX4", "Raise the baud rate, or stop other streams on the link", _pose_rate),
    Condition("position_lost", Action.BRAKE, Blocks.CONTROL, 1,
              "PX4 has lost its position", "Be ready to fly by hand: within seconds PX4's failsafe descends",
              _position_lost),
    Condition("odometry_lost", Action.BRAKE, Blocks.CONTROL, 0.5,
              "There are no satellites, and the lidar gives no position",
              "Be ready to fly by hand: within seconds PX4's failsafe descends", _odometry_lost),
    Condition("position_poor", Action.BRAKE, Blocks.CONTROL, 1,
              "PX4's position is less accurate than flight.max_position_error_m",
              "Wait for a better satellite fix, or land", _position_poor),
    Condition(FaultKind.LIDAR_UNPLUGGED, Action.BRAKE, Blocks.CONTROL, 0.3,
              "The lidar is not connected", "Check its cable, its power and lidar.port"),
    Condition("lidar_stale", Action.BRAKE, Blocks.CONTROL, 0.3,
              "No recent lidar scan", "Check that the lidar spins and has enough power",
              lambda f: _age(f.lidar_silence_s) if f.lidar_silence_s else None),
    Condition("lidar_blind", Action.BRAKE, Blocks.CONTROL, 0.5,
              "The lidar is blind", "Clean and uncover it, or mask the airframe in lidar.masked_deg",
              lambda f: f.lidar_blindness or None),
    Condition("planner_failed", Action.BRAKE, Blocks.CONTROL, 1,
              "The planner failed", "Land, and keep the flight log for a bug report",
              lambda f: f.planner_error or None),
    Condition("tracking_lost", Action.BRAKE, Blocks.NOTHING, 1,
              "The vehicle is far from its plan", "Land if it recurs: check wind, payload and PX4's tuning",
              lambda f: _tracking(f, f.config.flight.brake_tracking_error_m)),
    Condition("tracking_poor", Action.SLOW, Blocks.NOTHING, 3,
              "The vehicle follows its plan poorly", "Lower limits.max_speed_mps, or check PX4's tuning",
              lambda f: _tracking(f, f.config.flight.slow_tracking_error_m)),
    Condition("heading_reset", Action.SLOW, Blocks.NOTHING, 5,
              "PX4's heading estimate jumped", "Land if it recurs, and calibrate the compass", _heading_jumped),
    Condition("rangefinder_failed", Action.SLOW, Blocks.TAKEOFF, 2,
              "A rangefinder has failed", "The vehicle keeps its level: watch the floor and the ceiling, or land",
              lambda f: f.vehicle.surfaces.trouble or None),
    Condition("wind_high", Action.SLOW, Blocks.TAKEOFF, 5,
              "The wind is above limits.max_wind_mps", "Land, or wait for less wind", _wind),
    Condition(FaultKind.STARTING, Action.WARN, Blocks.TAKEOFF, 0,
              "The service is starting", "Wait a few seconds"),
    Condition(FaultKind.PREFLIGHT_FAILED, Action.WARN, Blocks.CONTROL, 0,
              "A preflight check failed", "Run companion check"),
    Condition(FaultKind.DUPLICATE_ID, Action.WARN, Blocks.TAKEOFF, 0,
              "Another vehicle has this id", "Give each vehicle its own id"),
    Condition("odometry_weak", Action.WARN, Blocks.TAKEOFF, 1,
              "The lidar sees too little to be sure of the position", "It turns back. Keep nearer to corners and posts",
              _odometry_weak),
    Condition("no_global_position", Action.WARN, Blocks.CONTROL, 0,
              "PX4 has no global position", "Wait for a satellite fix, or set indoors.no_satellites",
              lambda f: _when(f.vehicle.status and f.vehicle.georeference is None)),
    Condition("px4_failsafe", Action.WARN, Blocks.TAKEOFF, 0,
              "PX4 is in a failsafe", "Read the cause on the ground station, and choose a mode there to end it",
              _failsafe),
    Condition("battery_low", Action.WARN, Blocks.TAKEOFF, 10,
              "The battery is low", "Return or land now: PX4's own failsafe flies without avoidance", _battery),
    Condition("px4_refuses", Action.WARN, Blocks.NOTHING, 0,
              "PX4 refuses", "Mend the cause; the request is repeated", lambda f: f.px4_refusal),
    Condition("handed_over", Action.WARN, Blocks.NOTHING, 0,
              "Handed over to PX4", "There is no avoidance now. Resume or land",
              lambda f: _when(f.handed_over)),
    Condition("blocked", Action.WARN, Blocks.NOTHING, 1,
              "Cannot go on", "Wait, or give another goal", lambda f: f.obstruction or None),
    Condition("evading", Action.WARN, Blocks.NOTHING, 2,
              "Evading", "Be ready to take over, and keep people away from the vehicle",
              lambda f: (f.plan.evading or None) if f.plan else None),
    Condition("inside_clearance", Action.WARN, Blocks.NOTHING, 2,
              "Something is inside the clearance", "It moves away if it can; take over if it cannot",
              _inside_clearance),
    Condition("outside_geofence", Action.WARN, Blocks.NOTHING, 1,
              "The vehicle is outside the geofence", "While the service flies it, it comes back by itself",
              _outside_geofence),
    Condition("no_nearer", Action.WARN, Blocks.NOTHING, 1,
              "The goal is getting no nearer", "It is looking for a way round: watch the battery, or give a waypoint",
              _no_nearer),
    Condition("poor_sight", Action.WARN, Blocks.NOTHING, 5,
              "The lidar sees too little of the way ahead", "Fly higher, wait for less wind, or stabilise the lidar",
              lambda f: (f.plan.poor_sight or None) if f.plan else None),
    Condition("frame_not_shared", Action.WARN, Blocks.NOTHING, 5,
              "Another vehicle flies in another frame", "Only the lidar keeps them apart: give each indoors.start_m",
              lambda f: _when(f.unplaced_peers)),
    Condition("lidar_speckled", Action.WARN, Blocks.NOTHING, 10,
              "The lidar returns from empty air", "Clean or shade it: thin things are now seen late",
              lambda f: _when(f.offboard and f.surroundings and f.surroundings.speckled)),
    Condition("estimator_reset", Action.WARN, Blocks.NOTHING, 5,
              "PX4's estimate jumped", "Check goal, home and fence on the map",
              lambda f: _when(f.vehicle.in_air and f.vehicle.now_s - f.vehicle.position_jump_s < 1)),
    Condition("planner_stalled", Action.WARN, Blocks.NOTHING, 5,
              "The planner stalled", "Check the computer's load and temperature",
              _stalled),
    Condition("planner_late", Action.WARN, Blocks.NOTHING, 5,
              "Plans come too late to fly", "Check the computer's load and temperature",
              lambda f: _when(f.late_plans >= LATE_PLANS)),
    Condition(FaultKind.FLEET_LINK_LOST, Action.WARN, Blocks.NOTHING, 1,
              "The fleet link is down", "Check the radio; only the lidar sees other vehicles now"),
    Condition(FaultKind.GATEWAY_DOWN, Action.WARN, Blocks.NOTHING, 1,
              "The gateway is not open", "Check gateway.url; no program can reach the vehicle"),
    Condition(FaultKind.CONSOLE_LOST, Action.WARN, Blocks.NOTHING, 1,
              "The console is silent", "Check the radio; the vehicle finishes its task and holds"),
    Condition(FaultKind.LOG_FAILED, Action.WARN, Blocks.NOTHING, 5,
              "The flight log is incomplete", "Free disk space, or change log.directory"),
    Condition(FaultKind.PREFLIGHT_WARNING, Action.WARN, Blocks.NOTHING, 0,
              "A preflight check warns", "Run companion check"),
)
# fmt: on
