"""All that the table of transitions may ask about. Each property is a condition, named as the table reads it."""

from collections.abc import Mapping
from math import inf
from types import MappingProxyType
from typing import NamedTuple

from companion.flight.authority.failsafe import FailsafeCause
from companion.flight.authority.modes import ExpectedModes
from companion.flight.authority.states import ACTIVE, ADOPTING, ENGAGING, LANDING, State
from companion.flight.authority.takeoff import LIFT_OFF_PATIENCE_S, TOLERANCE_M, Takeoff
from companion.flight.health.verdict import Action, Health
from companion.flight.state.vehicle import HOVERING_BELOW_MPS, VehicleState
from companion.flight.tick import Silence
from drivers.data.setpoint import RequestKind
from drivers.data.status import Mode

RETRY_S = 1.0  # between two requests of one kind
PRESTREAM_S = 0.5  # PX4 enters offboard mode only on a running stream
CROSSING_S = 1.0  # a heartbeat this long after a request shows its effect
UNHEARD_S = 0.5  # well within PX4's spool-up
MODE_PATIENCE_S = 3.0  # for Hold or Land. After it a pilot may be flying, and we ask no more
RECOVERY_PATIENCE_S = 2.0  # PX4 needs a few tenths; a console waits 5 s for its answer
OFFBOARD_PATIENCE_S = 60.0
REFUSED_AFTER_S = 2.5
LISTENING_S = 0.7  # a station's goal shows within a tenth of a second, or a few on a slow line
RECLAIM_RETRY_S = 0.15  # PX4 flies unguarded meanwhile
RECLAIM_PATIENCE_S = 2.0
STATION_MODES = (Mode.HOLD, Mode.MISSION, Mode.RETURN)
SETTLED_MPS = 0.25
STOP_DESCENT_S = 1.0
AIRBORNE_SHARE = 0.5  # of flight.min_height_m, since a hover at that height drifts


class AuthorityContext(NamedTuple):
    lowest_m: float  # flight.min_height_m
    adopts: bool = False  # flight.adopt_station_commands
    vehicle: VehicleState = VehicleState()
    health: Health = Health()
    silence: Silence | None = None  # of a stream that should be running
    state: State = State.IDLE
    since_s: float = -inf  # when the state was entered
    asked_s: Mapping[RequestKind, float] = MappingProxyType({})  # in this state
    reclaimed_s: float = -inf  # when we last asked for offboard mode after a station's button
    expected: ExpectedModes = ExpectedModes()
    ceiling_clearance_m: float = 0.0
    takeoff: Takeoff | None = None  # of this flight, if we began it
    cause: FailsafeCause = FailsafeCause.NONE

    # PX4

    @property
    def mode(self) -> Mode | None:
        return self.vehicle.status.mode if self.vehicle.status else None

    @property
    def link_lost(self) -> bool:
        return self.vehicle.fresh_status is None

    @property
    def armed(self) -> bool:
        return self.vehicle.armed

    @property
    def in_air(self) -> bool:
        return self.vehicle.in_air

    @property
    def landed(self) -> bool:
        grounded = not self.armed or (not self.in_air and self.mode not in (Mode.OFFBOARD, Mode.TAKEOFF))
        return grounded and not self.link_lost

    @property
    def in_hold(self) -> bool:
        return self.mode is Mode.HOLD

    @property
    def in_offboard(self) -> bool:
        return self.mode is Mode.OFFBOARD

    @property
    def in_takeoff(self) -> bool:
        return self.mode is Mode.TAKEOFF

    @property
    def in_land(self) -> bool:
        return self.mode is Mode.LAND

    @property
    def climbs_or_lands(self) -> bool:
        return self.mode in (Mode.TAKEOFF, Mode.LAND)

    @property
    def returns_or_lands(self) -> bool:
        return self.mode in (Mode.RETURN, Mode.LAND)

    @property
    def failsafe(self) -> bool:
        return self.cause is not FailsafeCause.NONE

    @property
    def own_failsafe(self) -> bool:
        return self.cause is FailsafeCause.STREAM_LOST

    @property
    def other_failsafe(self) -> bool:
        return self.cause is FailsafeCause.OTHER

    @property
    def failsafe_text(self) -> str:
        status = self.vehicle.status
        unhealthy = f" (not healthy: {', '.join(status.unhealthy)})" if status and status.unhealthy else ""
        return f"PX4's failsafe is in {self.mode} mode{unhealthy}, and a change of mode would cancel it"

    # The vehicle

    @property
    def moving(self) -> bool:
        return self.vehicle.speed_mps > HOVERING_BELOW_MPS

    @property
    def pose_stale(self) -> bool:
        return self.vehicle.fresh_pose is None

    @property
    def has_position(self) -> bool:
        return self.vehicle.position is not None

    @property
    def too_low_to_hover(self) -> bool:
        vehicle = self.vehicle
        return not self.in_air or (vehicle.fresh_pose is not None and vehicle.height_m < self.lowest_m)

    @property
    def too_low_to_stop(self) -> bool:
        pose = self.vehicle.pose
        sinks_m = max(pose.vd_mps, 0.0) * STOP_DESCENT_S if pose else 0.0
        return self.vehicle.height_m - sinks_m < self.lowest_m

    @property
    def near_the_ground(self) -> bool:
        return self.vehicle.home is not None and self.vehicle.height_m < AIRBORNE_SHARE * self.lowest_m

    # Health

    @property
    def takeoff_blocked(self) -> bool:
        return bool(self.health.blocks_takeoff)

    @property
    def control_blocked(self) -> bool:
        return bool(self.health.blocks_control)

    @property
    def stream_stopped(self) -> bool:
        return self.silence is not None

    @property
    def ready_for_offboard(self) -> bool:
        return self.health.action < Action.BRAKE and self._waited_s >= PRESTREAM_S and not self.moving

    # Our requests

    @property
    def out_of_patience(self) -> bool:
        return self._waited_s > MODE_PATIENCE_S

    @property
    def recovery_overdue(self) -> bool:
        return self._waited_s > RECOVERY_PATIENCE_S

    @property
    def offboard_just_asked(self) -> bool:
        return self.vehicle.now_s - self.asked_s.get(RequestKind.OFFBOARD, -inf) < 2 * RETRY_S

    @property
    def land_on_its_way(self) -> bool:
        unconfirmed = not self.link_lost and not self.in_land and self.mode in self.expected.modes
        return unconfirmed and self._waited_s < MODE_PATIENCE_S

    @property
    def overdue(self) -> bool:
        """Whether the climb, or the entry into offboard mode, has taken too long."""
        if self.link_lost:
            return False
        if self.state is State.TAKING_OFF and self.takeoff:
            return self.in_air and self._waited_s > self.takeoff.patience_s
        waiting = self.state is State.REQUESTING_OFFBOARD and not self.in_offboard
        return waiting and self._waited_s > OFFBOARD_PATIENCE_S

    @property
    def refusal(self) -> str | None:
        """What PX4 says, if it has not done as asked for some time."""
        status = self.vehicle.status
        if status is None or self._waited_s < REFUSED_AFTER_S:
            return None
        if self.state in ENGAGING and self.asked_s:
            return status.refusal or ("Hold" if self.state is State.REQUESTING_HOLD else "offboard mode")
        if self.state is State.TAKING_OFF and not status.armed:
            return status.refusal or "arming"
        if self.state in LANDING and not self.in_land:
            return status.refusal or "landing"
        return None

    @property
    def taken_over(self) -> bool:
        """Whether somebody else has chosen PX4's mode. A failsafe has."""
        if self.state not in ACTIVE or self.vehicle.status is None:
            return False
        if self.silence is Silence.MODE and self.state not in LANDING:
            return True
        if self.silence not in (None, Silence.MODE):
            return False  # PX4 left offboard mode because our stream stopped
        if self.state is State.RECOVERING:
            return self.other_failsafe or not (self.failsafe or self.in_offboard)
        led_away = self.state not in LANDING | ADOPTING and self.expected.led_away(self.vehicle.pose)
        if self.failsafe or led_away or self.mode not in self.expected.modes:
            return True
        if self.state is State.TAKING_OFF and self.takeoff and self.in_hold and self.in_air:
            # PX4 ends its take-off in Hold too, but only near the height.
            return self.takeoff.least_short_m >= TOLERANCE_M * (1 if self._settled else 2)
        return False

    # A ground station's buttons

    @property
    def adoptable(self) -> bool:
        """Whether PX4's mode may be a station's doing, and we are fit to fly it. A fault leaves it to PX4."""
        fit = self.health.action < Action.BRAKE and not self.control_blocked
        sound = not (self.failsafe or self.link_lost) and self.silence in (None, Silence.MODE)
        return self.adopts and (self.mode in STATION_MODES or self.reclaimed_late) and sound and fit

    @property
    def reclaimed_late(self) -> bool:
        """Whether PX4 is in offboard mode by a request of ours that a second button overtook."""
        status, since_s = self.vehicle.status, self.vehicle.now_s - CROSSING_S
        hands_off = status is not None and (status.switched_s is None or status.switched_s < since_s)
        return self.in_offboard and self.reclaimed_s > since_s and hands_off

    @property
    def switch_moved(self) -> bool:
        """On the remote control, since this state was entered."""
        status = self.vehicle.status
        return status is not None and status.switched_s is not None and status.switched_s > self.since_s

    @property
    def heard_nothing(self) -> bool:
        return self._waited_s > LISTENING_S

    @property
    def reclaim_overdue(self) -> bool:
        return self._waited_s > RECLAIM_PATIENCE_S

    # Take-off

    @property
    def short_m(self) -> float:
        """How far the vehicle is below the take-off's height."""
        return self.takeoff.height_m - self.vehicle.height_m if self.takeoff else 0.0

    @property
    def takeoff_expected(self) -> bool:
        return Mode.TAKEOFF in self.expected.modes

    @property
    def takeoff_accepted(self) -> bool:
        return self.in_takeoff and RequestKind.TAKEOFF in self.asked_s

    @property
    def disarmed_again(self) -> bool:
        return self.takeoff is not None and self.takeoff.has_armed and not self.armed

    @property
    def lift_off_overdue(self) -> bool:
        return not self.in_air and self._waited_s > LIFT_OFF_PATIENCE_S

    @property
    def lift_off_refusal(self) -> str:
        return (self.vehicle.status and self.vehicle.status.refusal) or "PX4 did not lift off"

    @property
    def at_height(self) -> bool:
        if self.takeoff is None or not self.in_air:
            return False
        ended = self.in_hold and self._settled and self.short_m < TOLERANCE_M
        # PX4 may be going higher: we asked for more, or it is v1.14, which takes off to MIS_TAKEOFF_ALT at least.
        reached = self.short_m <= 0 or self.takeoff.nears_ceiling(self.vehicle, self.ceiling_clearance_m)
        return ended or (reached and self.vehicle.fresh_pose is not None)

    @property
    def never_lifted(self) -> bool:
        return self.takeoff is not None and not self.takeoff.has_lifted

    @property
    def may_lift_off(self) -> bool:
        """Also while no heartbeat has come since the abort: the news of arming may have been lost."""
        status = self.vehicle.status
        unheard = status is not None and status.time_s <= self.since_s <= self.vehicle.now_s - UNHEARD_S
        return unheard or (self.armed and self.mode in (Mode.TAKEOFF, Mode.HOLD))

    @property
    def abort_confirmed(self) -> bool:
        return self.vehicle.status is not None and self.vehicle.status.time_s - self.since_s >= CROSSING_S

    @property
    def takeoff_is_recent(self) -> bool:
        return self.takeoff is not None and self.vehicle.now_s - self.takeoff.live_s < MODE_PATIENCE_S

    @property
    def left_in_takeoff(self) -> bool:
        """Whether our flight has just ended with PX4 disarmed in take-off mode."""
        return self.takeoff_is_recent and not self.armed and self.in_takeoff

    @property
    def _waited_s(self) -> float:
        return self.vehicle.now_s - self.since_s

    @property
    def _settled(self) -> bool:
        pose = self.vehicle.fresh_pose
        return pose is not None and abs(pose.vd_mps) < SETTLED_MPS and self.vehicle.speed_mps < HOVERING_BELOW_MPS
