"""Who flies the vehicle: taking off, taking control, landing and giving it up.

Only the mode in PX4's heartbeat counts, never an acknowledgement. Nothing here leaves IDLE, HANDED_OVER or RELEASED
for a state that flies: that takes a command.
"""

from math import inf

from companion.flight.modes import ExpectedModes
from companion.flight.parting import Parting
from companion.flight.senses import Senses
from drivers.data.report import Event, FlightState, Severity
from drivers.data.setpoint import Request, RequestKind
from drivers.data.status import AutopilotStatus, Mode

RETRY_S = 1.0
PRESTREAM_S = 0.5  # PX4 enters offboard mode only on a running stream
REFUSED_AFTER_S = 2.5
LIFT_OFF_PATIENCE_S = 15.0
ENGAGE_PATIENCE_S = 60.0
LEAVE_PATIENCE_S = 3.0
SLOWEST_CLIMB_MPS = 0.3
SETTLED_MPS = 0.25
HOVERING_BELOW_MPS = 1.0
TAKEOFF_TOLERANCE_M = 1.0  # PX4 ends its take-off within NAV_MC_ALT_RAD, 0.8 m by default

OFFBOARD_STATES = (FlightState.HOLDING, FlightState.FLYING, FlightState.BRAKING)
PASSIVE_STATES = (FlightState.IDLE, FlightState.HANDED_OVER, FlightState.RELEASED)


class Control:
    def __init__(self, senses: Senses, lowest_m: float) -> None:
        self.state = FlightState.IDLE
        self.engagement = 0
        self.streaming = False
        self.takeoff_height_m = 0.0
        self.ended_short = False  # whether this engagement follows a take-off that PX4 ended below its height
        self.requests: list[Request] = []
        self.events: list[Event] = []
        self._senses, self._lowest_m = senses, lowest_m
        self._since_s = self._asked_s = -inf
        self._modes, self._parting = ExpectedModes(), Parting()
        self._takeoff_patience_s = self._least_short_m = 0.0
        self._was_armed = self._stayed_down = False

    @property
    def in_control(self) -> bool:
        return self.streaming or self._parting.busy or self.state not in PASSIVE_STATES

    @property
    def cancelling(self) -> bool:
        """Whether the requests that end a take-off may still be on their way to an armed vehicle."""
        return self._parting.keeps_down and self._senses.status is not None and self._senses.status.armed

    @property
    def mode_taken(self) -> bool:
        """Whether somebody else has chosen PX4's mode."""
        status = self._senses.status
        if self.state in PASSIVE_STATES or status is None:
            return False
        led_away = self.state is not FlightState.LANDING and self._modes.led_away(self._senses.pose)
        if led_away or status.mode not in self._modes:
            return True
        if self.state is FlightState.TAKING_OFF and status.mode is Mode.HOLD and self._senses.in_air:
            # PX4 ends its take-off in Hold too, but only near the height.
            short_m = min(self._short_m, self._least_short_m)
            return short_m >= TAKEOFF_TOLERANCE_M * (1 if self._settled else 2)
        return self.state is FlightState.ENGAGING and status.failsafe and status.mode in (Mode.LAND, Mode.RETURN)

    @property
    def refusal(self) -> str | None:
        """What PX4 says, if it has not done as asked for some time."""
        status = self._senses.status
        if status is None or self._senses.now_s - self._since_s < REFUSED_AFTER_S:
            return None
        if self.state is FlightState.ENGAGING and self._asked_s > self._since_s:
            return status.refusal or ("offboard mode" if self.streaming else "Hold")
        if self.state is FlightState.TAKING_OFF and not status.armed:
            return status.refusal or "arming"
        if self.state is FlightState.LANDING and status.mode is not Mode.LAND:
            return status.refusal or "landing"
        return None

    def take_off(self, height_m: float) -> None:
        self.takeoff_height_m, self._was_armed, self._stayed_down = height_m, False, True
        self._least_short_m = height_m
        self._takeoff_patience_s = LIFT_OFF_PATIENCE_S + height_m / SLOWEST_CLIMB_MPS
        self._enter(FlightState.TAKING_OFF, f"Taking off to {height_m:.1f} m", Mode.TAKEOFF, Mode.HOLD)
        self._parting.note_takeoff(self._senses.now_s)

    def stop_takeoff(self) -> None:
        """Hovers where it is, or stays on the ground or comes back to it if that is too low."""
        if self._too_low_to_hover:
            self.land()
        else:
            self.engage()

    def engage(self) -> None:
        """Hold comes first if PX4 climbs or lands, or is about to: that stops it at once, and shows when it has."""
        status = self._senses.status
        moving = (Mode.TAKEOFF, Mode.LAND)
        holds_first = self.state is FlightState.LANDING or (status is not None and status.mode in moving)
        self.engagement += 1
        self.streaming, self.ended_short = not holds_first, False
        self._enter(FlightState.ENGAGING, "", *([Mode.HOLD] if holds_first else []), Mode.OFFBOARD)
        if holds_first:
            self._ask(Request(RequestKind.HOLD))

    def land(self) -> None:
        taking_off = self.state is FlightState.TAKING_OFF and self._senses.fresh_status
        if taking_off and not self._senses.in_air:
            self._abandon_takeoff("Take-off cancelled")
            return
        self._enter(FlightState.LANDING, "Landing", Mode.LAND)
        if taking_off:  # on disarming, PX4 goes back to the mode before Land
            self.requests.append(Request(RequestKind.HOLD))

    def hand_over(self) -> None:
        """Commands Hold before the stream stops, so that PX4 does not return to offboard mode by itself."""
        senses, status = self._senses, self._senses.fresh_status
        if self.state is FlightState.TAKING_OFF and not senses.in_air:
            self._abandon_takeoff("Take-off cancelled")
            return
        if self.state is FlightState.TAKING_OFF and self._too_low_to_hover:
            self.land()
            return
        unconfirmed = status is not None and status.mode is not Mode.LAND and status.mode in self._modes
        if self.state is FlightState.LANDING and unconfirmed and senses.now_s - self._since_s < LEAVE_PATIENCE_S:
            return  # Hold would undo the landing that the operator was promised
        just_asked = self.state is FlightState.ENGAGING and senses.now_s - self._asked_s < 2 * RETRY_S
        climbs = self.state in (FlightState.TAKING_OFF, FlightState.ENGAGING) and Mode.TAKEOFF in self._modes
        self._enter(FlightState.HANDED_OVER)
        if climbs:
            self._parting.stop_climb(senses.now_s)
        if just_asked and status:  # offboard mode may be on its way
            self._ask(Request(RequestKind.HOLD))

    def release(self) -> None:
        self.streaming = False
        self._enter(FlightState.RELEASED)

    def advance(self, may_engage: bool, blocking_takeoff: str) -> None:
        """Follows the heartbeat, and asks again for whatever has not happened yet."""
        status, waited_s = self._senses.fresh_status, self._senses.now_s - self._since_s
        if self.state is FlightState.HANDED_OVER:
            self.streaming &= status is not None and status.mode is Mode.OFFBOARD and waited_s < LEAVE_PATIENCE_S
            if self.streaming:
                self._ask(Request(RequestKind.HOLD))
        if self.state in PASSIVE_STATES and (kind := self._parting.wanted(self._senses.now_s, status)):
            self._ask(Request(kind))
        if status is None or self.state is FlightState.IDLE:
            return
        self._modes.hear(status.mode, self._senses.fresh_pose)
        self._stayed_down &= not self._senses.in_air
        if self.state is FlightState.TAKING_OFF:
            self._advance_takeoff(status, waited_s, blocking_takeoff)
        elif not status.armed or (not status.in_air and status.mode not in (Mode.OFFBOARD, Mode.TAKEOFF)):
            self.streaming = False
            self._enter(FlightState.IDLE, "" if self._stayed_down else "Landed")
        elif self.state is FlightState.ENGAGING:
            self._advance_engagement(status, waited_s, may_engage)
        elif self.state is FlightState.LANDING:
            if status.mode is Mode.LAND:
                self.streaming = False
            else:
                self._ask(Request(RequestKind.LAND))

    @property
    def _short_m(self) -> float:
        return self.takeoff_height_m - self._senses.height_m

    @property
    def _settled(self) -> bool:
        pose = self._senses.fresh_pose
        return pose is not None and abs(pose.vd_mps) < SETTLED_MPS and self._senses.speed_mps < HOVERING_BELOW_MPS

    @property
    def _too_low_to_hover(self) -> bool:
        """PX4 counts as in the air for the seconds in which its thrust ramps up on the ground."""
        senses = self._senses
        return not senses.in_air or (senses.fresh_pose is not None and senses.height_m < self._lowest_m)

    def _advance_engagement(self, status: AutopilotStatus, waited_s: float, may_engage: bool) -> None:
        if not self.streaming:
            if status.mode is Mode.HOLD or (waited_s > LEAVE_PATIENCE_S and status.mode is not Mode.OFFBOARD):
                self.streaming, self._since_s, self._asked_s = True, self._senses.now_s, -inf
            else:
                self._ask(Request(RequestKind.HOLD))
        elif status.mode is Mode.OFFBOARD:
            self._enter(FlightState.HOLDING, "In control")
            self._modes.restart(Mode.OFFBOARD)
        elif waited_s > ENGAGE_PATIENCE_S:
            self.hand_over()
        elif may_engage and waited_s >= PRESTREAM_S and self._senses.speed_mps <= HOVERING_BELOW_MPS:
            self._ask(Request(RequestKind.OFFBOARD))

    def _advance_takeoff(self, status: AutopilotStatus, waited_s: float, blocking: str) -> None:
        senses = self._senses
        if self._was_armed and not status.armed:
            self._abandon_takeoff("PX4 disarmed during the take-off")
            return
        self._was_armed = status.armed
        # From a lower take-off, PX4 may end while it still stands on the ground. We stop this one on the way.
        asked_m = max(self.takeoff_height_m, self._lowest_m + TAKEOFF_TOLERANCE_M)
        if not senses.in_air:
            if Mode.TAKEOFF not in self._modes:
                self._abandon_takeoff("Take-off cancelled: a pilot or ground station chose Hold")
            elif blocking and not status.armed:
                self._abandon_takeoff(f"Take-off cancelled: {blocking}")
            elif waited_s > LIFT_OFF_PATIENCE_S:
                self._abandon_takeoff(f"Take-off failed: {status.refusal or 'PX4 did not lift off'}")
            elif senses.position and (not status.armed or status.mode is not Mode.TAKEOFF or self._asked_s == -inf):
                # Take-off mode first: PX4 does not arm in the Land or offboard mode left over from a flight.
                altitude_m = senses.position.altitude_m - senses.height_m + asked_m
                arm = () if status.armed else (Request(RequestKind.ARM),)
                self._ask(Request(RequestKind.TAKEOFF, altitude_m), *arm)
            return
        self._least_short_m = min(self._least_short_m, self._short_m)
        ended = status.mode is Mode.HOLD and self._settled and self._short_m < TAKEOFF_TOLERANCE_M
        if waited_s > self._takeoff_patience_s:
            self.hand_over()
        elif ended or (senses.fresh_pose and asked_m > self.takeoff_height_m and self._short_m <= 0):
            self.engage()
            self.ended_short = self._short_m > 0

    def _abandon_takeoff(self, text: str) -> None:
        """Left in take-off mode, the vehicle would climb as soon as anybody armed it."""
        self._enter(FlightState.IDLE)
        self._parting.keep_down(self._senses.now_s)
        self.events.append(Event(self._senses.now_s, Severity.WARNING, text))
        self.requests.append(Request(RequestKind.HOLD))

    def _enter(self, state: FlightState, text: str = "", *modes: Mode) -> None:
        status = self._senses.status
        if self.state in PASSIVE_STATES and state not in PASSIVE_STATES:
            self._parting.forget()
            self._modes.restart(*([status.mode] if status else []))
        self._modes.add(*modes)
        self.state, self._since_s, self._asked_s = state, self._senses.now_s, -inf
        if text:
            self.events.append(Event(self._senses.now_s, Severity.INFO, text))

    def _ask(self, *requests: Request) -> None:
        if self._senses.now_s - self._asked_s >= RETRY_S:
            self._asked_s = self._senses.now_s
            self.requests += requests
