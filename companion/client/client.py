"""The client: one seat on the fleet link."""

import asyncio
import math
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Self

from companion.client.model import Outcome, Vehicle
from companion.config.errors import InputError
from drivers.data.command import DOWNLOAD_S, Command, CommandKind, Mission
from drivers.data.geodesy import to_global
from drivers.data.report import Event
from drivers.fleet.codec.commands import ReplyKind
from drivers.fleet.codec.missions import plain_form
from drivers.fleet.ground import Delivery, GroundStation, Heard
from drivers.fleet.runner import StationRunner
from drivers.fleet.session.command_queue import LONGEST_MS
from drivers.fleet.session.roster import HEARD_S, Sender
from drivers.mavlink.transport import TransportError

POLL_S = 0.05
VIEW_KEPT_S = 15.0  # a crowded radio takes several seconds over each view
DOWNLOAD_SLACK_S = 5.0
_UNKNOWN_COMMAND = "the vehicle cannot read this command: no such CommandKind"  # as every release words it
_TOO_OLD = "the vehicle runs an older release, which cannot do this; upgrade it"
_FLOWN_PLAIN = "the vehicle runs an older release, which passes over the headings and acceptance radii"
_ADVICE = {
    "bad_signature": "frames signed with another key are arriving; use the fleet's key file",
    "unsigned": "unsigned frames are arriving; give those vehicles the key (fleet.key_file)",
    "unknown_version": "frames of another protocol version are arriving; install the same release everywhere",
}


class FleetClient:
    """Use with `async with`. `watch=False` asks the vehicles for no views or events, which spares a slow link.

    A command is repeated until it is answered or `timeout_s` passes, and acts at most once. A refusal or silence is
    an `Outcome`; arguments that cannot be sent, or commanding with no key, raise `InputError`.
    """

    def __init__(self, url: str, key: bytes | None, *, watch: bool = True, timeout_s: float = 5.0) -> None:
        try:
            self._runner = StationRunner(url, key)
            self._station = GroundStation(self._runner.setup, watch=watch)
        except ValueError as error:
            raise InputError(str(error)) from None
        self.url = url
        self.can_command = key is not None
        self.timeout_s = timeout_s
        self._news = asyncio.Event()
        self._deliveries: list[Delivery] = []

    async def __aenter__(self) -> Self:
        try:
            self._runner.start(self._station, poll_s=POLL_S, keep_trying=False, on_news=self._news.set)
        except TransportError as error:
            raise InputError(str(error)) from None
        return self

    async def __aexit__(self, *_: object) -> None:
        self._runner.close()

    @property
    def vehicles(self) -> dict[int, Vehicle]:
        """Every vehicle heard so far, by id, as it stands now."""
        return {vehicle_id: self._vehicle(heard) for vehicle_id, heard in sorted(self._station.heard.items())}

    @property
    def events(self) -> deque[tuple[int, Event]]:
        """The latest events with their vehicles' ids, in order of arrival, dated by `time.monotonic`."""
        return self._station.events

    def diagnosis(self) -> str:
        """Why vehicles may be missing, with the remedy; empty when nothing is known to be wrong."""
        causes = (text for cause, text in _ADVICE.items() if self._station.dropped[cause])
        return self._runner.transport.error or "; ".join(causes)

    def upload_share(self, vehicle_id: int) -> float | None:
        """How much of a long command that is on its way has reached the vehicle, from 0 to 1. None with no such one."""
        long = (each for each in self._deliveries if each.sender.system == vehicle_id and len(each.pieces) > 1)
        return next((each.share for each in long), None)

    async def wait_for(self, condition: Callable[[], object], timeout_s: float | None = None) -> None:
        """Returns once `condition()` is true. Raises TimeoutError."""
        async with asyncio.timeout(timeout_s):
            while not condition():
                self._news.clear()
                await self._news.wait()

    async def takeoff(self, vehicle_id: int, height_m: float | None = None) -> Outcome:
        """None is the vehicle's configured height."""
        return await self.send(vehicle_id, CommandKind.TAKEOFF, height_m=height_m)

    async def goto(
        self, vehicle_id: int, latitude_deg: float, longitude_deg: float, height_m: float | None = None
    ) -> Outcome:
        """Replaces the goal; it may be called several times a second. Height is above the take-off point."""
        return await self.send(vehicle_id, CommandKind.GOTO, place=(latitude_deg, longitude_deg), height_m=height_m)

    async def move(self, vehicle_id: int, north_m: float, east_m: float, height_m: float | None = None) -> Outcome:
        """Goes to a place so many metres from where the vehicle is now."""
        if not math.isfinite(math.hypot(north_m, east_m)):
            raise InputError(f"{north_m} m north and {east_m} m east is no distance")
        if vehicle_id in self._station.heard:  # the first frame that is heard of a vehicle may be of another kind
            with suppress(TimeoutError):
                await self.wait_for(lambda: self._station.heard[vehicle_id].report, self.timeout_s)
        heard = self._station.heard.get(vehicle_id)
        if heard is None or heard.report is None or time.monotonic() - heard.report.time_s >= HEARD_S:
            return Outcome(vehicle_id, False, False, "not sent: the vehicle's position is not known")
        goal = to_global(heard.report.position, north_m, east_m)
        return await self.goto(vehicle_id, goal.latitude_deg, goal.longitude_deg, height_m)

    async def follow(
        self, vehicle_id: int, leader_id: int, north_m: float, east_m: float, height_m: float | None = None
    ) -> Outcome:
        """Keeps so many metres from the leader, round whatever is in the way. None keeps the vehicle's own height."""
        offset_m = (north_m, east_m)
        return await self.send(vehicle_id, CommandKind.FOLLOW, height_m=height_m, leader=leader_id, offset_m=offset_m)

    async def hold(self, vehicle_id: int) -> Outcome:
        return await self.send(vehicle_id, CommandKind.HOLD)

    async def resume(self, vehicle_id: int) -> Outcome:
        return await self.send(vehicle_id, CommandKind.RESUME)

    async def land(self, vehicle_id: int) -> Outcome:
        return await self.send(vehicle_id, CommandKind.LAND)

    async def return_home(self, vehicle_id: int) -> Outcome:
        return await self.send(vehicle_id, CommandKind.RETURN)

    async def mission(self, vehicle_id: int, mission: Mission | None = None) -> Outcome:
        """None flies the mission stored on the autopilot, and waits for as long as the vehicle may take to read it."""
        return await self.send(vehicle_id, CommandKind.MISSION, mission=mission)

    async def fence(self, vehicle_id: int, mission: Mission | None) -> Outcome:
        """Sets the geofence of `mission`, and flies none of it. It holds until it is replaced; None lifts it."""
        areas = Mission((), mission.fence, mission.keep_out, mission.more_fences) if mission else Mission(())
        return await self.send(vehicle_id, CommandKind.FENCE, mission=areas)

    async def send(
        self,
        vehicle_id: int,
        kind: CommandKind,
        *,
        place: tuple[float, float] | None = None,
        height_m: float | None = None,
        mission: Mission | None = None,
        leader: int | None = None,
        offset_m: tuple[float, float] = (0.0, 0.0),
    ) -> Outcome:
        """Any command by its kind. Where two vehicles share the id, only hold and land are sent, and to both."""
        if not self.can_command:
            raise InputError("commands need the fleet's key; name its file with --key")
        heard = self._station.heard.get(vehicle_id)
        if heard is None:
            return Outcome(vehicle_id, False, False, f"not sent: {self.diagnosis() or 'no such vehicle is heard'}")
        senders = [heard.sender]
        if self._vehicle(heard).duplicate:
            if kind not in (CommandKind.HOLD, CommandKind.LAND):
                return Outcome(vehicle_id, False, False, "not sent: two vehicles have this id; give one another")
            senders = self._station.roster.live(vehicle_id, time.monotonic())
        command = Command(0, kind, place, height_m, mission, leader, offset_m)
        outcomes = await asyncio.gather(*(self._deliver(sender, command) for sender in senders))
        return min(outcomes, key=lambda outcome: outcome.accepted)

    async def _deliver(self, sender: Sender, command: Command) -> Outcome:
        """An older vehicle gets a mission's plain form, dated as the first, so that a hold since then still wins."""
        started_s, mission = time.monotonic(), command.mission
        outcome = await self._deliver_once(sender, command, started_s)
        if not (outcome.reason == _TOO_OLD and command.kind is CommandKind.MISSION and mission):
            return outcome
        if (plain := plain_form(mission)) is None:
            return outcome
        outcome = await self._deliver_once(sender, replace(command, mission=plain), started_s)
        loses = any(item.yaw_rad is not None or item.radius_m for item in mission.items)
        return replace(outcome, reason=_FLOWN_PLAIN) if outcome.accepted and loses else outcome

    async def _deliver_once(self, sender: Sender, command: Command, started_s: float) -> Outcome:
        timeout_s = max(self.timeout_s, DOWNLOAD_S + DOWNLOAD_SLACK_S) if command.needs_download else self.timeout_s
        try:
            delivery = self._station.deliver(sender, command, started_s)
        except ValueError as error:
            raise InputError(str(error)) from None
        delivery.progress_s = time.monotonic()

        def is_over() -> bool:
            deadline_s = min(delivery.progress_s + timeout_s, started_s + LONGEST_MS / 1000)
            return delivery.reply is not None or time.monotonic() > deadline_s

        self._deliveries.append(delivery)
        try:
            self._runner.flush()
            # The deadline only guards against a client that is closed meanwhile, which brings no more news.
            await self.wait_for(is_over, LONGEST_MS / 1000 + 1)
        finally:
            self._station.withdraw(delivery)
            self._deliveries.remove(delivery)
        if delivery.reply is not None:
            reason = _TOO_OLD if delivery.reply.reason == _UNKNOWN_COMMAND else delivery.reply.reason
            return Outcome(sender.system, delivery.reply.verdict is ReplyKind.ACCEPTED, True, reason)
        replaced = self._station.heard[sender.system].sender is not sender
        cause = "the vehicle restarted" if replaced else "it may or may not have obeyed"
        return Outcome(sender.system, False, False, f"no answer in {timeout_s:g} s; {cause}")

    def _vehicle(self, heard: Heard) -> Vehicle:
        now_s, sender = time.monotonic(), heard.sender
        # Ages are taken at the last frame, so that a lost vehicle keeps what was last known.
        report = heard.report if heard.report and sender.heard_s - heard.report.time_s < HEARD_S else None
        view = heard.view if heard.view and sender.heard_s - heard.view.time_s < VIEW_KEPT_S else None
        duplicate = self._station.roster.is_duplicated(sender.system, now_s)
        return Vehicle(sender.system, now_s - sender.heard_s, report, view, duplicate, heard.map.map)
