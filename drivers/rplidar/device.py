"""An RPLIDAR on a serial port. Calls block, each for a bounded time; use one thread, except for `cancelled`."""

import struct
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Self

from drivers.data.scan import Scan
from drivers.rplidar import handshake
from drivers.rplidar.errors import LidarError
from drivers.rplidar.line import Line
from drivers.rplidar.models import BAUDS, Motor, find_model, model_name
from drivers.rplidar.protocol import AnswerFormat, Opcode, find_stream
from drivers.rplidar.turns import TurnAssembler

SPIN_UP_TIMEOUT_S = 6.0  # a device holds its samples back until its head turns steadily
BATCH_S = 0.01  # decoding costs by the call, not by the byte, so gather at least this much
LUMP_S = 0.02  # an adapter may hold bytes back this long, so the end of a turn is worth one more wait
MAX_WAITING_SCANS = 4


@dataclass(frozen=True)
class LidarInfo:
    model: str
    firmware: str
    serial_number: str
    baud: int
    mode: str
    answer: AnswerFormat
    samples_per_s: float
    warning: str = ""


class LidarDevice:
    """Sample times are on `clock`, which may run faster than real time. Deadlines are in real time."""

    def __init__(
        self,
        port: str,
        *,
        baud: int | None = None,
        model: str | None = None,
        rate_hz: float = 10.0,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.port = port
        self.cancelled = threading.Event()  # set it to end a call in another thread with LidarError
        self._baud = baud
        self._model = find_model(model) if model else None
        self._rate_hz = rate_hz
        self._clock = clock
        self._found_baud: int | None = None
        self._line: Line | None = None
        self._motor: Motor | None = None
        self._turns: TurnAssembler | None = None
        self._scans: deque[Scan] = deque(maxlen=MAX_WAITING_SCANS)
        self._read_at = (0.0, 0.0)  # real time, and `clock`
        self._wake_s = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def start(self) -> LidarInfo:
        """Opens the port and starts scanning, from whatever state the device is in. Raises LidarError."""
        self.close()
        likely_baud = self._baud or self._found_baud or (self._model.baud if self._model else BAUDS[0])
        try:
            self._line = Line(self.port, likely_baud, self.cancelled)
        except LidarError:
            self._found_baud = None  # another model may be plugged in next
            raise
        try:
            return self._start_scan(self._line, self._identify(self._line, likely_baud))
        except LidarError:
            self.close()
            raise

    def read_scan(self, timeout_s: float = 1.0) -> Scan | None:
        """The next whole turn, or None if none ends within `timeout_s`. Raises LidarError once unplugged."""
        if self._line is None or self._turns is None:
            raise LidarError(f"the lidar on {self.port} has not been started")
        deadline_s = time.monotonic() + timeout_s
        while not self._scans and (left_s := deadline_s - time.monotonic()) > 0:
            self._line.pause(min(max(self._wake_s - time.monotonic(), 0.0), left_s))
            if received := self._line.receive(max(deadline_s - time.monotonic(), 0.0)):
                short_s = max(BATCH_S, self._turns.quiet_s) - len(received) / self._turns.bytes_per_s
                if short_s > 0:
                    self._line.pause(min(short_s, BATCH_S))
                    received += self._line.receive(LUMP_S)
                self._decode(self._turns, received)
        return self._scans.popleft() if self._scans else None

    def _decode(self, turns: TurnAssembler, received: bytes) -> None:
        """Also plans the next read for just after the turn ends, since nobody waits for its middle."""
        (wall_before_s, before_s), self._read_at = self._read_at, (time.monotonic(), self._clock())
        wall_s, now_s = self._read_at
        self._scans.extend(turns.feed(received, now_s))
        speed = max((now_s - before_s) / max(wall_s - wall_before_s, 1e-6), 1.0)
        self._wake_s = wall_s + (turns.quiet_s + BATCH_S / 2 if turns.quiet_s else 0.0) / speed

    def close(self) -> None:
        """Stops the scan and the motor, if the device still listens. Never raises."""
        line, motor = self._line, self._motor
        self._line = self._motor = self._turns = None
        self._scans.clear()
        if line and motor:
            with suppress(LidarError):
                line.send(Opcode.STOP)
                time.sleep(handshake.SETTLE_S)
                handshake.stop_motor(line, motor)
        if line:
            line.close()

    def _identify(self, line: Line, likely_baud: int) -> handshake.Identity:
        # A device that was found before is only asked at its own rate, so that it is back soon after a silence.
        others = [] if self._found_baud else [baud for baud in BAUDS if baud != likely_baud]
        # The second try is for a device that took noise, or requests at a wrong rate, for the start of a request.
        identity = handshake.identify(line, [baud for baud in (likely_baud, *others) for _ in range(2)])
        if identity is None:
            tried = ", ".join(str(baud) for baud in (likely_baud, *others))
            raise LidarError(f"no lidar answers on {self.port} at {tried} baud; check lidar.port, the cable and power")
        if self._baud and identity.baud != self._baud:
            raise LidarError(
                f"the lidar on {self.port} answers at {identity.baud} baud, not {self._baud}; "
                f"set lidar.baud to {identity.baud}, or remove it"
            )
        self._found_baud = identity.baud
        return identity

    def _start_scan(self, line: Line, identity: handshake.Identity) -> LidarInfo:
        name = model_name(identity.model_byte)
        warnings = [handshake.restore_health(line)]
        if self._model and self._model.model_byte >> 4 != identity.model_byte >> 4:
            warnings.append(f"lidar.model is {self._model.name} but the device is {name}")
        mode = handshake.choose_mode(line, identity)
        self._motor = handshake.start_motor(line, identity, self._rate_hz)
        if mode.answer is AnswerFormat.STANDARD:
            line.send(Opcode.SCAN)
        else:
            line.send(Opcode.EXPRESS_SCAN, struct.pack("<B4x", mode.number))
        stream = line.expect(find_stream, SPIN_UP_TIMEOUT_S)
        if stream is None:
            raise LidarError(f"the lidar on {self.port} does not start its scan; check that it has 5 V under load")
        answer, first_bytes = stream
        self._turns = TurnAssembler(answer, mode.samples_per_s, identity.baud)
        if first_bytes:
            self._scans.extend(self._turns.feed(first_bytes, self._clock()))
        firmware = "{}.{:02d}".format(*identity.firmware)
        warning = "; ".join(filter(None, warnings))
        return LidarInfo(
            name, firmware, identity.serial_number, identity.baud, mode.name, answer, mode.samples_per_s, warning
        )
