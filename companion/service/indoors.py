"""Flight without satellites: runs the lidar odometry, and gives PX4 an origin.

The odometry has a thread and an inbox of its own. It runs whoever flies, and whether or not the planner does.
"""

from math import inf

from companion.config.schema import Config
from companion.perception.odometry.odometer import Odometer
from companion.service.devices import Devices
from companion.service.inbox import Inbox
from companion.service.journal import logger
from companion.service.systemd import Notifier
from companion.service.worker import Worker
from drivers.data.geodesy import to_global
from drivers.data.odometry import Odometry
from drivers.data.pose import GeoPoint, Pose
from drivers.data.scan import Scan
from drivers.data.status import AutopilotStatus
from drivers.mavlink.px4.aiding import Aiding

IDLE_PERIOD_S = 0.2
ORIGIN_EVERY_S = 1.0
APART_M, ROW = 1000.0, 16  # vehicles that share no frame are put on a grid, out of each other's range


def start_place(config: Config) -> GeoPoint:
    """Where the vehicle is taken to stand as PX4 starts. The floor is at sea level."""
    row, column = divmod(config.id, ROW)
    north_m, east_m = config.indoors.start_m or (APART_M * row, APART_M * column)
    return to_global(GeoPoint(*config.indoors.origin_deg), north_m, east_m)


class IndoorLoop:
    def __init__(self, devices: Devices, inbox: Inbox, notifier: Notifier) -> None:
        self.odometry: Odometry | None = None  # the newest
        self._config, self._px4, self._inbox, self._notifier = devices.config, devices.px4, inbox, notifier
        self._aiding = Aiding(devices.px4, self._config.odometry.enabled)
        self._odometer = Odometer(self._config)
        self._worker = Worker(self._measure, "odometry")
        self._origin_s = -inf
        self._has_failed = False

    async def run(self) -> None:
        """Runs until cancelled."""
        while True:
            scan, poses = await self._inbox.take(self._px4.clock.wall_s(IDLE_PERIOD_S))
            if self._config.odometry.enabled:
                await self._aid(scan, poses)
            if self._config.indoors.no_satellites:
                self._set_origin()

    async def _aid(self, scan: Scan | None, poses: tuple[Pose, ...]) -> None:
        status = self._px4.status
        try:
            result = await self._worker.submit((scan, poses, status))
        except Exception:  # the flight core sees that the odometry is silent, and it begins again
            if not self._has_failed:
                logger.exception("The lidar odometry raised an exception")
            self._has_failed, self._odometer = True, Odometer(self._config)
            return
        if result is None:
            return
        self.odometry, measured = result
        if measured:
            self._aiding.send(self.odometry.fix)
            if status and status.in_air and not (status.estimate and status.estimate.by_satellites):
                self._notifier.watchdog()  # a restart for a stalled planner would take PX4's position away

    def _measure(
        self, inputs: tuple[Scan | None, tuple[Pose, ...], AutopilotStatus | None]
    ) -> tuple[Odometry, bool] | None:
        scan, poses, status = inputs
        for pose in poses:
            self._odometer.add_pose(pose)
        return self._odometer.measure(scan, status) if scan else None

    def _set_origin(self) -> None:
        """Only once PX4 has a position in its local frame, which it keeps when it gets an origin."""
        status, pose, now_s = self._px4.status, self._px4.pose, self._px4.clock.now()
        if not (status and pose and status.estimate and status.estimate.valid) or status.armed or status.origin:
            self._origin_s = now_s
        elif now_s - self._origin_s >= ORIGIN_EVERY_S:
            self._origin_s = now_s
            origin = to_global(start_place(self._config), -pose.north_m, -pose.east_m, -pose.down_m)
            logger.info("Setting PX4's origin to %.7f, %.7f", *origin[:2])
            self._aiding.set_origin(origin)
