"""The ways in which a device may be asked to scan, best first, and what came of each.

Devices list modes that they ignore, list none, or leave figures out. So the list is only the start: after its modes
come the express request of early firmware and the plain scan, which every device knows.
"""

import struct
from typing import NamedTuple

from drivers.lidar.port import Port
from drivers.rplidar.handshake import Identity
from drivers.rplidar.protocol import AnswerFormat, Opcode, Setting
from drivers.rplidar.requests import ask, ask_setting, unpack

MAX_MODES = 16
PLAIN_SAMPLES_PER_S, EXPRESS_SAMPLES_PER_S = 2000.0, 4000.0  # of early devices; the true rate is measured
LEAST_SAMPLES_PER_S, MOST_SAMPLES_PER_S = 500.0, 200_000.0


class ScanMode(NamedTuple):
    name: str
    number: int
    has_checksum: bool
    samples_per_s: float

    @property
    def request(self) -> tuple[Opcode, bytes]:
        return (Opcode.EXPRESS_SCAN, struct.pack("<B4x", self.number)) if self.has_checksum else (Opcode.SCAN, b"")


class ModeChooser:
    def __init__(self, line: Port, identity: Identity, wanted: str | None) -> None:
        """Asks the device. `wanted` is `lidar.mode`."""
        self.identity, self._wanted = identity, wanted
        listed, typical = _listed_modes(line) if identity.has_settings else ([], None)
        self._lists_none = identity.has_settings and not listed
        listed.sort(key=lambda mode: (mode.number == typical, mode.samples_per_s), reverse=True)
        unlisted = [] if any(not mode.has_checksum for mode in listed) else _early_modes(line, identity)
        modes = listed + [mode for mode in unlisted if mode.name not in {each.name for each in listed}]
        self.names = tuple(mode.name for mode in modes)
        self._modes = sorted(modes, key=lambda mode: (not self._is_wanted(mode), not mode.has_checksum))
        self._failed: dict[ScanMode, str] = {}
        self._working: ScanMode | None = None

    @property
    def has_untried(self) -> bool:
        return bool(self.untried())

    @property
    def failures(self) -> str:
        return ", ".join(f"{mode.name}: {cause}" for mode, cause in self._failed.items())

    def untried(self) -> list[ScanMode]:
        return [mode for mode in self._modes if mode not in self._failed]

    def works(self, mode: ScanMode) -> None:
        self._working = mode
        self._failed.pop(mode, None)

    def fails(self, mode: ScanMode, cause: str) -> None:
        """A mode that has given scans is kept: a stalled head or a loose wire is then the likelier cause."""
        if mode != self._working:
            self._failed[mode] = cause

    def warnings(self, mode: ScanMode, answer: AnswerFormat) -> list[str]:
        """What the operator should know of a scan in `mode`."""
        warnings = [f"{failed.name} mode does not work ({cause})" for failed, cause in self._failed.items()]
        if self._lists_none:
            warnings.append("it lists no scan mode that this driver reads")
        if self._wanted and not any(map(self._is_wanted, self._modes)):
            warnings.append(f"lidar.mode is {self._wanted}, but it offers only {', '.join(self.names)}")
        if answer is AnswerFormat.STANDARD:
            warnings.append(f"{mode.name} mode has no checksum, so a damaged range can pass unnoticed")
        return warnings

    def _is_wanted(self, mode: ScanMode) -> bool:
        return mode.name.lower() == (self._wanted or "").lower()


def _listed_modes(line: Port) -> tuple[list[ScanMode], int | None]:
    """Also gives the number of the one that the device recommends."""
    (count,) = unpack("<H", ask_setting(line, Setting.MODE_COUNT)) or (0,)
    if not count:
        return [], None
    (typical,) = unpack("<H", ask_setting(line, Setting.TYPICAL_MODE)) or (None,)
    unanswered: set[Setting] = set()

    def of_mode(setting: Setting, number: int) -> bytes | None:
        """Each question that gets no answer costs seconds, so it is not put again for the next mode."""
        if setting in unanswered or (value := ask_setting(line, setting, number)) is None:
            unanswered.add(setting)
            return None
        return value

    modes = []
    for number in range(min(count, MAX_MODES)):
        (answer_type,) = unpack("<B", of_mode(Setting.MODE_ANSWER, number)) or (None,)
        if answer_type in list(AnswerFormat):
            (time_q8_us,) = unpack("<I", of_mode(Setting.MODE_SAMPLE_TIME, number)) or (0,)
            name = (of_mode(Setting.MODE_NAME, number) or b"").partition(b"\0")[0]
            text = "".join(chr(byte) for byte in name if 32 <= byte < 127) or f"Mode{number}"
            rate = _rate(time_q8_us / 256, EXPRESS_SAMPLES_PER_S)
            modes.append(ScanMode(text, number, answer_type != AnswerFormat.STANDARD, rate))
    return modes, typical


def _early_modes(line: Port, identity: Identity) -> list[ScanMode]:
    if not identity.has_express:
        return [ScanMode("Standard", 0, False, PLAIN_SAMPLES_PER_S)]
    plain_us, express_us = unpack("<HH", ask(line, Opcode.GET_SAMPLE_TIMES)) or (0, 0)
    return [
        ScanMode("Express", 0, True, _rate(express_us, EXPRESS_SAMPLES_PER_S)),
        ScanMode("Standard", 0, False, _rate(plain_us, PLAIN_SAMPLES_PER_S)),
    ]


def _rate(sample_us: float, otherwise: float) -> float:
    is_credible = LEAST_SAMPLES_PER_S * sample_us <= 1e6 <= MOST_SAMPLES_PER_S * sample_us
    return 1e6 / sample_us if is_credible else otherwise
