"""How an RPLIDAR answers requests, without I/O."""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import reduce
from operator import xor

from drivers.lidar.models import Model, Motor
from drivers.rplidar import protocol
from drivers.rplidar.protocol import AnswerFormat, DeviceHealth, Opcode, Setting
from sitl.lidar_emulator.codec import Encoder

HQ, HQ_BYTES = 0x83, 141  # a format that the driver does not read; it is announced if asked for, but never sent
MODE_NAMES = {0x81: "Standard", 0x82: "Express", HQ: "HQ", 0x84: "Boost", 0x85: "DenseBoost", 0x86: "UltraDense"}
A3_MODE_NAMES = {3: "Sensitivity", 4: "Stability"}
BANNER = b"RP LIDAR System.\r\n"
FAULT_CODE = 0x0102
USUAL_RPM, USUAL_PWM = 600, 660


def usual_modes(model: Model) -> tuple[int, ...]:
    """The answer type of each mode."""
    if model.name.startswith("A"):
        return AnswerFormat.STANDARD, AnswerFormat.EXPRESS, *[AnswerFormat.ULTRA] * (3 if model.name == "A3" else 1)
    return AnswerFormat.STANDARD, AnswerFormat.DENSE, *([AnswerFormat.ULTRA_DENSE] if model.name == "S3" else [])


@dataclass
class Quirks:
    """What real devices get wrong. Modes are given by their numbers."""

    ignored_modes: tuple[int, ...] = ()  # listed, but the request gets no answer
    mute_modes: tuple[int, ...] = ()  # announced, but no sample follows
    garbled_modes: tuple[int, ...] = ()  # announced as one format, and sent as another
    unanswered_requests: tuple[Opcode, ...] = ()
    unanswered_settings: tuple[Setting, ...] = ()
    settings: dict[Setting, bytes] = field(default_factory=dict)  # what it answers instead of the truth


class Firmware:
    def __init__(self, model: Model, samples_per_s: float, modes: Sequence[int], version: tuple[int, int]) -> None:
        self.model = model
        self.health = DeviceHealth.GOOD
        self.reset_heals = True
        self.motor_setting = 0  # the last duty cycle or speed asked for
        self.encoder: Encoder | None = None  # while it scans
        self.mode: int | None = None  # of the last scan
        self.quirks = Quirks()
        self._sample_us = 1e6 / samples_per_s
        self._modes = modes
        self._version = version
        self._pending = b""

    @property
    def measuring(self) -> bool:
        """Whether it scans and its head turns. A pseudo-terminal has no DTR line, so an A1's always turns."""
        return self.encoder is not None and (self.model.motor is not Motor.PWM or self.motor_setting > 0)

    def receive(self, received: bytes) -> bytes:
        """The answers to the requests that `received` completes. Noise and bad checksums get none."""
        data, answers = self._pending + received, b""
        while len(data := data[data.find(protocol.REQUEST_SYNC) :] if protocol.REQUEST_SYNC in data else b"") >= 2:
            has_payload = data[1] & protocol.HAS_PAYLOAD
            length = 4 + sum(data[2:3]) if has_payload else 2
            if len(data) < length:
                break
            packet, data = data[:length], data[length:]
            if not has_payload or reduce(xor, packet) == 0:
                answers += self._obey(packet[1], packet[3:-1].ljust(6, b"\0"))
        self._pending = data
        return answers

    def lose_power(self) -> None:
        self.encoder, self.motor_setting = None, 0

    def _obey(self, command: int, payload: bytes) -> bytes:
        if command in self.quirks.unanswered_requests:
            return b""
        if command in (Opcode.SET_PWM, Opcode.SET_RPM):
            if self.model.motor is (Motor.PWM if command == Opcode.SET_PWM else Motor.RPM):
                (self.motor_setting,) = struct.unpack_from("<H", payload)
            return b""
        self.encoder = None  # any other request ends the scan
        if command in (Opcode.SCAN, Opcode.FORCE_SCAN):
            return self._scan(0, AnswerFormat.STANDARD)
        if command == Opcode.EXPRESS_SCAN and self._version >= (1, 17) and payload[0] < len(self._modes):
            mode = payload[0] or min(1, len(self._modes) - 1)  # 0 is the first express mode
            return self._scan(mode, self._modes[mode])
        if command == Opcode.RESET:
            self.health = DeviceHealth.GOOD if self.reset_heals else self.health
            return BANNER if self.model.name.startswith("A") else b""
        answer = self._answer(command, payload)
        return protocol.descriptor(protocol.ANSWER_TYPES[Opcode(command)], len(answer)) + answer if answer else b""

    def _scan(self, mode: int, answer_type: int) -> bytes:
        if self.health is DeviceHealth.PROTECTION_STOP or mode in self.quirks.ignored_modes:
            return b""
        if answer_type == HQ:
            return protocol.descriptor(HQ, HQ_BYTES, repeats=True)
        self.mode, answer = mode, AnswerFormat(answer_type)
        if mode not in self.quirks.mute_modes:
            self.encoder = Encoder(AnswerFormat.STANDARD if mode in self.quirks.garbled_modes else answer)
        return protocol.descriptor(answer, answer.packet_bytes, repeats=True)

    def _answer(self, command: int, payload: bytes) -> bytes:
        match command:
            case Opcode.GET_INFO:
                return protocol.INFO.pack(self.model.model_byte, *self._version[::-1], 1, bytes(range(16)))
            case Opcode.GET_HEALTH:
                return protocol.HEALTH.pack(self.health, FAULT_CODE if self.health else 0)
            case Opcode.GET_SAMPLE_TIMES if self._version >= (1, 17):
                return struct.pack("<H", min(round(self._sample_us), 0xFFFF)) * 2
            case Opcode.GET_ADAPTER if self.model.name.startswith("A"):
                return struct.pack("<I", self.model.motor is Motor.PWM)
            case Opcode.GET_SETTING if self._version >= (1, 24):
                setting, mode = struct.unpack_from("<IH", payload)
                if setting not in self.quirks.unanswered_settings:
                    return payload[:4] + self.quirks.settings.get(setting, self._setting(setting, mode))
        return b""

    def _setting(self, setting: int, mode: int) -> bytes:
        if mode >= len(self._modes):
            return b""
        name = A3_MODE_NAMES.get(mode, MODE_NAMES[self._modes[mode]])
        values: dict[int, bytes] = {
            Setting.DESIRED_SPEED: struct.pack("<HH", USUAL_RPM, USUAL_PWM),
            Setting.MODE_COUNT: struct.pack("<H", len(self._modes)),
            Setting.TYPICAL_MODE: struct.pack("<H", min(len(self._modes) - 1, 3)),
            Setting.MODE_SAMPLE_TIME: struct.pack("<I", round(256 * self._sample_us)),
            Setting.MODE_RANGE: struct.pack("<I", round(256 * 2 * self.model.dark_range_m)),
            Setting.MODE_ANSWER: bytes([self._modes[mode]]),
            Setting.MODE_NAME: name.encode() + b"\0",
        }
        return values.get(setting, b"")
