"""A lidar on the bench: finding it, and keeping its latest scans."""

import time
from collections import deque
from typing import Self

from companion.config.schema import Config
from companion.config.vehicle import Lidar
from companion.service.devices import lidar_of
from drivers.data.scan import Scan
from drivers.lidar.errors import LidarError
from drivers.lidar.feed import LidarFeed
from drivers.lidars import likely_ports, same_port
from drivers.mavlink.address import parse_url

KEPT_SCANS = 64
PATIENCE_S = 20.0  # for a device that has to be tried in several modes
POLL_S = 0.02


def find_port(lidar: Lidar, config: Config | None) -> str:
    """The first likely port on which a lidar answers. The configuration's links are left alone. Raises LidarError."""
    urls = (config.px4.url, config.fleet.url, config.gateway.url) if config else ()
    links = [parse_url(url).address for url in urls if url]
    ports = [port for port in likely_ports() if not any(same_port(port, link) for link in links)]
    if not ports:
        raise LidarError("no lidar's USB adapter is plugged in; plug it in, or name its port, such as /dev/ttyAMA1")
    if len(ports) == 1:
        return ports[0]
    problems = []
    for port in ports:
        device = lidar_of(lidar.model_copy(update={"port": port}))
        try:
            device.start()
        except LidarError as error:
            problems.append(str(error).partition("; ")[0])
        else:
            return port
        finally:
            device.close()
    raise LidarError(f"{', and '.join(problems)}; check the cable and power, and stop the companion service")


class Bench:
    """Use with `with`. The lidar is kept scanning as the service would keep it."""

    def __init__(self, lidar: Lidar) -> None:
        self._scans: deque[Scan] = deque(maxlen=KEPT_SCANS)
        self.feed = LidarFeed(lidar_of(lidar), self._scans.append)

    def __enter__(self) -> Self:
        self.feed.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.feed.stop()

    @property
    def scans(self) -> tuple[Scan, ...]:
        """The latest, oldest first. There are none while the lidar has a problem."""
        return () if self.feed.problem else tuple(self._scans.copy())

    def collect(self, least_scans: int, least_s: float) -> tuple[Scan, ...]:
        """Scans from now on, so many and over so long. Raises LidarError as soon as the device cannot be started."""
        self._scans.clear()
        deadline_s = time.monotonic() + PATIENCE_S
        while len(scans := self.scans) < least_scans or (
            len(scans) < KEPT_SCANS and scans[-1].end_s - scans[0].end_s < least_s
        ):
            if self.feed.cannot_start or time.monotonic() > deadline_s:
                raise LidarError(self.feed.problem or "scans come too seldom; check the lidar's power")
            time.sleep(POLL_S)
        return scans
