"""The one protocol behind which every kind of lidar stands."""

import threading
from dataclasses import dataclass
from typing import Protocol

from drivers.data.scan import Scan
from drivers.lidar.samples import PacketFormat


@dataclass(frozen=True)
class LidarInfo:
    """What a device does not tell is empty or zero."""

    model: str
    firmware: str = ""
    serial_number: str = ""
    baud: int = 0
    mode: str = ""
    answer: PacketFormat | None = None
    samples_per_s: float = 0.0
    warning: str = ""
    modes: tuple[str, ...] = ()  # that `lidar.mode` may name

    def describe(self) -> str:
        told = (
            self.model,
            self.firmware and f"firmware {self.firmware}",
            f"{self.baud} baud" if self.baud else "",
            self.mode and f"{self.mode} mode",
        )
        return ", ".join(filter(None, told))


class ScanSource(Protocol):
    """Calls block, each for a bounded time. Use one thread, except for `cancelled`."""

    port: str
    cancelled: threading.Event  # set it to end a call in another thread with LidarError

    @property
    def info(self) -> LidarInfo | None:
        """As `start` gave it, with what has been measured since."""

    @property
    def silence(self) -> str:
        """Why no scan may be coming, as "cause; remedy"."""

    def start(self) -> LidarInfo:
        """Starts scanning, from whatever state the device is in. Raises LidarError."""

    def read_scan(self, timeout_s: float = 1.0) -> Scan | None:
        """The next scan, or None if none comes within `timeout_s`. Raises LidarError once the device is gone."""

    def close(self) -> None:
        """Never raises."""
