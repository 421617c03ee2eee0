"""A thread that keeps a lidar scanning: it restarts one that falls silent and reopens one that was unplugged."""

import threading
import time
from collections.abc import Callable

from drivers.data.scan import Scan
from drivers.lidar.errors import LidarError
from drivers.lidar.source import LidarInfo, ScanSource

SPIN_UP_TIMEOUT_S = 6.0  # a device holds its samples back until its head turns steadily
RETRY_S = 0.3
STOP_TIMEOUT_S = 3.0


class LidarFeed:
    """Calls `on_scan` on its own thread. Any query would end the scan, so silence is the only sign of a fault."""

    def __init__(self, device: ScanSource, on_scan: Callable[[Scan], object], restart_after_s: float = 2.5) -> None:
        self.info: LidarInfo | None = None
        self.problem = "the lidar is starting"  # empty while scans arrive
        self.cannot_start = False  # it is still tried again
        self._device = device
        self._on_scan = on_scan
        self._restart_after_s = restart_after_s
        self._thread = threading.Thread(target=self._run, name="lidar", daemon=True)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """Stops the device and waits, for a bounded time, until its port is closed."""
        self._device.cancelled.set()
        if self._thread.is_alive():
            self._thread.join(STOP_TIMEOUT_S)

    def _run(self) -> None:
        try:
            while not self._device.cancelled.is_set():
                try:
                    self.info, self.cannot_start = self._device.start(), False
                    self._deliver_until_silent()
                except LidarError as error:
                    self.problem, self.cannot_start = str(error), True
                    self._device.close()
                    self._device.cancelled.wait(RETRY_S)
        finally:
            self.problem = "the lidar's reader has stopped; restart the service"
            self._device.close()

    def _deliver_until_silent(self) -> None:
        deadline_s = time.monotonic() + SPIN_UP_TIMEOUT_S
        while True:
            if scan := self._device.read_scan(self._restart_after_s / 2):
                self.problem, self.info = "", self._device.info
                deadline_s = time.monotonic() + self._restart_after_s
                self._on_scan(scan)
                continue
            self.problem = self._device.silence
            if time.monotonic() >= deadline_s:
                return
