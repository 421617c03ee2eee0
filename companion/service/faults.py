"""The faults of the lidar, the fleet link, the gateway and the log, which the pilot cannot see for itself."""

from collections.abc import Iterator
from math import inf

from companion.flight.tick import Fault, FaultKind
from companion.service.devices import Devices
from companion.service.log.recorder import Recorder
from drivers.data.report import FleetHealth
from drivers.fleet.session.consoles import SILENT_S
from drivers.mavlink.gateway.gateway import Gateway

JUST_HEARD_S = 1.0  # so that the console that ordered the take-off belongs to the flight


class FaultWatch:
    def __init__(self, devices: Devices, recorder: Recorder, gateway: Gateway | None = None) -> None:
        self._devices, self._recorder, self._gateway = devices, recorder, gateway
        self._had_peers = self._had_console = False

    def faults(self, in_control: bool) -> Iterator[Fault]:
        if problem := self._devices.lidar.problem:
            yield Fault(FaultKind.LIDAR_UNPLUGGED, problem)
        if problem := self._recorder.problem:
            yield Fault(FaultKind.LOG_FAILED, problem)
        if self._gateway and (problem := self._gateway.transport.error):
            yield Fault(FaultKind.GATEWAY_DOWN, problem)
        if self._devices.fleet:
            yield from self._fleet_faults(self._devices.fleet.health(), in_control)

    def _fleet_faults(self, health: FleetHealth, in_control: bool) -> Iterator[Fault]:
        # A dead radio and a fleet that has gone home sound alike, so silence counts only within one flight.
        self._had_peers = in_control and (self._had_peers or bool(health.peers))
        console_age_s = inf if health.console_age_s is None else health.console_age_s
        self._had_console = in_control and (self._had_console or console_age_s < JUST_HEARD_S)
        if health.duplicate_id:
            yield Fault(FaultKind.DUPLICATE_ID)
        if health.fault or (self._had_peers and not health.peers):
            yield Fault(FaultKind.FLEET_LINK_LOST, health.fault or "no other vehicle is heard any more")
        if self._had_console and console_age_s > SILENT_S:
            yield Fault(FaultKind.CONSOLE_LOST)
