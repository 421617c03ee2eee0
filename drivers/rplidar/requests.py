"""Requests on the serial port. The waits are those of Slamtec's SDK. Any question ends a running scan."""

import struct
from typing import Any

from drivers.lidar.port import Port
from drivers.rplidar.protocol import Opcode, Setting, find_answer, request

ANSWER_TIMEOUT_S = 2.0
PROBE_TIMEOUT_S = 0.5  # for a question that a healthy device may leave unanswered


def send(line: Port, command: Opcode, payload: bytes = b"") -> None:
    line.send(request(command, payload))


def ask(line: Port, command: Opcode, payload: bytes = b"", timeout_s: float = ANSWER_TIMEOUT_S) -> bytes | None:
    line.receive(0)  # a late answer to an earlier question must not pass for this one's
    send(line, command, payload)
    return line.expect(lambda received: find_answer(received, command), timeout_s)


def unpack(layout: str, answer: bytes | None) -> tuple[Any, ...] | None:
    return struct.unpack_from(layout, answer) if answer and len(answer) >= struct.calcsize(layout) else None


def ask_setting(line: Port, setting: Setting, mode: int | None = None) -> bytes | None:
    """The value's bytes, which are none where the device knows no such setting. None if it does not answer."""
    payload = struct.pack("<I", setting) + (b"" if mode is None else struct.pack("<H", mode))
    answer = ask(line, Opcode.GET_SETTING, payload)
    return answer[4:] if answer and answer.startswith(payload[:4]) else None
