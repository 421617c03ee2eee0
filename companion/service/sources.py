"""Where commands come from: the fleet link, a ground station's buttons, and programs on the gateway."""

from collections.abc import Iterator
from contextlib import contextmanager

from companion.config.links import load_key
from companion.flight.tick import TickOutput
from companion.service.devices import Devices
from companion.service.journal import logger
from drivers.data.command import Command
from drivers.data.report import FlightState
from drivers.data.setpoint import RequestKind
from drivers.data.target import Target
from drivers.mavlink.gateway.gateway import Gateway
from drivers.mavlink.gateway.orders import Situation
from drivers.mavlink.px4.buttons import ButtonWatch


@contextmanager
def opened_gateway(devices: Devices) -> Iterator[Gateway | None]:
    """None unless one is configured. Raises InputError for a key that cannot be used."""
    settings = devices.config.gateway
    if settings.url is None:
        yield None
        return
    gateway = Gateway(settings.url, load_key(settings.key_file), devices.px4, lambda text: logger.warning("%s", text))
    gateway.service_gives_position = devices.config.odometry.enabled
    gateway.open()
    try:
        logger.info("Gateway on %s", settings.url)
        yield gateway
    finally:
        gateway.close()


class CommandSources:
    def __init__(self, devices: Devices, gateway: Gateway | None) -> None:
        self._devices, self._gateway = devices, gateway
        self._buttons = ButtonWatch(devices.px4) if devices.config.flight.adopt_station_commands else None
        self._ground_altitude_m: float | None = None
        self._in_control = self._asked_for_hold = False

    @property
    def target(self) -> Target | None:
        return self._gateway.target if self._gateway else None

    def take_commands(self) -> list[Command]:
        """The operator's come last, so that they win."""
        commands = self._gateway.take_commands() if self._gateway else []
        if self._buttons and self._in_control and not self._asked_for_hold:
            commands += self._buttons.take_commands(self._ground_altitude_m)
        return [*commands, *(self._devices.fleet.take_commands() if self._devices.fleet else ())]

    def hear(self, output: TickOutput) -> None:
        report, pose = output.report, self._devices.px4.pose
        self._in_control = output.in_control
        # The Hold that we ask for looks like a station's Pause.
        self._asked_for_hold &= output.state not in (FlightState.HOLDING, FlightState.FLYING)
        self._asked_for_hold |= any(request.kind is RequestKind.HOLD for request in output.requests)
        self._ground_altitude_m = report.position.altitude_m - report.height_m if report else None
        if self._gateway:
            situation = Situation(
                state=output.state,
                doing=output.doing,
                refusal=output.program_refusal,
                mission_item=output.scene.mission_item,
                ground_altitude_m=self._ground_altitude_m,
                down_m=pose.down_m if pose else 0.0,
                ready=output.ready,
            )
            self._gateway.publish(situation, output.answers)
