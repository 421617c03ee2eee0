"""What has arrived for the next tick. It is bounded and keeps the newest, however long the planner stays away."""

import asyncio
from collections import deque

from drivers.data.pose import Pose
from drivers.data.scan import Scan

WAITING_POSES = 100


class Inbox:
    def __init__(self) -> None:
        self._poses: deque[Pose] = deque(maxlen=WAITING_POSES)
        self._scan: Scan | None = None
        self._wake = asyncio.Event()

    def add_pose(self, pose: Pose) -> None:
        self._poses.append(pose)

    def add_scan(self, scan: Scan) -> None:
        self._scan = scan
        self._wake.set()

    async def take(self, patience_s: float) -> tuple[Scan | None, tuple[Pose, ...]]:
        """The newest scan and the poses, as soon as there is a scan or after `patience_s` of wall time."""
        timer = asyncio.get_running_loop().call_later(patience_s, self._wake.set)
        try:
            await self._wake.wait()
        finally:
            timer.cancel()
        scan, poses = self._scan, tuple(self._poses)
        self._scan = None
        self._wake.clear()
        self._poses.clear()
        return scan, poses
