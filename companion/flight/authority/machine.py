"""Runs the table of transitions, and keeps what it must remember between ticks.

In each tick the pilot calls `observe`, `check`, `fire` for each command, `advance`, and at last `take_output`.
"""

from math import inf
from typing import NamedTuple

from companion.flight.authority.context import RECLAIM_RETRY_S, RETRY_S, AuthorityContext
from companion.flight.authority.modes import ExpectedModes
from companion.flight.authority.states import ACTIVE, DETACHED, PASSIVE, REPORTED, STREAMING, State, Trigger
from companion.flight.authority.table import match
from companion.flight.authority.takeoff import Takeoff
from companion.flight.health.verdict import Action, Health
from companion.flight.state.vehicle import VehicleState
from companion.flight.tick import Silence, StreamReport
from drivers.data.report import Event, FlightState, Severity
from drivers.data.setpoint import Request, RequestKind
from drivers.data.status import Mode

# The modes that PX4 goes through, at our request or by itself, once a state is entered.
LEADS_TO = {
    State.TAKING_OFF: (Mode.TAKEOFF, Mode.HOLD),
    State.REQUESTING_HOLD: (Mode.HOLD, Mode.OFFBOARD),
    State.REQUESTING_OFFBOARD: (Mode.OFFBOARD,),
    State.RECOVERING: (Mode.OFFBOARD,),
    State.RECLAIMING: (Mode.OFFBOARD,),
    State.REQUESTING_LAND: (Mode.LAND,),
    State.LANDING: (Mode.LAND,),
}


class AuthorityOutput(NamedTuple):
    requests: tuple[Request, ...]
    events: tuple[Event, ...]


class Authority:
    def __init__(self, context: AuthorityContext) -> None:
        self.context = context
        self.engagement = 0  # counts the times that we have begun to take control
        self.takeoff_height_m: float | None = None  # if this engagement ends a take-off that ran its course
        self._requests: list[Request] = []
        self._events: list[Event] = []

    @property
    def state(self) -> State:
        return self.context.state

    @property
    def reported(self) -> FlightState:
        return REPORTED[self.state]

    @property
    def in_control(self) -> bool:
        """Whether the vehicle depends on this process."""
        return self.state not in DETACHED

    @property
    def streaming(self) -> bool:
        return self.state in STREAMING

    def observe(self, vehicle: VehicleState, stream: StreamReport) -> None:
        self._requests = []  # any that are left are of a tick that raised, and out of date
        before = self.context
        expected, takeoff = before.expected, before.takeoff
        if status := vehicle.fresh_status:
            expected = expected.after_hearing(status.mode, vehicle.fresh_pose)
            if takeoff and vehicle.armed and not (before.armed or self.in_control or before.takeoff_is_recent):
                takeoff = None  # somebody else has begun this flight
            takeoff = takeoff and takeoff.after(vehicle, running=self.state is State.TAKING_OFF)
        silence = stream.silence if self.streaming and stream.engagement == self.engagement else None
        cause = before.cause
        if vehicle.status:
            sent = self.streaming and silence in (None, Silence.MODE)
            cause = cause.after(before.vehicle.status, vehicle.status, sent)
        self.context = before._replace(
            vehicle=vehicle, silence=silence, expected=expected, takeoff=takeoff, cause=cause
        )

    def check(self, health: Health) -> None:
        self.context = self.context._replace(health=health)
        self.fire(Trigger.CHECK)
        if health.action is Action.HAND_OVER and self.state is not State.OFFBOARD:  # there we brake first
            self.fire(Trigger.HAND_OVER)

    def refusal(self, trigger: Trigger) -> str:
        """Why this command would be refused now, or ""."""
        row = match(trigger, self.context)
        return row.refuses.format(c=self.context) if row else ""

    def take_off(self, height_m: float, vehicle: VehicleState) -> None:
        """Fires TAKEOFF, which must not be refused. `vehicle` has its home where it stands."""
        takeoff = Takeoff.to(height_m, self.context.lowest_m, vehicle)
        self.context = self.context._replace(vehicle=vehicle, takeoff=takeoff)
        self.fire(Trigger.TAKEOFF)

    def advance(self) -> None:
        self.fire(Trigger.HAND_OVER if self.context.overdue else Trigger.TICK)

    def fire(self, trigger: Trigger) -> None:
        row = match(trigger, self.context)
        if row is None or row.refuses:
            return
        if row.says:
            severity = Severity.WARNING if row.to is State.ABORTING_TAKEOFF else Severity.INFO
            self._events.append(Event(self.context.vehicle.now_s, severity, row.says.format(c=self.context)))
        if row.to:
            self._enter(row.to, trigger)
        for kind in row.requests:
            self._ask(kind)

    def take_output(self) -> AuthorityOutput:
        output = AuthorityOutput(tuple(self._requests), tuple(self._events))
        self._requests, self._events = [], []
        return output

    def _enter(self, state: State, trigger: Trigger) -> None:
        before = self.context
        expected = before.expected
        # Requests that PX4 has skipped must not excuse somebody else's choice of the same mode later.
        if (before.state in PASSIVE and state in ACTIVE) or state in (State.RECLAIMING, State.OFFBOARD):
            expected = ExpectedModes((before.mode,) if before.mode else ())
        if REPORTED[state] is FlightState.ENGAGING and REPORTED[before.state] is not FlightState.ENGAGING:
            self.engagement += 1
            self.takeoff_height_m = before.takeoff.height_m if before.takeoff and trigger is Trigger.TICK else None
        expected = expected.then(*LEADS_TO.get(state, ()))
        self.context = before._replace(state=state, since_s=before.vehicle.now_s, asked_s={}, expected=expected)

    def _ask(self, kind: RequestKind) -> None:
        context, vehicle = self.context, self.context.vehicle
        # With PX4 silent, a request might take the vehicle from a pilot.
        retry_s = RECLAIM_RETRY_S if self.state is State.RECLAIMING else RETRY_S
        if context.link_lost or vehicle.now_s - context.asked_s.get(kind, -inf) < retry_s:
            return
        reclaimed_s = vehicle.now_s if self.state is State.RECLAIMING else context.reclaimed_s
        self.context = context._replace(asked_s={**context.asked_s, kind: vehicle.now_s}, reclaimed_s=reclaimed_s)
        altitude_m = 0.0
        if kind is RequestKind.TAKEOFF and context.takeoff and vehicle.position:
            altitude_m = vehicle.position.altitude_m - vehicle.height_m + context.takeoff.asked_m
        self._requests.append(Request(kind, altitude_m))
