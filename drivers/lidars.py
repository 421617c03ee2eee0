"""Choosing the driver for a lidar, and finding one whose port or family is not known."""

import threading
import time
from collections.abc import Callable
from pathlib import Path

from serial.tools.list_ports import comports

from drivers.data.scan import Scan
from drivers.external.local_socket import SocketScans
from drivers.external.obstacle_distance import MavlinkScans
from drivers.ldrobot.device import LdrobotDevice
from drivers.lidar.errors import LidarError, NotFoundError
from drivers.lidar.models import UDEV_PORTS, Family, find_model
from drivers.lidar.serial_lidar import SerialLidar
from drivers.lidar.source import LidarInfo, ScanSource
from drivers.rplidar.device import LidarDevice

ADAPTER_VENDORS = (0x10C4, 0x1A86)  # Silicon Labs and WCH, who make the chips of the lidars' USB adapters


class AnySerialLidar:
    """A `ScanSource` that tries each family, beginning with that of `model`, and keeps to the one that it finds."""

    def __init__(self, port: str, devices: list[SerialLidar]) -> None:
        self.port = port
        self.cancelled = threading.Event()
        self.device = devices[0]
        self._devices = devices
        self._is_found = False
        for device in devices:
            device.cancelled = self.cancelled

    @property
    def info(self) -> LidarInfo | None:
        return self.device.info

    @property
    def silence(self) -> str:
        return self.device.silence

    def start(self) -> LidarInfo:
        self.close()
        tried: list[int] = []
        devices = [self.device] if self._is_found else self._devices
        for device in devices:
            self.device = device
            try:
                info = self.device.start()
            except NotFoundError as error:
                tried += error.bauds
            except LidarError:
                self._is_found = self.device.info is not None  # it forgets a device that was unplugged
                raise
            else:
                self._is_found = True
                return info
        raise NotFoundError(self.port, sorted(set(tried)))

    def read_scan(self, timeout_s: float = 1.0) -> Scan | None:
        return self.device.read_scan(timeout_s)

    def close(self) -> None:
        self.device.close()


def make_lidar(
    port: str,
    *,
    model: str | None = None,
    baud: int | None = None,
    mode: str | None = None,
    rate_hz: float = 10.0,
    delay_s: float = 0.0,
    clock: Callable[[], float] = time.monotonic,
    heading_rad: Callable[[], float | None] = lambda: 0.0,
) -> ScanSource:
    """Not yet started. The arguments are the keys of the configuration's `lidar`."""
    family = find_model(model).family if model else Family.LDROBOT  # first, since listening is quick and does no harm
    if family is Family.SOCKET:
        return SocketScans(port, delay_s, clock)
    if family is Family.MAVLINK:
        return MavlinkScans(port, rate_hz, delay_s, clock, heading_rad)
    kinds: list[type[SerialLidar]] = [LidarDevice, LdrobotDevice]
    kinds.sort(key=lambda kind: kind.family is not family)
    return AnySerialLidar(
        port, [kind(port, baud=baud, model=model, rate_hz=rate_hz, clock=clock, mode=mode) for kind in kinds]
    )


def likely_ports() -> list[str]:
    """Where a lidar may be plugged in, each device once. A bare UART is left out: PX4 is more likely to be on it."""
    adapters = sorted(port.device for port in comports() if port.vid in ADAPTER_VENDORS)
    names = [name for name in (*UDEV_PORTS.values(), *adapters) if Path(name).exists()]
    return [name for index, name in enumerate(names) if not any(same_port(name, other) for other in names[:index])]


def same_port(one: str, other: str) -> bool:
    return Path(one).resolve() == Path(other).resolve()
