"""Sends a mission's payload commands as PX4's own Mission mode would, and reports those that are not carried out.

Each goes out at once, since it belongs to a place. It is repeated until it is accepted, unless a later one for the same
device has gone out: a repeat of "trigger on" must not follow "trigger off".
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import nan
from typing import Any, NamedTuple

from drivers.data.payload import WITH_A_PLACE, PayloadCommand, PayloadKind
from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4.messages import AUTOPILOT

ATTEMPTS, ANSWER_S = 4, 0.5  # as PX4's own sender
MOST_WAITING = 64
REPEATED_AFTER_S = 30.0  # for one complaint, or a survey would bury every other event
EVERYONE = 0  # PX4 obeys, and passes it on to the payload
TAKE_CONTROL, UNCHANGED = -2, -1  # in CONFIGURE_GIMBAL


class Device(NamedTuple):
    name: str
    remedy: str  # if it does not answer
    kinds: tuple[int, ...]


_K = PayloadKind
_CAMERA = Device(
    "the camera",
    "check its cable, and MAV_n_FORWARD on its port and on the companion's",
    (_K.START_PHOTOS, _K.STOP_PHOTOS, _K.START_VIDEO, _K.STOP_VIDEO, _K.CAMERA_MODE, _K.CAMERA_SOURCE),
)
_DEVICES = (
    _CAMERA,
    _CAMERA._replace(kinds=(_K.CAMERA_ZOOM, _K.CAMERA_FOCUS, _K.CONTROL_VIDEO)),
    Device(
        "PX4's camera trigger",
        "set TRIG_MODE, which is 4 for surveys, and restart PX4",
        (_K.TAKE_PHOTO, _K.TRIGGER_BY_DISTANCE, _K.TRIGGER_INTERVAL, _K.OBLIQUE_SURVEY, _K.SWITCH_TRIGGER),
    ),
    Device("the gimbal", "set MNT_MODE_IN", (_K.CONFIGURE_MOUNT, _K.POINT_MOUNT, _K.POINT_GIMBAL, _K.CONFIGURE_GIMBAL)),
    Device("the gripper or winch", "check that PX4 has one set up", (_K.GRIPPER, _K.WINCH)),
    Device("PX4", "check the link", (_K.LOOK_AT_PLACE, _K.LOOK_AHEAD, _K.LOOK_AT_NOTHING)),
    Device("PX4", "check the link", (_K.SET_HOME,)),
    Device("PX4", "check the link", (_K.SET_ACTUATOR,)),
)
_DEVICE_OF = {kind: device for device in _DEVICES for kind in device.kinds}
_NAMES_ITS_CAMERA = (_K.START_PHOTOS, _K.STOP_PHOTOS, _K.CAMERA_MODE, _K.CAMERA_SOURCE)


@dataclass(eq=False)
class _Waiting:
    command: PayloadCommand
    message: Any
    sent_s: float
    attempts: int = 1
    superseded: bool = False
    refusal: int | None = None  # MAV_RESULT. Another component may still accept


class PayloadSender:
    """No I/O of its own. `component` is ours, and the system is PX4's."""

    def __init__(self, send: Callable[[Any], object], component: int) -> None:
        self._send, self._component = send, component
        self._waiting: list[_Waiting] = []
        self._complained_s: dict[str, float] = {}

    def command(self, system: int, command: PayloadCommand, now_s: float) -> None:
        for earlier in self._waiting:
            earlier.superseded |= _DEVICE_OF[earlier.command.kind] is _DEVICE_OF[_as_sent(command).kind]
        if command.kind in (_K.POINT_MOUNT, _K.POINT_GIMBAL):  # PX4 lets only the component in control point it
            control = (TAKE_CONTROL, TAKE_CONTROL, UNCHANGED, UNCHANGED, 0, 0, 0)
            self._send(self._message(system, PayloadCommand(command.item, _K.CONFIGURE_GIMBAL, control)))
        self._send(message := self._message(system, command := _as_sent(command)))
        self._waiting = [*self._waiting[-MOST_WAITING:], _Waiting(command, message, now_s)]

    def take(self, frame: Frame) -> None:
        """Any frame from the vehicle's own system."""
        if not self._waiting or frame.message_id != mavlink.MAVLINK_MSG_ID_COMMAND_ACK:
            return
        answer = frame.decode()
        asked = (each for each in self._waiting if each.command.kind == answer.command)
        if answer.target_component in (0, self._component) and (waiting := next(asked, None)):
            if answer.result in (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS):
                self._waiting.remove(waiting)
            else:
                waiting.refusal = answer.result

    def poll(self, now_s: float) -> list[str]:
        """Repeats what is due, and gives what to warn the operator of."""
        complaints = []
        for waiting in [each for each in self._waiting if not 0 <= now_s - each.sent_s < ANSWER_S]:
            if waiting.attempts == ATTEMPTS:
                self._waiting.remove(waiting)
                complaints += self._complaint(waiting, now_s)
                continue
            if not waiting.superseded and waiting.refusal in (None, mavlink.MAV_RESULT_TEMPORARILY_REJECTED):
                waiting.message.confirmation = waiting.attempts
                self._send(waiting.message)
            waiting.attempts, waiting.sent_s = waiting.attempts + 1, now_s
        return complaints

    def _complaint(self, waiting: _Waiting, now_s: float) -> list[str]:
        item, kind, _ = waiting.command
        device, known = _DEVICE_OF[kind], mavlink.enums["MAV_RESULT"].get(waiting.refusal or 0)
        if waiting.refusal is None:
            text = f"{device.name} did not answer '{kind.words}'; {device.remedy}"
        else:
            result = known.name.removeprefix("MAV_RESULT_").lower().replace("_", " ") if known else waiting.refusal
            text = f"{device.name} refused '{kind.words}' ({result})"
        if now_s - self._complained_s.get(text, -REPEATED_AFTER_S + now_s) < REPEATED_AFTER_S:
            return []
        self._complained_s[text] = now_s
        return [f"Mission: {text}" if item is None else f"Mission item {item}: {text}"]

    def _message(self, system: int, command: PayloadCommand) -> Any:
        kind, params = command.kind, [nan if value is None else value for value in command.params]
        if kind in WITH_A_PLACE:  # as a float, a latitude would be off by metres
            place = round(params[4] * 1e7), round(params[5] * 1e7), params[6]
            frame = mavlink.MAV_FRAME_GLOBAL
            return mavlink.MAVLink_command_int_message(system, EVERYONE, frame, kind, 0, 0, *params[:4], *place)
        if kind is _K.CONFIGURE_GIMBAL and params[:2] in ([TAKE_CONTROL] * 2, [system, AUTOPILOT]):
            params[:2] = system, self._component  # the mission's own commands now come from us
        component = EVERYONE
        if _DEVICE_OF[kind] is _CAMERA:
            names_one = kind in _NAMES_ITS_CAMERA and mavlink.MAV_COMP_ID_CAMERA <= params[0] <= 255
            component = int(params[0]) if names_one else mavlink.MAV_COMP_ID_CAMERA
        return mavlink.MAVLink_command_long_message(system, component, kind, 0, *params)


def _as_sent(command: PayloadCommand) -> PayloadCommand:
    """PX4 has its trigger take a single photo, since that numbers the photos and logs their places."""
    if command.kind is _K.START_PHOTOS and command.params[2] == 1:
        return PayloadCommand(command.item, _K.TAKE_PHOTO, (0, 0, 0, 0, 1, 0, 0))
    return command
