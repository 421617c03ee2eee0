"""Finding a device in an unknown state, and making it fit to scan."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

from drivers.lidar.errors import LidarError
from drivers.lidar.port import Port
from drivers.rplidar.protocol import HEALTH, INFO, DeviceHealth, Opcode
from drivers.rplidar.requests import PROBE_TIMEOUT_S, ask, send, unpack
from drivers.rplidar.series import FIRST_C

STOPPING_S = 0.1  # after STOP the device ignores requests for a moment
REBOOT_TIMEOUT_S = 4.0
FIRMWARE_WITH_EXPRESS, FIRMWARE_WITH_SETTINGS = (1, 17), (1, 24)


@dataclass(frozen=True)
class Identity:
    baud: int
    model_byte: int = 0
    firmware: tuple[int, int] = (0, 0)
    serial_number: str = ""

    @property
    def is_known(self) -> bool:
        return bool(self.serial_number)

    @property
    def has_settings(self) -> bool:
        return not self.is_known or self.model_byte >> 4 >= FIRST_C or self.firmware >= FIRMWARE_WITH_SETTINGS

    @property
    def has_express(self) -> bool:
        return self.has_settings or self.firmware >= FIRMWARE_WITH_EXPRESS


def stop_scan(line: Port) -> None:
    send(line, Opcode.STOP)
    line.pause(STOPPING_S)


def identify(line: Port, bauds: Sequence[int]) -> Identity | None:
    """The device that answers at one of `bauds`, even if it was left scanning. The line stays at that rate.

    The second round finds one that took noise for the start of a request, and one that will not tell its model.
    """
    for question in (Opcode.GET_INFO, Opcode.GET_HEALTH):
        for baud in bauds:
            line.set_baud(baud)
            stop_scan(line)
            if (answer := ask(line, question, timeout_s=PROBE_TIMEOUT_S)) is None:
                continue
            if question is not Opcode.GET_INFO:
                answer = ask(line, Opcode.GET_INFO)
            if (told := unpack(INFO.format, answer)) is None:
                return Identity(baud)
            model_byte, minor, major, _, serial_number = told
            return Identity(baud, model_byte, (major, minor), serial_number.hex().upper())
    return None


def restore_health(line: Port) -> str:
    """Clears a protection stop by a reset. Returns a warning for the operator, or nothing."""
    if (health := unpack(HEALTH.format, ask(line, Opcode.GET_HEALTH))) is None:
        return "it does not report its health"
    status, code = health
    if status < DeviceHealth.PROTECTION_STOP:
        return f"it reports the health warning 0x{code:04X}: check its power and temperature" if status else ""
    send(line, Opcode.RESET)
    deadline_s = time.monotonic() + REBOOT_TIMEOUT_S
    while time.monotonic() < deadline_s:  # some models print a banner and others nothing, so ask until it answers
        line.pause(STOPPING_S)
        if health := unpack(HEALTH.format, ask(line, Opcode.GET_HEALTH, timeout_s=PROBE_TIMEOUT_S)):
            if health[0] < DeviceHealth.PROTECTION_STOP:
                return f"it was in protection stop 0x{code:04X}, which a reset cleared"
            break
    raise LidarError(
        f"the lidar on {line.port} is in protection stop 0x{code:04X} and a reset does not clear it; "
        "check that its head turns freely and that it has 5 V under load"
    )
