"""What the lidars on a serial port have in common: finding the baud rate, and reading their stream into scans."""

import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from typing import ClassVar, Self

from drivers.data.scan import Scan
from drivers.lidar.errors import LidarError, NotFoundError
from drivers.lidar.models import Family, bauds_of, find_model
from drivers.lidar.port import Port
from drivers.lidar.rate import RateGauge
from drivers.lidar.samples import SampleDecoder
from drivers.lidar.source import LidarInfo
from drivers.lidar.turns import TurnAssembler

LUMP_S = 0.02  # an adapter may hold bytes back this long
MAX_WAITING_SCANS = 4


class SerialLidar(ABC):
    """A `ScanSource`. Sample times are on `clock`, which may run faster than real time. Deadlines are in real time."""

    family: ClassVar[Family]

    def __init__(
        self,
        port: str,
        *,
        baud: int | None = None,
        model: str | None = None,
        rate_hz: float = 10.0,
        clock: Callable[[], float] = time.monotonic,
        mode: str | None = None,
    ) -> None:
        self.port = port
        self.cancelled = threading.Event()
        self.tap: Callable[[bytes], object] | None = None  # is given the sample bytes as they were read
        self._baud, self._mode, self._rate_hz, self._clock = baud, mode, rate_hz, clock
        self._model = find_model(model) if model else None
        self._found_baud: int | None = None
        self._line: Port | None = None
        self._info: LidarInfo | None = None
        self._gauge = RateGauge(1.0)
        self._turns: TurnAssembler | None = None
        self._scans: deque[Scan] = deque(maxlen=MAX_WAITING_SCANS)
        self._read_at = (0.0, 0.0)  # real time, and `clock`
        self._wake_s = 0.0
        self._since_scan = (0, 0)  # the bytes and the samples that the assembler had taken at the last scan

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def info(self) -> LidarInfo | None:
        info, share = self._info, self._gauge.bytes_per_s / self._gauge.reported_bytes_per_s
        if info is None or share == 1:
            return info
        measured = info.samples_per_s * share
        wrong = f"it sends about {measured:.0f} samples a second, not {info.samples_per_s:.0f}"
        return replace(info, samples_per_s=measured, warning="; ".join(filter(None, (info.warning, wrong))))

    @property
    def silence(self) -> str:
        cause, remedy = self._why_silent()
        return f"the lidar on {self.port} sends no scans: {cause}; {remedy}"

    def start(self) -> LidarInfo:
        self.close()
        try:
            self._line = Port(self.port, bauds_of(self.family)[0], self.cancelled)
        except LidarError:
            self._forget_device()  # another may be plugged in next
            raise
        try:
            return self._start(self._line)
        except LidarError:
            self.close()
            raise

    def read_scan(self, timeout_s: float = 1.0) -> Scan | None:
        if self._line is None or self._turns is None:
            raise LidarError(f"the lidar on {self.port} has not been started")
        deadline_s = time.monotonic() + timeout_s
        while not self._scans and (left_s := deadline_s - time.monotonic()) > 0:
            self._line.pause(min(max(self._wake_s - time.monotonic(), 0.0), left_s))
            if received := self._line.receive(max(deadline_s - time.monotonic(), 0.0)):
                wanted = self._turns.quiet_s * self._turns.bytes_per_s
                while len(received) < wanted and time.monotonic() < deadline_s and (more := self._line.receive(LUMP_S)):
                    received += more
                self._decode(self._turns, received)
        return self._scans.popleft() if self._scans else None

    def close(self) -> None:
        line, self._line, self._turns = self._line, None, None
        self._scans.clear()
        if line:
            self._stop(line)
            line.close()

    @abstractmethod
    def _start(self, line: Port) -> LidarInfo:
        """Finds the device, starts it, and calls `_begin_stream`."""

    @abstractmethod
    def _stop(self, line: Port) -> None:
        """Never raises."""

    def _forget_device(self) -> None:
        self._found_baud = self._info = None

    def _bauds_to_try(self) -> list[int]:
        """A device that was found before is only sought at its own rate, so that it is back soon after a silence."""
        if self._found_baud:
            return [self._found_baud]
        usual = self._model.baud if self._model and self._model.family is self.family else None
        return list(dict.fromkeys(filter(None, (self._baud, usual, *bauds_of(self.family)))))

    def _accept_baud(self, baud: int | None) -> int:
        """`baud` is where the device was found, if anywhere."""
        if baud is None:
            raise NotFoundError(self.port, self._bauds_to_try())
        if self._baud and baud != self._baud:
            remedy = f"set lidar.baud to {baud}, or remove it"
            raise LidarError(f"the lidar on {self.port} answers at {baud} baud, not {self._baud}; {remedy}")
        self._found_baud = baud
        return baud

    def _begin_stream(self, info: LidarInfo, decoder: Callable[[], SampleDecoder], first_bytes: bytes) -> LidarInfo:
        assert info.answer
        if info != self._info:
            self._gauge = RateGauge(info.samples_per_s * info.answer.packet_bytes / info.answer.packet_samples)
        self._info, self._since_scan = info, (0, 0)
        self._turns = TurnAssembler(info.answer, decoder, self._gauge, info.baud)
        if first_bytes:
            self._decode(self._turns, first_bytes)
        return info

    def _decode(self, turns: TurnAssembler, received: bytes) -> None:
        """Also plans the next read for when the turn ends, since nobody waits for its middle."""
        (wall_before_s, before_s), self._read_at = self._read_at, (time.monotonic(), self._clock())
        wall_s, now_s = self._read_at
        if scans := turns.feed(received, now_s):
            self._scans.extend(scans)
            self._since_scan = turns.taken
        speed = max((now_s - before_s) / max(wall_s - wall_before_s, 1e-6), 1.0)
        self._wake_s = wall_s + turns.quiet_s / speed
        if self.tap:
            self.tap(received)

    def _why_silent(self) -> tuple[str, str]:
        """The cause and the remedy, from what has come since the last scan."""
        taken = self._turns.taken if self._turns else self._since_scan
        new_bytes, new_samples = (now - then for now, then in zip(taken, self._since_scan, strict=True))
        answer = self._info.answer if self._info else None
        if answer is None or new_bytes < self._gauge.bytes_per_s / 2:
            return "nothing comes", "check that its head turns, and that it has 5 V under load"
        if new_samples < new_bytes / answer.packet_bytes * answer.packet_samples / 2:
            return "what comes is not valid samples", "check the cable, and keep it away from the motors' wires"
        return "its angle does not advance", "check that its head turns freely"
