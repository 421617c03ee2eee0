"""What the two ways of receiving scans have in common."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable

from drivers.data.scan import Scan
from drivers.lidar.errors import LidarError
from drivers.lidar.port import WAKE_PERIOD_S
from drivers.lidar.source import LidarInfo

REMEMBERED_S = 5.0  # a refused message is told of for this long


class ScanReceiver(ABC):
    """A `ScanSource`. A scan is dated by its arrival on `clock`, less `delay_s`. A backlog is dropped."""

    def __init__(self, port: str, model: str, delay_s: float, clock: Callable[[], float]) -> None:
        self.port = port
        self.cancelled = threading.Event()
        self._model, self._delay_s, self._clock = model, delay_s, clock
        self._refusal, self._refused_s = "", 0.0
        self._is_open = False

    @property
    def info(self) -> LidarInfo:
        refusal = self._recent_refusal()
        return LidarInfo(self._model, warning=refusal and f"some messages are refused: {refusal}")

    @property
    def silence(self) -> str:
        if refusal := self._recent_refusal():
            return f"the scans on {self.port} are refused: {refusal}; mend their sender, as docs/lidar.md describes"
        return f"no scan arrives on {self.port}; start the program that sends them, and check its address"

    def start(self) -> LidarInfo:
        """It stays open through a silence, so that a sender need not connect again."""
        if not self._is_open:
            self._open()
            self._is_open = True
        return self.info

    def read_scan(self, timeout_s: float = 1.0) -> Scan | None:
        if not self._is_open:
            raise LidarError(f"{self.port} has not been opened")
        deadline_s = time.monotonic() + timeout_s
        while not self.cancelled.is_set():
            scan = self._receive(min(max(deadline_s - time.monotonic(), 0.0), WAKE_PERIOD_S))
            if scan or time.monotonic() >= deadline_s:
                return scan
        raise LidarError("the lidar was stopped")

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._close()

    def _measured_s(self) -> float:
        return self._clock() - self._delay_s

    def _refuse(self, cause: object) -> None:
        self._refusal, self._refused_s = str(cause).replace(";", ","), time.monotonic()

    def _recent_refusal(self) -> str:
        return self._refusal if time.monotonic() - self._refused_s < REMEMBERED_S else ""

    @abstractmethod
    def _open(self) -> None:
        """Raises LidarError."""

    @abstractmethod
    def _receive(self, timeout_s: float) -> Scan | None: ...

    @abstractmethod
    def _close(self) -> None: ...
