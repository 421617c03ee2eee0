"""A program's commands on their way to the flight core, their answers on the way back, and the mode that it is shown.

PX4 is really in offboard mode whenever the service flies, so the program is shown the mode that PX4 would be in for
what is being flown. On the ground PX4 accepts a mode and acts on it later, once it is armed and has somewhere to go.
Such a command *waits* here.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import count
from typing import NamedTuple

from drivers.data.command import Answer, Command, CommandKind
from drivers.data.report import FlightState
from drivers.data.status import AutopilotStatus, Mode
from drivers.data.target import Target
from drivers.mavlink.gateway.commands import KIND_OF_MODE

MOST_OPEN = 8
UNTAKEN_S = 1.5  # by then MAVSDK has given a command up, so the flight core must not get it later
ARMING_S = 1.5
DOWNLOADING_S = 1.0  # a mission that takes longer to read is acknowledged before it is checked
UNANSWERED_S = 30.0
WAITS_FOR_ARMING_S = 5.0  # the pilot cannot see such a mode, so it must not outlast the program that arms
LIFTING_M, LIFTING_MPS = 0.3, 0.1
_MODE_OF_KIND: dict[CommandKind | None, Mode] = {kind: mode for mode, kind in KIND_OF_MODE.items()}
_WAIT_FOR_ARMING = (CommandKind.TAKEOFF, CommandKind.MISSION)

Reply = Callable[[str], None]  # with the refusal, or "" for accepted


class Situation(NamedTuple):
    """What the flight core last said."""

    state: FlightState = FlightState.IDLE
    doing: CommandKind | None = None
    refusal: str = "the service is starting"  # of every command
    mission_item: int | None = None
    ground_altitude_m: float | None = None  # of the take-off point, above the sea
    down_m: float = 0.0  # of the vehicle, in PX4's local frame
    ready: bool = False  # to take off


@dataclass
class _Open:
    command: Command
    since_s: float
    reply: Reply | None
    taken: bool = False
    accepted: bool = False  # arming, for which PX4's own word is still to come


class Orders:
    def __init__(self, complain: Reply) -> None:
        """`complain` gets the refusals of commands that have been acknowledged already."""
        self.situation = Situation()
        self.target: Target | None = None
        self.no_target = "send setpoints before offboard mode"  # why there is none
        self._complain = complain
        self._open: dict[int, _Open] = {}
        self._ids = count(-1, -2)  # the fleet link's are positive
        self._waiting: _Open | None = None
        self._was_armed = False

    def mode(self, real: Mode) -> Mode:
        state, doing = self.situation.state, self.situation.doing
        launching = (each.command.kind for each in (self._waiting, *self._open.values()) if each and not each.reply)
        if state is FlightState.IDLE:
            return _MODE_OF_KIND.get(next(launching, None), Mode.HOLD if real is Mode.OFFBOARD else real)
        if state in (FlightState.HANDED_OVER, FlightState.RELEASED):
            return Mode.HOLD if real is Mode.OFFBOARD else real
        if state is FlightState.LANDING:
            return Mode.LAND
        return _MODE_OF_KIND.get(doing, Mode.TAKEOFF if state is FlightState.TAKING_OFF else Mode.HOLD)

    def give(self, command: Command, reply: Reply, status: AutopilotStatus, now_s: float) -> None:
        """A repeat of one that is open gets no answer of its own."""
        if any(replace(each.command, command_id=0) == command for each in self._open.values()):
            return
        grounded = self.situation.state is FlightState.IDLE and not (status.armed and status.in_air)
        waits = command.kind is CommandKind.STEER or (command.kind in _WAIT_FOR_ARMING and not status.armed)
        if command.kind is CommandKind.STEER and not self.fresh_target(now_s):
            reply(self.no_target)
        elif grounded and waits and not self.situation.refusal:
            self._waiting = _Open(command, now_s, None)
            reply("")
        elif grounded and command.kind in (CommandKind.HOLD, CommandKind.LAND) and not self._open:
            self._waiting = None
            reply("")
        elif len(self._open) >= MOST_OPEN:
            reply("too many commands are waiting")
        else:
            self._submit(command, reply, now_s)

    def fresh_target(self, now_s: float) -> Target | None:
        return self.target if self.target and self.target.is_fresh(now_s) else None

    def take(self, status: AutopilotStatus | None, now_s: float) -> list[Command]:
        """For the next tick."""
        if status:
            self._watch_waiting(status, now_s)
            self.settle(status, now_s)
        untaken = [each for each in self._open.values() if not each.taken]
        for each in untaken:
            each.taken = True
        return [each.command for each in untaken]

    def hear(self, answers: Iterable[Answer]) -> None:
        for answer in answers:
            if (each := self._open.get(answer.command_id)) is None:
                continue
            each.accepted = answer.accepted
            if not (answer.accepted and each.command.kind is CommandKind.ARM):
                self._close(each, answer.reason)

    def settle(self, status: AutopilotStatus, now_s: float) -> None:
        """Answers those for which the flight core's word is not the last, or does not come."""
        for each in list(self._open.values()):
            age_s = now_s - each.since_s
            if each.accepted and (status.armed or age_s > ARMING_S):
                self._close(each, "" if status.armed else status.refusal or "PX4 did not arm")
            elif age_s > (UNANSWERED_S if each.taken else UNTAKEN_S):
                self._close(each, "the planner does not answer")
            elif each.command.needs_download and each.reply and each.taken and age_s > DOWNLOADING_S:
                each.reply("")
                each.reply = None

    def _watch_waiting(self, status: AutopilotStatus, now_s: float) -> None:
        disarmed, self._was_armed = self._was_armed and not status.armed, status.armed
        if (waiting := self._waiting) is None:
            return
        steers, target = waiting.command.kind is CommandKind.STEER, self.fresh_target(now_s)
        lapsed = target is None if steers else now_s - waiting.since_s > WAITS_FOR_ARMING_S
        others_fly = self.situation.state is not FlightState.IDLE or (status.armed and status.in_air)
        if disarmed or lapsed or others_fly or self.situation.refusal:
            self._waiting = None
        elif status.armed and (not steers or self._lifts(target)):
            self._waiting = None
            self._submit(waiting.command, None, now_s)

    def _lifts(self, target: Target | None) -> bool:
        if target is None or target.down_m is None:
            return target is not None and target.vd_mps < -LIFTING_MPS
        return self.situation.down_m - target.down_m > LIFTING_M

    def _submit(self, command: Command, reply: Reply | None, now_s: float) -> None:
        command = replace(command, command_id=next(self._ids))
        self._open[command.command_id] = _Open(command, now_s, reply)

    def _close(self, each: _Open, refusal: str) -> None:
        del self._open[each.command.command_id]
        if each.reply:
            each.reply(refusal)
        elif refusal:
            self._complain(refusal)
