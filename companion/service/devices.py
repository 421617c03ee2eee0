"""The autopilot, the lidar and the fleet link, opened together. Each keeps trying while its device is missing."""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack
from typing import Self

from companion.config.schema import Config
from companion.config.vehicle import Lidar
from companion.service.instance import claim_devices
from drivers.data.pose import Pose
from drivers.data.scan import Scan
from drivers.fleet.link import FleetLink
from drivers.lidar.feed import LidarFeed
from drivers.lidar.source import ScanSource
from drivers.lidars import make_lidar
from drivers.mavlink.px4.link import Px4Link

RECENT_SCANS = 9


def lidar_of(
    lidar: Lidar, clock: Callable[[], float] = time.monotonic, heading_rad: Callable[[], float | None] = lambda: 0.0
) -> ScanSource:
    settings = lidar.model_dump(include={"port", "model", "baud", "mode", "rate_hz", "delay_s"})
    return make_lidar(**settings, clock=clock, heading_rad=heading_rad)


class Devices:
    """Make and use it on the event loop's thread, where the callbacks run too.

    Entering raises InputError if another of our processes has the link or the lidar.
    """

    def __init__(
        self,
        config: Config,
        key: bytes | None,
        on_pose: Callable[[Pose], None] | None = None,
        on_scan: Callable[[Scan], None] | None = None,
    ) -> None:
        self.config = config
        self.px4 = Px4Link(config.px4.url, system_id=config.px4.system_id, on_pose=on_pose)
        self.px4.min_pose_rate_hz = config.flight.min_pose_rate_hz
        self.clock = self.px4.clock
        fleet, loop = config.fleet, asyncio.get_running_loop()
        device = lidar_of(config.lidar, self.clock.now, lambda: pose.yaw_rad if (pose := self.px4.pose) else None)
        self.lidar = LidarFeed(device, lambda scan: loop.call_soon_threadsafe(self._take_scan, scan))
        self.recent_scans: deque[Scan] = deque(maxlen=RECENT_SCANS)
        self.fleet: FleetLink | None = None
        if fleet.url:
            capacity = fleet.capacity_bytes_per_s
            self.fleet = FleetLink(config.id, fleet.url, key, clock=self.clock.now, capacity_bytes_per_s=capacity)
        self._on_scan = on_scan

    async def __aenter__(self) -> Self:
        with ExitStack() as stack:
            stack.enter_context(claim_devices(self.config))
            self.lidar.start()
            stack.callback(self.lidar.stop)
            self.px4.open(keep_trying=True)
            stack.callback(self.px4.close)
            if self.fleet:
                await self.fleet.open()
                stack.callback(self.fleet.close)
            self._opened = stack.pop_all()
        return self

    async def __aexit__(self, *_: object) -> None:
        self._opened.close()

    def _take_scan(self, scan: Scan) -> None:
        self.recent_scans.append(scan)
        if self._on_scan:
            self._on_scan(scan)
