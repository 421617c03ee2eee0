"""Tells the fleet, the ground station, programs, the journal and systemd what the vehicle does."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

from companion.flight.map import MAP_PERIOD_S, map_of
from companion.flight.state.vehicle import STALE_POSE_S
from companion.flight.tick import TickOutput
from companion.service.devices import Devices
from companion.service.journal import LEVEL_OF_SEVERITY, logger
from companion.service.obstacles import ObstacleSender
from companion.service.payload import PayloadRelay
from companion.service.systemd import Notifier
from drivers.data.command import Answer, Command, Source
from drivers.data.geodesy import to_global
from drivers.data.report import Event, FlightState, Notice, Severity, VehicleReport, VehicleView
from drivers.mavlink.gateway.gateway import Gateway

BUTTONS = {"goto": "Go to", "hold": "Pause", "mission": "Start mission", "return": "Return"}


class Announcer:
    def __init__(self, devices: Devices, notifier: Notifier, gateway: Gateway | None = None) -> None:
        self._devices, self._notifier, self._gateway = devices, notifier, gateway
        self._obstacles = ObstacleSender(devices)
        self._payload = PayloadRelay(devices.px4)
        self._mapped_s = -inf
        self._last: TickOutput | None = None
        self._covering = False
        self._unanswered: dict[int, Command] = {}

    def tick(self, commands: Sequence[Command], output: TickOutput) -> None:
        last, fleet = self._last, self._devices.fleet
        self._last, self._covering = output, False
        self._unanswered |= {command.command_id: command for command in commands}
        for answer in output.answers:
            self._tell_answer(self._unanswered.pop(answer.command_id, None), answer, output.time_s)
        if output.error and not (last and last.error):
            logger.error("%s", output.error.rstrip())
        if output.ready and not output.in_control and not (last and last.ready):
            self._tell(Event(output.time_s, Severity.INFO, "Ready"))
        for event in output.events:
            self._tell(event)
        for text in self._payload.send(output.payload):
            self._tell(Event(output.time_s, Severity.WARNING, text))
        if fleet:
            if fleet.is_watched() and not 0 <= output.time_s - self._mapped_s < MAP_PERIOD_S:
                self._mapped_s = output.time_s
                fleet.publish_map(map_of(output.scene))
            fleet.publish(output.report, output.answers)
            if fleet.wants_view():
                fleet.publish_view(output.view())
        self._obstacles.send(output)
        self._notifier.status(_status_line(output.state, output.notices))

    def refuse(self, answer: Answer) -> None:
        """Answers a command that never reached the pilot."""
        self._tell(Event(self._devices.clock.now(), Severity.WARNING, f"Command refused: {answer.reason}"))
        if self._devices.fleet:
            self._devices.fleet.publish(None, [answer])
        if self._gateway:
            self._gateway.publish(None, [answer])

    def cover(self, reason: str, streaming: bool) -> None:
        """Speaks for a pilot that does not answer: the operator needs the reason, and peers still need our place."""
        now_s, fleet, last = self._devices.clock.now(), self._devices.fleet, self._last
        state = last.state if last else FlightState.IDLE
        if last and last.in_control:
            state = FlightState.BRAKING if streaming else FlightState.HANDED_OVER
        remedy = "The vehicle stops along its last plan, and PX4's Hold takes over if this lasts"
        notice = Notice("planner_stalled", Severity.CRITICAL, reason, remedy, blocks_takeoff=True)
        if not self._covering:
            self._covering = True
            self._tell(Event(now_s, notice.severity, reason))
        self._notifier.status(_status_line(state, [notice]))
        if fleet:
            fleet.publish(self._moved(last.report, state) if last and last.report else None)
            if fleet.wants_view():
                view = VehicleView(self._devices.config.id, now_s, state, notices=(notice,))
                status = self._devices.px4.status
                if status:
                    view = replace(view, mode=status.mode, armed=status.armed, battery_share=status.battery_share)
                fleet.publish_view(view)

    def _tell_answer(self, command: Command | None, answer: Answer, now_s: float) -> None:
        name, source = (command.kind.name.lower(), command.source) if command else ("given earlier", Source.OPERATOR)
        climbs = command and command.height_m is not None and command.place is None
        button = "Change altitude" if climbs else BUTTONS.get(name)
        if source is Source.OPERATOR:
            logger.info("Command %s %s", name, "accepted" if answer.accepted else f"refused: {answer.reason}")
        elif source is Source.STATION and answer.accepted:
            self._tell(Event(now_s, Severity.INFO, f"Adopted with avoidance: {button}"))
        elif source is Source.STATION:
            self._tell(Event(now_s, Severity.WARNING, f"Not flown: {button}: {answer.reason}"))
        elif answer.accepted:  # the gateway tells of refusals, which a program may earn many times a second
            logger.info("Program's command %s accepted", name)

    def _moved(self, report: VehicleReport, state: FlightState) -> VehicleReport | None:
        pose, status = self._devices.px4.pose, self._devices.px4.status
        if not (pose and status and status.origin) or self._devices.clock.now() - pose.time_s > STALE_POSE_S:
            return None
        position = to_global(status.origin, pose.north_m, pose.east_m, pose.down_m)
        return replace(
            report,
            time_s=pose.time_s,
            position=position,
            velocity_mps=(pose.vn_mps, pose.ve_mps, pose.vd_mps),
            yaw_rad=pose.yaw_rad,
            height_m=report.height_m + position.altitude_m - report.position.altitude_m,
            state=state,
            plan=(),
            aim=None,
            accuracy=status.estimate.global_accuracy if status.estimate else None,
        )

    def _tell(self, event: Event) -> None:
        logger.log(LEVEL_OF_SEVERITY[event.severity], "%s", event.text)
        self._devices.px4.send_text(event.text, event.severity)
        if self._gateway:
            self._gateway.tell(event.text, event.severity)
        if self._devices.fleet:
            self._devices.fleet.publish(None, events=[event])


def _status_line(state: FlightState, notices: Sequence[Notice]) -> str:
    name = state.name.lower().replace("_", " ")
    return f"{name}: {notices[0].text}" if notices else name
