"""The control loop: gather what arrived, tick the pilot on its thread, and pass on what it decided.

One tick runs at a time. The stream belongs to the event loop's thread and the pilot to the worker's; only immutable
values pass between them. The watchdog is fed by finished ticks alone.
"""

import asyncio
import time

from companion.flight.authority.context import AuthorityContext
from companion.flight.health.conditions import STALLED_AFTER_S
from companion.flight.pilot import Pilot
from companion.flight.setpoints.stream import SetpointStream
from companion.flight.tick import Fault, FaultKind, TickInput, TickOutput
from companion.service import lead
from companion.service.announcer import Announcer
from companion.service.devices import Devices
from companion.service.faults import FaultWatch
from companion.service.inbox import Inbox
from companion.service.indoors import IndoorLoop
from companion.service.journal import logger
from companion.service.log.recorder import Recorder
from companion.service.preflight import Preflight
from companion.service.requests import RequestGate
from companion.service.sources import CommandSources
from companion.service.statistics import Statistics
from companion.service.stored_mission import StoredMission
from companion.service.streamer import Streamer
from companion.service.systemd import Notifier
from companion.service.worker import Worker
from drivers.data.command import Answer
from drivers.mavlink.gateway.gateway import Gateway

IDLE_PERIOD_S = 0.1
SCAN_PATIENCE_S = 0.15  # after a scan, so that an empty tick does not run just ahead of the next one


class ControlLoop:
    def __init__(
        self,
        devices: Devices,
        inbox: Inbox,
        stream: SetpointStream,
        streamer: Streamer,
        gate: RequestGate,
        preflight: Preflight,
        recorder: Recorder,
        statistics: Statistics,
        notifier: Notifier,
        gateway: Gateway | None = None,
    ) -> None:
        self.in_control = False
        self.indoors: IndoorLoop | None = None
        self._devices, self._inbox, self._stream, self._preflight = devices, inbox, stream, preflight
        self._recorder, self._statistics, self._notifier = recorder, statistics, notifier
        self._clock, self._streamer = devices.clock, streamer
        self._gate, self._pilot = gate, Pilot(devices.config)
        self._worker = Worker(self._pilot.tick, "pilot")
        self._announcer = Announcer(devices, notifier, gateway)
        self._sources = CommandSources(devices, gateway)
        self._missions = StoredMission(devices.px4, self._announcer.refuse)
        self._watch = FaultWatch(devices, recorder, gateway)
        self._lead_s = lead.FIRST_S
        self._answered_s = self._clock.wall()
        self._failure = ""
        self._stopping = self._pilot_knows_of_stop = False

    @property
    def stalled(self) -> bool:
        """Whether the pilot has not finished a tick for too long."""
        return self._clock.wall() - self._answered_s > self._clock.wall_s(STALLED_AFTER_S)

    @property
    def context(self) -> AuthorityContext:
        return self._pilot.context

    @property
    def has_let_go(self) -> bool:
        """After `stop`: whether the vehicle no longer depends on this process."""
        return self._stream.reference is None and (self.stalled or (self._pilot_knows_of_stop and not self.in_control))

    def stop(self) -> None:
        """Begins to brake and hand over. The loop must run on until `has_let_go`."""
        self._stopping = True
        self._stream.handover_after_s = STALLED_AFTER_S
        self._missions.cancel("the service is stopping")

    async def run(self) -> None:
        """Runs until cancelled."""
        patience_s = IDLE_PERIOD_S
        while True:
            tick = await self._gather(patience_s)
            patience_s = SCAN_PATIENCE_S if tick.scan else IDLE_PERIOD_S
            started_s = time.monotonic()
            self._streamer.expect_plan(tick.now_s + tick.lead_s)
            if output := await self._tick(tick):
                self._pass_on(tick, output, started_s)
            else:
                self._streamer.tick_ended(planned=False)

    async def _gather(self, patience_s: float) -> TickInput:
        scan, poses = await self._inbox.take(self._clock.wall_s(patience_s))
        fleet = self._devices.fleet
        faults = [*self._watch.faults(self.in_control), *self._preflight.faults(self.in_control)]
        if self._stopping:
            faults.append(Fault(FaultKind.SHUTDOWN))
        return TickInput(
            now_s=self._clock.now(),
            scan=scan,
            poses=poses,
            status=self._devices.px4.status,
            reports=fleet.take_reports() if fleet else (),
            commands=self._missions.complete(self._sources.take_commands()),
            stream=self._stream.report(),
            faults=tuple(faults),
            lead_s=self._lead_s,
            target=self._sources.target,
            odometry=self.indoors.odometry if self.indoors else None,
        )

    async def _tick(self, tick: TickInput) -> TickOutput | None:
        """None if the pilot raised. Either way the stream flies on along the last plan, which ends at rest."""
        self._watch_for_a_stall(first=True)
        try:
            return await self._worker.submit(tick)
        except Exception as error:
            if not self._failure:
                logger.exception("The pilot raised an exception")
            self._failure = f"The planner failed: {type(error).__name__}: {error}"
            self._cover(self._failure)
            for command in tick.commands:
                self._announcer.refuse(Answer(command.command_id, False, self._failure))
            return None
        finally:
            self._stall_timer.cancel()

    def _watch_for_a_stall(self, first: bool = False) -> None:
        loop = asyncio.get_running_loop()
        self._stall_timer = loop.call_later(self._clock.wall_s(IDLE_PERIOD_S), self._watch_for_a_stall)
        if not first and self.stalled:
            self._cover("The planner has stalled")

    def _cover(self, reason: str) -> None:
        self._missions.cancel(reason)
        self._announcer.cover(reason, streaming=self._stream.reference is not None)

    def _pass_on(self, tick: TickInput, output: TickOutput, started_s: float) -> None:
        now_s, self._answered_s, self._failure = self._clock.now(), self._clock.wall(), ""
        ended_s = time.monotonic()
        self._gate.send(self._stream.offer(now_s, output))
        self.in_control = output.in_control
        self._pilot_knows_of_stop = any(fault.kind is FaultKind.SHUTDOWN for fault in tick.faults)
        self._lead_s = lead.next_lead_s(self._lead_s, now_s - tick.now_s)
        flies = self._stream.reference is output.reference
        scanned_s = ended_s - self._clock.wall_s(now_s - tick.scan.end_s) if tick.scan and output.plan else None
        self._statistics.ticked(ended_s - started_s, scanned_s if flies else None, late=bool(output.plan) and not flies)
        self._streamer.tick_ended(planned=flies and output.plan is not None)
        self._recorder.write(tick, output)
        self._sources.hear(output)
        self._announcer.tick(tick.commands, output)
        self._notifier.watchdog()
