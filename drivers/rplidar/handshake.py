"""The questions that take a device from an unknown state to a chosen scan mode. Any of them ends a running scan."""

import struct
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from drivers.rplidar.errors import LidarError
from drivers.rplidar.line import Line
from drivers.rplidar.models import FIRST_C, Motor, motor_of
from drivers.rplidar.protocol import HEALTH, INFO, AnswerFormat, DeviceHealth, Opcode, Setting

SETTLE_S = 0.05  # after STOP the device ignores requests for a moment
PROBE_TIMEOUT_S = 0.3
REBOOT_TIMEOUT_S = 4.0
MAX_MODES = 16
FIRMWARE_WITH_EXPRESS, FIRMWARE_WITH_SETTINGS = (1, 17), (1, 24)
DEFAULT_RPM = DEFAULT_PWM = 600
SLOWEST_RPM, FASTEST_RPM, MAX_PWM = 300, 1200, 1023


@dataclass(frozen=True)
class Identity:
    model_byte: int
    firmware: tuple[int, int]
    serial_number: str
    baud: int

    @property
    def has_settings(self) -> bool:
        return self.model_byte >> 4 >= FIRST_C or self.firmware >= FIRMWARE_WITH_SETTINGS


@dataclass(frozen=True)
class ScanMode:
    number: int
    name: str
    answer: AnswerFormat
    samples_per_s: float


def identify(line: Line, bauds: Sequence[int]) -> Identity | None:
    """The device that answers at one of `bauds`, even if it was left scanning. The line stays at that rate."""
    for baud in bauds:
        line.set_baud(baud)
        line.send(Opcode.STOP)
        line.pause(SETTLE_S)
        answer = line.ask(Opcode.GET_INFO, timeout_s=PROBE_TIMEOUT_S)
        if answer is not None and len(answer) >= INFO.size:
            model_byte, minor, major, _, serial_number = INFO.unpack_from(answer)
            return Identity(model_byte, (major, minor), serial_number.hex().upper(), baud)
    return None


def restore_health(line: Line) -> str:
    """Clears a protection stop by a reset. Returns a warning for the operator, or nothing."""
    status, code = _ask(line, Opcode.GET_HEALTH, HEALTH.format)
    if status < DeviceHealth.PROTECTION_STOP:
        return f"it reports the health warning 0x{code:04X}" if status else ""
    line.send(Opcode.RESET)
    deadline_s = time.monotonic() + REBOOT_TIMEOUT_S
    while time.monotonic() < deadline_s:  # some models print a banner and others nothing, so ask until it answers
        line.pause(SETTLE_S)
        if line.ask(Opcode.GET_HEALTH, timeout_s=PROBE_TIMEOUT_S) is not None:
            if _ask(line, Opcode.GET_HEALTH, HEALTH.format)[0] < DeviceHealth.PROTECTION_STOP:
                return f"it was in protection stop 0x{code:04X}, which a reset cleared"
            break
    raise LidarError(
        f"the lidar on {line.port} is in protection stop 0x{code:04X} and a reset does not clear it; "
        "check that its head turns freely and that it has 5 V under load"
    )


def choose_mode(line: Line, identity: Identity) -> ScanMode:
    """The device's own choice if we decode it and it has a checksum; else the fastest such; else standard samples."""
    if not identity.has_settings:
        if identity.firmware < FIRMWARE_WITH_EXPRESS:
            return ScanMode(0, "Standard", AnswerFormat.STANDARD, 2000.0)
        _, express_us = _ask(line, Opcode.GET_SAMPLE_TIMES, "<HH")
        return ScanMode(0, "Express", AnswerFormat.EXPRESS, 1e6 / (express_us or 250))
    (count,) = _setting(line, Setting.MODE_COUNT, "H")
    (typical,) = _setting(line, Setting.TYPICAL_MODE, "H")
    modes = [mode for number in range(min(count, MAX_MODES)) if (mode := _describe_mode(line, number))]
    if not modes:
        raise LidarError(f"the lidar on {line.port} offers no standard, express, ultra or dense mode; use another")
    return max(modes, key=lambda m: (m.answer is not AnswerFormat.STANDARD, m.number == typical, m.samples_per_s))


def start_motor(line: Line, identity: Identity, rate_hz: float) -> Motor:
    """Starts the motor, at about `rate_hz` where its speed can be set. Returns how to stop it."""
    motor = motor_of(identity.model_byte)
    rpm = min(max(round(60 * rate_hz), SLOWEST_RPM), FASTEST_RPM)
    if motor is Motor.PWM and not (line.ask(Opcode.GET_ADAPTER, bytes(4)) or b"\0")[0] & 1:
        motor = Motor.DTR
    if motor is Motor.PWM:
        usual_rpm, usual_pwm = _usual_speed(line, identity)
        line.send(Opcode.SET_PWM, struct.pack("<H", min(usual_pwm * rpm // usual_rpm, MAX_PWM)))
    elif motor is Motor.RPM:
        line.send(Opcode.SET_RPM, struct.pack("<H", rpm))
    line.pause(SETTLE_S)
    return motor


def stop_motor(line: Line, motor: Motor) -> None:
    if motor is Motor.DTR:
        line.set_dtr(True)
    elif motor is not Motor.AUTOMATIC:
        line.send(Opcode.SET_PWM if motor is Motor.PWM else Opcode.SET_RPM, bytes(2))


def _usual_speed(line: Line, identity: Identity) -> tuple[int, int]:
    """A speed, and the duty cycle that gives it. Not every firmware that has settings has this one."""
    if identity.has_settings:
        with suppress(LidarError):
            rpm, pwm = _setting(line, Setting.DESIRED_SPEED, "HH")
            if SLOWEST_RPM <= rpm <= FASTEST_RPM and 0 < pwm <= MAX_PWM:
                return rpm, pwm
    return DEFAULT_RPM, DEFAULT_PWM


def _describe_mode(line: Line, number: int) -> ScanMode | None:
    (answer_type,) = _setting(line, Setting.MODE_ANSWER, "B", number)
    (sample_time,) = _setting(line, Setting.MODE_SAMPLE_TIME, "I", number)
    if answer_type not in list(AnswerFormat) or not sample_time:
        return None
    name = (line.ask(Opcode.GET_SETTING, struct.pack("<IH", Setting.MODE_NAME, number)) or b"")[4:]
    text = "".join(chr(byte) for byte in name.partition(b"\0")[0] if 32 <= byte < 127)
    return ScanMode(number, text or f"mode {number}", AnswerFormat(answer_type), 256e6 / sample_time)


def _setting(line: Line, setting: Setting, layout: str, mode: int | None = None) -> tuple[Any, ...]:
    payload = struct.pack("<I", setting) + (b"" if mode is None else struct.pack("<H", mode))
    return _ask(line, Opcode.GET_SETTING, f"<4x{layout}", payload, echo=payload[:4])


def _ask(line: Line, command: Opcode, layout: str, payload: bytes = b"", echo: bytes = b"") -> tuple[Any, ...]:
    answer = line.ask(command, payload)
    if answer is None or len(answer) < struct.calcsize(layout) or not answer.startswith(echo):
        raise LidarError(f"the lidar on {line.port} gave no proper answer to {command.name}; check its cable and power")
    return struct.unpack_from(layout, answer)
