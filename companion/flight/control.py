"""Who flies the vehicle: taking off, taking control, landing and giving it up.

Only the mode in PX4's heartbeat counts, never an acknowledgement. Nothing here leaves IDLE, HANDED_OVER or RELEASED
for a state that flies: that takes a command.
"""

from math import inf

from companion.flight.senses import Senses
from drivers.mavlink.fleet_types import Event, FlightState, Severity
from drivers.mavlink.telemetry import AutopilotStatus, Mode, Request, RequestKind

RETRY_S = 1.0
PRESTREAM_S = 0.5  # PX4 enters offboard mode only on a running stream
REFUSED_AFTER_S = 2.5
LIFT_OFF_PATIENCE_S = 15.0
ENGAGE_PATIENCE_S = 60.0
LEAVE_PATIENCE_S = 3.0
SLOWEST_CLIMB_MPS = 0.3
SETTLED_MPS = 0.25
TAKEOFF_TOLERANCE_M = 1.0  # PX4 ends its take-off within NAV_MC_ALT_RAD, 0.8 m by default

OFFBOARD_STATES = (FlightState.HOLDING, FlightState.FLYING, FlightState.BRAKING)
PASSIVE_STATES = (FlightState.IDLE, FlightState.HANDED_OVER, FlightState.RELEASED)


class Control:
    def __init__(self, senses: Senses) -> None:
        self.state = FlightState.IDLE
        self.engagement = 0
        self.streaming = False
        self.takeoff_height_m = 0.0
        self.requests: list[Request] = []
        self.events: list[Event] = []
        self._senses = senses
        self._since_s = self._asked_s = self._abandoned_s = -inf
        self._modes: set[Mode] = set()  # those that are no takeover in this state
        self._takeoff_patience_s = 0.0
        self._was_armed = self._cut_short = False

    @property
    def in_control(self) -> bool:
        return self.streaming or self.state not in PASSIVE_STATES

    @property
    def mode_taken(self) -> bool:
        """Whether somebody else has chosen PX4's mode."""
        status = self._senses.status
        return self.state not in PASSIVE_STATES and status is not None and status.mode not in self._modes

    @property
    def refusal(self) -> str | None:
        """What PX4 says, if it has not done as asked for some time."""
        status = self._senses.status
        if status is None or self._senses.now_s - self._since_s < REFUSED_AFTER_S:
            return None
        if self.state is FlightState.ENGAGING and self._asked_s > self._since_s:
            return status.refusal or "offboard mode"
        if self.state is FlightState.TAKING_OFF and not status.armed:
            return status.refusal or "arming"
        if self.state is FlightState.LANDING and status.mode is not Mode.LAND:
            return status.refusal or "landing"
        return None

    def take_off(self, height_m: float) -> None:
        self.takeoff_height_m, self._was_armed, self._cut_short = height_m, False, False
        self._takeoff_patience_s = LIFT_OFF_PATIENCE_S + height_m / SLOWEST_CLIMB_MPS
        self._enter(FlightState.TAKING_OFF, f"Taking off to {height_m:.1f} m", Mode.TAKEOFF)

    def cut_takeoff_short(self, lowest_m: float) -> None:
        """Ends a take-off as soon as the vehicle is high enough to hover, or before it arms."""
        if self._was_armed:
            self.takeoff_height_m, self._cut_short = min(self.takeoff_height_m, lowest_m), True
        else:
            self._abandon_takeoff("Take-off cancelled")

    def engage(self) -> None:
        self.engagement += 1
        self.streaming = True
        self._enter(FlightState.ENGAGING, "", Mode.OFFBOARD)
        if Mode.TAKEOFF in self._modes:
            self._modes.add(Mode.HOLD)

    def land(self) -> None:
        taking_off = self.state is FlightState.TAKING_OFF
        if taking_off and self._senses.fresh_status and not self._senses.in_air:
            self._abandon_takeoff("Take-off cancelled")
            return
        self._enter(FlightState.LANDING, "Landing", Mode.LAND)
        if taking_off and self._senses.fresh_status:  # on disarming, PX4 goes back to the mode before Land
            self._modes.add(Mode.HOLD)
            self.requests.append(Request(RequestKind.HOLD))

    def hand_over(self) -> None:
        """Commands Hold before the stream stops, so that PX4 does not return to offboard mode by itself."""
        if self.state is FlightState.TAKING_OFF and not self._senses.in_air:
            self._abandon_takeoff("Take-off cancelled")
        else:
            self._enter(FlightState.HANDED_OVER)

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
        if status is None:
            return
        if self.state is FlightState.IDLE:
            # Once its motors spin up, PX4 lifts off even in Hold. Only Land keeps it down.
            just_abandoned = self._senses.now_s - self._abandoned_s < LEAVE_PATIENCE_S
            if just_abandoned and status.armed and status.mode in (Mode.TAKEOFF, Mode.HOLD):
                self._ask(Request(RequestKind.LAND))
        elif self.state is FlightState.TAKING_OFF:
            self._advance_takeoff(status, waited_s, blocking_takeoff)
        elif not status.armed or (not status.in_air and status.mode not in (Mode.OFFBOARD, Mode.TAKEOFF)):
            self.streaming = False
            self._enter(FlightState.IDLE, "Landed")
        elif self.state is FlightState.ENGAGING:
            if status.mode is Mode.OFFBOARD:
                self._enter(FlightState.HOLDING, "In control")
            elif waited_s > ENGAGE_PATIENCE_S:
                self.hand_over()
            elif may_engage and waited_s >= PRESTREAM_S:
                self._ask(Request(RequestKind.OFFBOARD))
        elif self.state is FlightState.LANDING:
            if status.mode is Mode.LAND:
                self._modes, self.streaming = {Mode.LAND}, False
            else:
                self._ask(Request(RequestKind.LAND))

    def _advance_takeoff(self, status: AutopilotStatus, waited_s: float, blocking: str) -> None:
        senses = self._senses
        if self._was_armed and not status.armed:
            self._abandon_takeoff("PX4 disarmed during the take-off")
            return
        self._was_armed = status.armed
        if status.armed and (status.in_air or status.mode is Mode.TAKEOFF):
            self._modes = {Mode.TAKEOFF, Mode.HOLD}
        if not senses.in_air:
            if blocking and not status.armed:
                self._abandon_takeoff(f"Take-off cancelled: {blocking}")
            elif waited_s > LIFT_OFF_PATIENCE_S:
                self._abandon_takeoff(f"Take-off failed: {status.refusal or 'PX4 did not lift off'}")
            elif senses.position and (not status.armed or status.mode is not Mode.TAKEOFF or self._asked_s == -inf):
                # Take-off mode first: PX4 does not arm in the Land or offboard mode left over from a flight.
                altitude_m = senses.position.altitude_m - senses.height_m + self.takeoff_height_m
                arm = () if status.armed else (Request(RequestKind.ARM),)
                self._ask(Request(RequestKind.TAKEOFF, altitude_m), *arm)
            return
        pose, short_m = senses.fresh_pose, self.takeoff_height_m - senses.height_m
        settled = pose is not None and status.mode is Mode.HOLD and abs(pose.vd_mps) < SETTLED_MPS
        if waited_s > self._takeoff_patience_s:
            self.hand_over()
        elif (settled and short_m < TAKEOFF_TOLERANCE_M) or (pose and self._cut_short and short_m <= 0):
            self.engage()

    def _abandon_takeoff(self, text: str) -> None:
        """Left in take-off mode, the vehicle would climb as soon as anybody armed it."""
        self._enter(FlightState.IDLE)
        self._abandoned_s = self._senses.now_s
        self.events.append(Event(self._senses.now_s, Severity.WARNING, text))
        self.requests.append(Request(RequestKind.HOLD))

    def _enter(self, state: FlightState, text: str = "", mode: Mode | None = None) -> None:
        status = self._senses.status
        self.state, self._since_s, self._asked_s = state, self._senses.now_s, -inf
        self._modes = {each for each in (mode, status.mode if status else None) if each}
        if text:
            self.events.append(Event(self._senses.now_s, Severity.INFO, text))

    def _ask(self, *requests: Request) -> None:
        if self._senses.now_s - self._asked_s >= RETRY_S:
            self._asked_s = self._senses.now_s
            self.requests += requests
