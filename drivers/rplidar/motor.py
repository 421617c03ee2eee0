"""Starting and stopping the motor, by the rules of Slamtec's SDK."""

import struct
from typing import NamedTuple

from drivers.lidar.port import Port
from drivers.rplidar.handshake import Identity
from drivers.rplidar.protocol import Opcode, Setting
from drivers.rplidar.requests import PROBE_TIMEOUT_S, ask, ask_setting, send, unpack
from drivers.rplidar.series import FIRST_C, FIRST_S, FIRST_WITH_PWM

COMMAND_S = 0.01  # the device needs this long for a motor command
DEFAULT_RPM = DEFAULT_PWM = 600
SLOWEST_RPM, FASTEST_RPM, MAX_PWM = 300, 1200, 1023


class Drive(NamedTuple):
    command: Opcode | None = None  # without one, the motor runs while the port's DTR line is clear
    setting: int = 0


def choose_drive(line: Port, identity: Identity, series: int, rate_hz: float) -> Drive:
    """How to run the motor, at about `rate_hz` where its speed can be set."""
    rpm = min(max(round(60 * rate_hz), SLOWEST_RPM), FASTEST_RPM)
    if series >= FIRST_S:
        return Drive(Opcode.SET_RPM, rpm)
    if 0 < series < FIRST_WITH_PWM:
        return Drive()
    flags = ask(line, Opcode.GET_ADAPTER, bytes(4), PROBE_TIMEOUT_S)
    # An A2 or A3 does not turn without PWM, so an adapter that does not answer is given it all the same.
    if not (flags[0] & 1 if flags else series < FIRST_C):
        return Drive()
    usual_rpm, usual_pwm = _usual_speed(line, identity)
    return Drive(Opcode.SET_PWM, min(usual_pwm * rpm // usual_rpm, MAX_PWM))


def start(line: Port, drive: Drive) -> None:
    """Opening the port has cleared DTR already."""
    if drive.command:
        send(line, drive.command, struct.pack("<H", drive.setting))
        line.pause(COMMAND_S)


def confirm_speed(line: Port, drive: Drive) -> None:
    """An S model starts each scan at its usual speed, so Slamtec's ROS driver sets it again after the first turn."""
    if drive.command is Opcode.SET_RPM:
        send(line, drive.command, struct.pack("<H", drive.setting))


def stop(line: Port, drive: Drive) -> None:
    if drive.command:
        send(line, drive.command, bytes(2))
    else:
        line.set_dtr(True)


def _usual_speed(line: Port, identity: Identity) -> tuple[int, int]:
    """A speed, and the duty cycle that gives it. Not every firmware that has settings has this one."""
    told = unpack("<HH", ask_setting(line, Setting.DESIRED_SPEED)) if identity.has_settings else None
    rpm, pwm = told or (0, 0)
    return (rpm, pwm) if SLOWEST_RPM <= rpm <= FASTEST_RPM and 0 < pwm <= MAX_PWM else (DEFAULT_RPM, DEFAULT_PWM)
