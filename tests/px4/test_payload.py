"""The payload's commands on the wire, and their answers."""

import pytest

from drivers.data.payload import PayloadCommand, PayloadKind
from drivers.mavlink.framing import Deframer, Encoder, mavlink
from drivers.mavlink.px4.payload import PayloadSender

OURS, SYSTEM = 191, 7


class Line:
    def __init__(self):
        self.sent, self.told, self.now_s = [], [], 0.0
        self.sender = PayloadSender(lambda message: self.sent.append(self._framed(message).decode()), OURS)

    def _framed(self, message, component=OURS):
        return Deframer(stream=False).feed(Encoder(SYSTEM, component).pack(message))[0]

    def command(self, kind, *params):
        self.sender.command(SYSTEM, PayloadCommand(3, kind, (*params, *[0.0] * (7 - len(params)))), self.now_s)

    def answer(self, kind, result=mavlink.MAV_RESULT_ACCEPTED, to=OURS):
        self.sender.take(self._framed(mavlink.MAVLink_command_ack_message(kind, result, 0, 0, SYSTEM, to), 100))

    def run(self, duration_s=3.0):
        for _ in range(round(duration_s * 8)):
            self.now_s += 0.125
            self.told += self.sender.poll(self.now_s)


@pytest.mark.parametrize("kind", PayloadKind, ids=lambda kind: kind.words)
def test_every_command_goes_to_our_own_system_and_is_done_once_accepted(kind):
    line = Line()
    line.command(kind)
    line.answer(kind)
    line.run()
    assert (line.sent[-1].command, line.sent[-1].target_system) == (kind, SYSTEM)
    assert len(line.sent) == 1 + (kind in (PayloadKind.POINT_MOUNT, PayloadKind.POINT_GIMBAL)) and not line.told


def test_commands_are_addressed_and_changed_as_px4s_mission_mode_does():
    line = Line()
    line.command(PayloadKind.START_PHOTOS, 101, 2, 0)
    line.command(PayloadKind.START_VIDEO, 101)
    line.command(PayloadKind.START_PHOTOS, 0, 0, 1)
    line.command(PayloadKind.POINT_GIMBAL, -90, None)
    line.command(PayloadKind.LOOK_AT_PLACE, 0, 0, 0, None, 47.3977419, 8.5455938, 490)
    series, video, photo, control, point, look = line.sent
    assert (series.target_component, series.param2, video.target_component) == (101, 2, 100)
    assert (photo.command, photo.target_component, photo.param5) == (mavlink.MAV_CMD_DO_DIGICAM_CONTROL, 0, 1)
    assert (control.command, control.param1, control.param2) == (PayloadKind.CONFIGURE_GIMBAL, SYSTEM, OURS)
    assert point.param2 != point.param2
    assert (look.x, look.y, look.z) == (473977419, 85455938, 490)


def test_a_command_with_no_answer_is_repeated_and_then_reported_once():
    line = Line()
    for _ in range(2):
        line.command(PayloadKind.TRIGGER_BY_DISTANCE, 5)
        line.answer(PayloadKind.TRIGGER_BY_DISTANCE, to=190)
        line.run()
    assert [message.confirmation for message in line.sent] == [0, 1, 2, 3] * 2
    assert len(line.told) == 1 and "item 3: PX4's camera trigger did not answer" in line.told[0]


def test_a_command_is_not_repeated_after_a_later_one_for_its_device_and_its_silence_is_still_reported():
    line = Line()
    line.command(PayloadKind.START_PHOTOS)
    line.command(PayloadKind.STOP_PHOTOS)
    line.answer(PayloadKind.STOP_PHOTOS)
    line.run()
    assert len(line.sent) == 2 and "did not answer 'start photos'" in line.told[0]


def test_a_refusal_is_reported_unless_another_component_accepts():
    line = Line()
    line.command(PayloadKind.CONTROL_VIDEO)
    line.answer(PayloadKind.CONTROL_VIDEO, mavlink.MAV_RESULT_UNSUPPORTED)
    line.answer(PayloadKind.CONTROL_VIDEO)
    line.command(PayloadKind.GRIPPER)
    line.answer(PayloadKind.GRIPPER, mavlink.MAV_RESULT_DENIED)
    line.run()
    assert len(line.sent) == 2 and line.told == ["Mission item 3: the gripper or winch refused 'gripper' (denied)"]
