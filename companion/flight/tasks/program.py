"""Whether an outside program may command the vehicle.

Programs repeat themselves: many ask for offboard mode and arming in a loop, for as long as they do not have them. So
once anybody else has had the vehicle, a program is locked out. The operator's `resume` lets it in again. So does a
disarmed vehicle, once the program has been quiet for long enough to be taken for a new one.
"""

from math import inf

from companion.flight.authority.states import State
from companion.flight.state.vehicle import VehicleState
from drivers.data.command import Command, CommandKind, Source
from drivers.data.target import Target

QUIET_S = 10.0  # twice the period at which PX4's own MAVROS example repeats its requests

_TAKEN = "a pilot, ground station or failsafe took the vehicle"
_HANDED_OVER = "the service handed the vehicle to PX4"
_LOCKED_BY = {
    State.LISTENING: _TAKEN,
    State.RELEASED: _TAKEN,
    State.ABORTING_TAKEOFF: "the take-off was cancelled",
    State.ABORTING_CLIMB: _HANDED_OVER,
    State.HANDING_OVER: _HANDED_OVER,
    State.HANDED_OVER: _HANDED_OVER,
}


class ProgramAccess:
    def __init__(self) -> None:
        self._cause = ""
        self._busy_s = -inf  # when the lock last had its cause, or the program last spoke
        self._armed: bool | None = None

    @property
    def refusal(self) -> str:
        """Why a program's commands are refused, or ""."""
        remedy = "the operator must resume first" if self._armed else f"stop the program for {QUIET_S:g} s first"
        return self._cause and f"{self._cause}: {remedy}"

    def observe(self, vehicle: VehicleState, state: State, target: Target | None) -> None:
        if (status := vehicle.status) is None:
            return
        if self._armed is None and vehicle.in_air:
            self._lock("the service started in flight", vehicle.now_s)
        self._armed = status.armed
        if cause := _LOCKED_BY.get(state) or ("PX4 has had a failsafe" if status.failsafe and status.armed else ""):
            self._lock(cause, vehicle.now_s)
        elif not status.armed and vehicle.now_s - self._busy_s > QUIET_S:
            self._cause = ""
        if target:
            self._busy_s = max(self._busy_s, target.time_s)

    def hear(self, command: Command, accepted: bool, now_s: float) -> None:
        if command.source is Source.PROGRAM:
            self._busy_s = now_s
        elif accepted and command.kind is CommandKind.RESUME:
            self._cause = ""
        elif accepted and command.kind is not CommandKind.TAKEOFF:  # a take-off is often given for the program
            self._lock(f"the {command.source} commanded {command.kind.name.lower()}", now_s)

    def _lock(self, cause: str, now_s: float) -> None:
        self._cause, self._busy_s = cause, now_s
