"""Sends the setpoint stream at 50 Hz of the autopilot's time. It never waits for the planner."""

import asyncio
import time

from companion.flight.setpoints.stream import SetpointStream
from companion.service.requests import RequestGate
from companion.service.statistics import Statistics
from drivers.mavlink.px4.link import Px4Link

PERIOD_S = 0.02


async def stream_setpoints(stream: SetpointStream, px4: Px4Link, gate: RequestGate, statistics: Statistics) -> None:
    """Runs until cancelled. It is a chain of timers, because each `asyncio.sleep` takes two turns of the loop."""
    loop = asyncio.get_running_loop()
    failure: asyncio.Future[None] = loop.create_future()

    def step(due_s: float) -> None:
        if failure.done():
            return
        try:
            period_s = px4.clock.wall_s(PERIOD_S)
            _send(stream, px4, gate, statistics, period_s)
            # Setpoints that were missed are not made up for: a burst of them tells PX4 nothing.
            due_s = max(due_s + period_s, loop.time() + period_s / 2)
            loop.call_at(due_s, step, due_s)
        except Exception as error:
            failure.set_exception(error)

    step(loop.time())
    await failure


def _send(stream: SetpointStream, px4: Px4Link, gate: RequestGate, statistics: Statistics, period_s: float) -> None:
    setpoint, requests = stream.step(px4.clock.now(), px4.status)
    if setpoint is None:
        statistics.silent()
    elif px4.send_setpoint(setpoint):
        statistics.sent(time.monotonic(), period_s)
    gate.send(requests)
