"""An RPLIDAR on a serial port."""

import time
from contextlib import suppress
from functools import partial

from drivers.data.scan import Scan
from drivers.lidar.errors import LidarError
from drivers.lidar.models import Family
from drivers.lidar.port import Port
from drivers.lidar.serial_lidar import SerialLidar
from drivers.lidar.source import LidarInfo
from drivers.rplidar import handshake, motor
from drivers.rplidar.decoder import Decoder
from drivers.rplidar.modes import ModeChooser, ScanMode
from drivers.rplidar.protocol import AnswerFormat, Opcode, find_stream
from drivers.rplidar.requests import ANSWER_TIMEOUT_S, send
from drivers.rplidar.series import model_name

FAIR_TRIAL_S = 5.0  # a mode that was listened to for this long and gave no scan does not work


class LidarDevice(SerialLidar):
    """Each `start` after a mode has given no scan takes the next best one."""

    family = Family.RPLIDAR
    _chooser: ModeChooser | None = None
    _drive: motor.Drive | None = None
    _on_trial: ScanMode | None = None  # until its first scan
    _listened_s = 0.0

    def read_scan(self, timeout_s: float = 1.0) -> Scan | None:
        scan = super().read_scan(timeout_s)
        if self._on_trial and self._chooser and self._line and self._drive:
            self._listened_s += timeout_s
            if scan:
                self._chooser.works(self._on_trial)
                self._on_trial = None
                motor.confirm_speed(self._line, self._drive)
            elif self._listened_s >= FAIR_TRIAL_S:
                self._chooser.fails(self._on_trial, self._why_silent()[0])
        return scan

    def _start(self, line: Port) -> LidarInfo:
        identity = handshake.identify(line, self._bauds_to_try())
        baud = self._accept_baud(identity.baud if identity else None)
        assert identity
        name, firmware = model_name(identity.model_byte), "{}.{:02d}".format(*identity.firmware)
        warnings = [handshake.restore_health(line)]
        if not identity.is_known:
            name, firmware = self._model.name if self._model else "RPLIDAR", ""
            warnings.append("it does not tell its model")
        elif self._model and self._model.model_byte >> 4 != identity.model_byte >> 4:
            warnings.append(f"lidar.model is {self._model.name} but the device is {name}")
        if self._chooser is None or self._chooser.identity != identity or not self._chooser.has_untried:
            self._chooser = ModeChooser(line, identity, self._mode)
        model_byte = identity.model_byte or (self._model.model_byte if self._model else 0)
        self._drive = motor.choose_drive(line, identity, model_byte >> 4, self._rate_hz)
        mode, answer, first_bytes = self._start_scan(line, self._chooser, self._drive)
        self._on_trial, self._listened_s = mode, 0.0
        warning = "; ".join(filter(None, [*warnings, *self._chooser.warnings(mode, answer)]))
        info = LidarInfo(
            name, firmware, identity.serial_number, baud, mode.name, answer, mode.samples_per_s, warning,
            self._chooser.names,
        )  # fmt: skip
        return self._begin_stream(info, partial(Decoder, answer, prompt=True), first_bytes)

    def _start_scan(self, line: Port, chooser: ModeChooser, drive: motor.Drive) -> tuple[ScanMode, AnswerFormat, bytes]:
        """The format is the one that the device announces, whichever it has listed."""
        for mode in chooser.untried():
            motor.start(line, drive)
            line.receive(0)
            send(line, *mode.request)
            if stream := line.expect(find_stream, ANSWER_TIMEOUT_S):
                return mode, *stream
            chooser.fails(mode, "it ignores the request")
            handshake.stop_scan(line)
        raise LidarError(
            f"the lidar on {self.port} answers, but scans in no mode ({chooser.failures}); "
            "check that its head turns, then unplug it and plug it in again"
        )

    def _stop(self, line: Port) -> None:
        drive, self._drive, self._on_trial = self._drive, None, None
        if drive:
            with suppress(LidarError):
                send(line, Opcode.STOP)
                time.sleep(handshake.STOPPING_S)  # not `line.pause`, which ends at once when cancelled
                motor.stop(line, drive)

    def _forget_device(self) -> None:
        super()._forget_device()
        self._chooser = None
