"""The gateway's port, between outside programs and the link to PX4.

Invariants: no setpoint of a program ever reaches PX4, and no command that could move the vehicle. What is passed on
goes under a component id of the gateway's own, because a program may use the service's.
"""

import time
from collections.abc import Callable, Iterable
from functools import partial
from math import inf
from typing import Any

from drivers.data.command import Answer, Command
from drivers.data.target import Target
from drivers.mavlink.allowance import Allowance
from drivers.mavlink.framing import Encoder, Frame, mavlink
from drivers.mavlink.gateway.addressing import Address, Payload, readdressed, target_of
from drivers.mavlink.gateway.admission import Admission
from drivers.mavlink.gateway.commands import Asked, command_of
from drivers.mavlink.gateway.orders import Orders, Situation
from drivers.mavlink.gateway.progress import MissionProgress
from drivers.mavlink.gateway.routes import ADVICE, COMMANDS, HIDDEN, PASSED_ON, POSITIONS, UNGUARDABLE
from drivers.mavlink.gateway.targets import SETPOINTS, UnguardableError, target_of_setpoint
from drivers.mavlink.gateway.telemetry import Telemetry
from drivers.mavlink.px4 import messages
from drivers.mavlink.px4.encoding import MODE_NUMBERS, mode_of
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.transport import make_transport

COMPONENT = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER2
TAKEOFF_HEIGHT = "MIS_TAKEOFF_ALT"
GONE_S = 60.0  # a pymavlink script may only listen once it has asked for its streams
PASSED_ON_SHARE, MOST_PASSED_ON_BYTES_PER_S = 0.2, 20_000.0  # the rest of the line is the setpoints'
PASSED_ON_BURST_S = 0.05
COMMANDS_PER_S = 20.0
REPEATED_AFTER_S = 5.0  # for one complaint
COMPLAINTS_PER_S = 1.0


class Gateway:
    """Use it on the event loop's thread. `warn` gets what the journal should hold."""

    def __init__(self, url: str, key: bytes | None, px4: Px4Link, warn: Callable[[str], None]) -> None:
        self.transport = make_transport(url)
        self.service_gives_position = False
        self._px4, self._warn = px4, warn
        self._admission = Admission(key, stream=self.transport.is_stream)
        self._orders, self._progress = Orders(self._complain), MissionProgress()
        self._telemetry = Telemetry(px4.transport.capacity_bytes_per_s)
        self._to_program, self._to_px4 = Encoder(1, messages.AUTOPILOT), Encoder(1, COMPONENT)
        signing = self._to_program.mav.signing
        signing.secret_key, signing.sign_outgoing = key, key is not None
        bytes_per_s = min((px4.transport.capacity_bytes_per_s or inf) * PASSED_ON_SHARE, MOST_PASSED_ON_BYTES_PER_S)
        self._passing_on = Allowance(bytes_per_s, PASSED_ON_BURST_S)
        self._commanding, self._complaining = Allowance(COMMANDS_PER_S, 1.0), Allowance(COMPLAINTS_PER_S, 3.0)
        self._asker = Address(0, 0)  # the program that last had something passed on
        self._heard_s = -inf
        self._takeoff_height_m: float | None = None
        self._complained = (-inf, "")
        self._advised: set[str] = set()

    def open(self) -> None:
        """It keeps trying while the port is not to be had, and `transport.error` says why."""
        self.transport.open(self.feed, keep_trying=True)
        self._px4.observers.append(self._relay)

    def close(self) -> None:
        self._px4.observers.remove(self._relay)
        self.transport.close()

    @property
    def target(self) -> Target | None:
        return self._orders.fresh_target(self._px4.clock.now())

    def take_commands(self) -> list[Command]:
        return self._orders.take(self._px4.status, self._px4.clock.now())

    def publish(self, situation: Situation | None, answers: Iterable[Answer] = ()) -> None:
        self._orders.situation = situation or self._orders.situation
        self._orders.hear(answers)
        for message in self._progress.news(self._orders.situation):
            self._send(message)
        if self._px4.clock.wall() - self._heard_s > GONE_S and self._heard_s > -inf:
            self._heard_s = -inf
            self._telemetry.forget()
            self._px4.want_streams("gateway", {})

    def tell(self, text: str, severity: int) -> None:
        for message in messages.status_texts(text, severity, self._to_program.mav.seq + 1):
            self._send(message)

    def feed(self, data: bytes) -> None:
        """Takes bytes from the transport."""
        frames = self._admission.feed(data, self.transport.sender, self._px4.clock.wall(), time.time())
        for cause in self._admission.dropped.keys() - self._advised:
            self._advised.add(cause)
            self._warn(ADVICE[cause])
        if frames:
            self.transport.keep_sender()
        for frame in frames:
            if (system := self._px4.system_id) and target_of(frame).system in (0, system):
                self._greet(system)
                self._take(frame)

    def _greet(self, system: int) -> None:
        if self._heard_s == -inf:
            self._px4.want_streams("gateway", self._telemetry.rates_hz())
            self._px4.send(messages.parameter_request(system, TAKEOFF_HEIGHT))
        self._heard_s = self._px4.clock.wall()

    def _take(self, frame: Frame) -> None:
        number, now_s = frame.message_id, self._px4.clock.now()
        for_a_payload = target_of(frame).component not in (0, messages.AUTOPILOT)
        if self.service_gives_position and number in POSITIONS:
            self._complain("PX4 takes one outside position, and odometry.enabled gives it the lidar's")
        elif self.service_gives_position and number == mavlink.MAVLINK_MSG_ID_TIMESYNC and frame.decode().tc1:
            return  # PX4 keeps one outside clock for the link, and it must be that of our positions
        elif number in PASSED_ON or (number in COMMANDS and for_a_payload):
            self._telemetry.note_question(frame, now_s)
            self._pass_on(frame)
        elif number in COMMANDS:
            self._take_command(frame)
        elif number in UNGUARDABLE:
            self._refuse_target(UNGUARDABLE[number])
        elif number in SETPOINTS and not for_a_payload:
            try:
                self._orders.target = target_of_setpoint(frame.decode(), self._px4.status, now_s)
                self._orders.no_target = "the program's setpoints have stopped"
            except UnguardableError as error:
                self._refuse_target(str(error))

    def _refuse_target(self, reason: str) -> None:
        self._orders.target, self._orders.no_target = None, reason
        self._complain(reason)

    def _take_command(self, frame: Frame) -> None:
        asked, situation, status = Asked.of(frame.decode()), self._orders.situation, self._px4.status
        reply = partial(self._acknowledge, asked.number, Address(frame.system, frame.component))
        if asked.number == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            reply(self._telemetry.set_interval(*asked.params[:2]))
            self._px4.want_streams("gateway", self._telemetry.rates_hz())
        elif asked.stops_motors and situation.refusal:
            reply(situation.refusal)
        elif asked.is_for_px4:
            self._telemetry.let_through(asked.params[0] if asked.number == mavlink.MAV_CMD_REQUEST_MESSAGE else -1)
            self._pass_on(frame)
        elif status and self._commanding.has_room(wall_s := self._px4.clock.wall()):
            self._commanding.spend(wall_s, 1)
            try:
                command = command_of(asked, situation.ground_altitude_m, self._takeoff_height_m)
            except UnguardableError as error:
                reply(str(error))
            else:
                self._orders.give(command, reply, status, self._px4.clock.now())

    def _acknowledge(self, number: int, asker: Address, refusal: str) -> None:
        if refusal:
            self._complain(refusal)
        elif self._px4.status:
            self._px4.ask_for_heartbeat()  # so that the program soon sees the new mode
        result = mavlink.MAV_RESULT_DENIED if refusal else mavlink.MAV_RESULT_ACCEPTED
        self._send(mavlink.MAVLink_command_ack_message(number, result, 0, 0, *asker))

    def _complain(self, reason: str) -> None:
        wall_s, (last_s, last) = self._px4.clock.wall(), self._complained
        if (reason != last or wall_s - last_s > REPEATED_AFTER_S) and self._complaining.has_room(wall_s):
            self._complaining.spend(wall_s, 1)
            self._complained = wall_s, reason
            self._warn(f"Refused a program: {reason}")
            self.tell(f"Refused: {reason}", mavlink.MAV_SEVERITY_WARNING)

    def _pass_on(self, frame: Frame) -> None:
        wall_s, system = self._px4.clock.wall(), self._px4.system_id
        if system and self._passing_on.has_room(wall_s):
            self._passing_on.spend(wall_s, len(frame.raw))
            self._asker, self._to_px4.mav.srcSystem = Address(frame.system, frame.component), system
            # Never to system 0: PX4 would send that on over its radio, to any other vehicle.
            target = Address(system, target_of(frame).component)
            self._px4.transport.send(self._to_px4.pack(readdressed(frame, target)))

    def _relay(self, frame: Frame) -> None:
        """Takes each frame from PX4's link."""
        system, number, now_s = self._px4.system_id, frame.message_id, self._px4.clock.now()
        if frame.system != system or number in HIDDEN:
            return
        if frame.component == messages.AUTOPILOT:
            if number == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                self._relay_heartbeat(frame.decode())
                return
            if number == mavlink.MAVLINK_MSG_ID_SYS_STATUS and not self._orders.situation.ready:
                frame = frame._replace(payload=_not_armable(frame.payload))
            if number == mavlink.MAVLINK_MSG_ID_MISSION_CURRENT and self._progress.replaces_px4s:
                return
            if number == mavlink.MAVLINK_MSG_ID_PARAM_VALUE and TAKEOFF_HEIGHT.encode() in frame.payload:
                self._takeoff_height_m = frame.decode().param_value
        target = target_of(frame)
        for_all = target.component == 0 and target.system in (0, system)
        if (for_all or target == (system, COMPONENT)) and self._telemetry.passes(frame, now_s):
            self._send(Payload(number, frame.payload) if for_all else readdressed(frame, self._asker), frame.component)

    def _relay_heartbeat(self, beat: Any) -> None:
        if beat.autopilot != mavlink.MAV_AUTOPILOT_PX4:
            return
        real = mode_of(beat.custom_mode >> 16 & 0xFF, beat.custom_mode >> 24)
        if (shown := self._orders.mode(real)) is not real:
            main, sub = MODE_NUMBERS[shown]
            beat.custom_mode = main << 16 | sub << 24
        self._send(beat)
        if status := self._px4.status:
            self._orders.settle(status, self._px4.clock.now())

    def _send(self, message: Any, component: int = messages.AUTOPILOT) -> None:
        if self._px4.system_id is None:
            return
        mav = self._to_program.mav
        mav.srcSystem, mav.srcComponent = self._px4.system_id, component
        if mav.signing.sign_outgoing:
            mav.signing.timestamp = max(mav.signing.timestamp, self._admission.stamp(time.time()))
        self.transport.send(self._to_program.pack(message))


def _not_armable(system_status: bytes) -> bytes:
    """Programs wait for this bit before they arm. Its word is the third of the message."""
    health = int.from_bytes(system_status[8:12], "little") & ~mavlink.MAV_SYS_STATUS_PREARM_CHECK
    return system_status[:8].ljust(8, b"\0") + int(health).to_bytes(4, "little") + system_status[12:]
