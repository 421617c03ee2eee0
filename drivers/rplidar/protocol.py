"""Requests and answers of the RPLIDAR serial protocol, without I/O.

A request is 0xA5 and a command, and for commands from 0x80 up also a length, a payload and an XOR checksum. An answer
is a seven-byte descriptor (0xA5 0x5A, 30 bits of length, 2 bits of "repeats", a type) and then its payload.
"""

import math
import re
import struct
from enum import IntEnum
from functools import reduce
from operator import xor

REQUEST_SYNC = 0xA5
HAS_PAYLOAD = 0x80
ANSWER_SYNC = b"\xa5\x5a"
REPEATS = 0x40  # in the last byte of the length
TURN_Q6 = 360 * 64  # angles travel in 64ths of a degree
RAD_PER_Q6 = math.tau / TURN_Q6


class Opcode(IntEnum):
    SCAN = 0x20
    FORCE_SCAN = 0x21
    STOP = 0x25
    RESET = 0x40
    GET_INFO = 0x50
    GET_HEALTH = 0x52
    GET_SAMPLE_TIMES = 0x59
    EXPRESS_SCAN = 0x82
    GET_SETTING = 0x84
    SET_RPM = 0xA8
    SET_PWM = 0xF0
    GET_ADAPTER = 0xFF


class Setting(IntEnum):
    """What GET_SETTING can ask for. Those of one mode take the mode's number."""

    DESIRED_SPEED = 0x01
    MODE_COUNT = 0x70
    MODE_SAMPLE_TIME = 0x71  # microseconds times 256
    MODE_RANGE = 0x74  # metres times 256
    MODE_ANSWER = 0x75
    TYPICAL_MODE = 0x7C
    MODE_NAME = 0x7F


class DeviceHealth(IntEnum):
    GOOD = 0
    WARNING = 1
    PROTECTION_STOP = 2


class AnswerFormat(IntEnum):
    """The kinds of sample stream that this driver decodes, by their answer type."""

    STANDARD = 0x81
    EXPRESS = 0x82
    ULTRA = 0x84
    DENSE = 0x85
    ULTRA_DENSE = 0x86

    @property
    def packet_bytes(self) -> int:
        return _PACKETS[self][0]

    @property
    def packet_samples(self) -> int:
        return _PACKETS[self][1]


_PACKETS = {
    AnswerFormat.STANDARD: (5, 1),
    AnswerFormat.EXPRESS: (84, 32),
    AnswerFormat.ULTRA: (132, 96),
    AnswerFormat.DENSE: (84, 40),
    AnswerFormat.ULTRA_DENSE: (170, 64),
}
ANSWER_TYPES = {
    Opcode.GET_INFO: 0x04,
    Opcode.GET_HEALTH: 0x06,
    Opcode.GET_SAMPLE_TIMES: 0x15,
    Opcode.GET_SETTING: 0x20,
    Opcode.GET_ADAPTER: 0xFF,
}
INFO = struct.Struct("<BBBB16s")  # model, firmware minor, firmware major, hardware, serial number
HEALTH = struct.Struct("<BH")  # status, error code


def request(command: Opcode, payload: bytes = b"") -> bytes:
    packet = bytes([REQUEST_SYNC, command])
    if not command & HAS_PAYLOAD:
        return packet
    packet += bytes([len(payload)]) + payload
    return packet + bytes([reduce(xor, packet)])


def descriptor(answer_type: int, length: int, repeats: bool = False) -> bytes:
    return ANSWER_SYNC + bytes([length, 0, 0, REPEATS if repeats else 0, answer_type])


def find_answer(received: bytes, command: Opcode) -> bytes | None:
    """The payload of the answer to `command`, wherever it lies among other bytes; None until it is whole."""
    pattern = re.escape(ANSWER_SYNC) + b"(.)\0\0\0" + re.escape(bytes([ANSWER_TYPES[command]]))
    found = re.search(pattern, received, re.DOTALL)
    if found is None or len(received) < found.end() + found[1][0]:
        return None
    return received[found.end() : found.end() + found[1][0]]


def find_stream(received: bytes) -> tuple[AnswerFormat, bytes] | None:
    """The format that a scan's descriptor announces, and the sample bytes after it; None until it has come."""
    for answer in AnswerFormat:
        _, found, samples = received.partition(descriptor(answer, answer.packet_bytes, repeats=True))
        if found:
            return answer, samples
    return None
