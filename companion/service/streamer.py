"""Sends the setpoint stream: at once when a plan comes, and from then on at 50 Hz of the autopilot's time.

A plan must not start before a setpoint that has already gone out, or the stream refuses it. So a setpoint that falls
due about when the coming plan starts waits for that plan, but only briefly. No other one waits for the planner.
"""

import asyncio
import time
from math import inf

from companion.flight.setpoints.stream import SetpointStream
from companion.service.requests import RequestGate
from companion.service.statistics import Statistics
from drivers.mavlink.px4.link import Px4Link

PERIOD_S = 0.02
WAITS_BEFORE_S, WAITS_AFTER_S = 0.01, 0.03  # a plan's start. So a tick that hangs costs one gap of at most 60 ms


class Streamer:
    """It is a chain of timers, because each `asyncio.sleep` takes two turns of the loop."""

    def __init__(self, stream: SetpointStream, px4: Px4Link, gate: RequestGate, statistics: Statistics) -> None:
        self._stream, self._px4, self._gate, self._statistics = stream, px4, gate, statistics
        self._loop = asyncio.get_running_loop()
        self._failure: asyncio.Future[None] = self._loop.create_future()
        self._timer: asyncio.TimerHandle | None = None
        self._awaited_s = -inf
        self._is_waiting = False

    async def run(self) -> None:
        """Runs until cancelled."""
        self._step(self._loop.time())
        await self._failure

    def expect_plan(self, start_s: float) -> None:
        """A tick has begun whose changes start then."""
        self._awaited_s = start_s

    def tick_ended(self, planned: bool) -> None:
        """Call it once the stream has been offered what the tick gave."""
        self._awaited_s = -inf
        if self._timer and (planned or self._is_waiting):
            self._timer.cancel()
            self._step(self._loop.time())

    def _step(self, due_s: float) -> None:
        if self._failure.done():
            return
        try:
            clock = self._px4.clock
            now_s, period_s = clock.now(), clock.wall_s(PERIOD_S)
            self._is_waiting = not self._is_waiting and -WAITS_BEFORE_S < now_s - self._awaited_s < WAITS_AFTER_S
            if self._is_waiting:
                due_s = self._loop.time() + clock.wall_s(self._awaited_s + WAITS_AFTER_S - now_s)
            else:
                self._send(now_s, period_s)
                # Setpoints that were missed are not made up for: a burst of them tells PX4 nothing.
                due_s = max(due_s + period_s, self._loop.time() + period_s / 2)
            self._timer = self._loop.call_at(due_s, self._step, due_s)
        except Exception as error:
            self._failure.set_exception(error)

    def _send(self, now_s: float, period_s: float) -> None:
        setpoint, requests = self._stream.step(now_s, self._px4.status)
        if setpoint is None:
            self._statistics.silent()
        elif self._px4.send_setpoint(setpoint):
            self._statistics.sent(time.monotonic(), period_s)
        if requests:
            self._gate.send(requests)
