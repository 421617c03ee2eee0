"""Sends the setpoint stream at 50 Hz of the autopilot's time. It never waits for the planner."""

import asyncio
import time

from companion.flight.stream import SetpointStream
from companion.service.statistics import Statistics
from drivers.mavlink.px4.link import Px4Link

PERIOD_S = 0.02


async def stream_setpoints(stream: SetpointStream, px4: Px4Link, statistics: Statistics) -> None:
    """Runs until cancelled."""
    due_s = time.monotonic()
    while True:
        period_s = px4.clock.wall_s(PERIOD_S)
        setpoint, requests = stream.step(px4.clock.now(), px4.status)
        if setpoint is None:
            statistics.silent()
        elif px4.send_setpoint(setpoint):
            statistics.sent(time.monotonic(), period_s)
        for request in requests:
            px4.request(request)
        # Setpoints that were missed are not made up for: a burst of them tells PX4 nothing.
        now_s = time.monotonic()
        due_s = max(due_s + period_s, now_s + period_s / 2)
        await asyncio.sleep(due_s - now_s)
