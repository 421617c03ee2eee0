"""The one way by which the service asks PX4 for a mode or for arming.

The pilot decides on a heartbeat that may be a third of a second old. A failsafe that began meanwhile would take the
request for a takeover, and end. So each request waits for a new heartbeat, and is dropped if that shows a failsafe.
The time in which the two can still cross is one round trip on the link.
"""

import asyncio
from collections.abc import Iterable

from companion.service.journal import logger
from drivers.data.setpoint import Request
from drivers.mavlink.px4.link import Px4Link

HEARTBEAT_PATIENCE_S = 0.1  # then the last one has to do: a Land in the spool-up cannot wait


class RequestGate:
    """Use it on the event loop's thread. It keeps the order of the requests."""

    def __init__(self, px4: Px4Link) -> None:
        self._px4 = px4
        self._waiting: list[Request] = []
        self._timer: asyncio.TimerHandle | None = None

    def send(self, requests: Iterable[Request]) -> None:
        self._waiting += requests
        if self._waiting and self._timer is None:
            patience_s = self._px4.clock.wall_s(HEARTBEAT_PATIENCE_S)
            self._timer = asyncio.get_running_loop().call_later(patience_s, self._release)
            self._px4.on_next_heartbeat(self._release)

    async def drain(self) -> None:
        """Returns once no request waits. Call it before the link is closed."""
        if self._waiting:
            await self._px4.clock.sleep(HEARTBEAT_PATIENCE_S)
            self._release()

    def _release(self) -> None:
        if self._timer:
            self._timer.cancel()
        requests, self._waiting, self._timer = self._waiting, [], None
        status = self._px4.status
        for request in requests:
            if status and status.failsafe:
                logger.warning("Not asking for %s: PX4 has entered a failsafe", request.kind)
            else:
                self._px4.request(request)
