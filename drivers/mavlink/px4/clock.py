"""The autopilot's clock, read from this side of the link.

A time stamp that has arrived is a lower bound on the autopilot's time. The answer to a TIMESYNC request is an upper
bound on it at the moment the request left. The estimate runs at the measured rate between the two. So telemetry that
queued on the way shows its true age, while a simulator that runs fast, slow or in fits is followed.

Invariant: `now` never goes back, also over a reboot of the autopilot.
"""

import asyncio
import threading
import time
from collections import deque
from collections.abc import Callable
from statistics import median
from typing import NamedTuple

IMPLAUSIBLE_S = 10.0  # a stamp this far from the estimate is of another boot
LEAD_PATIENCE_S = 1.0  # answers must say "later" for this long; a burst of them only shows a stalled uplink
PROMPT_S = 0.05
REAL_TIME_TOLERANCE = 0.01
RATE_SAMPLES = 16


class _Line(NamedTuple):
    wall_s: float
    time_s: float
    rate: float

    def at(self, wall_s: float) -> float:
        return self.time_s + self.rate * (wall_s - self.wall_s)


class _Exchange(NamedTuple):
    sent_s: float
    boot_s: float
    round_trip_s: float


class AutopilotClock:
    """Seconds since the autopilot's first boot that we saw. It may be read from any thread."""

    def __init__(self, wall: Callable[[], float] = time.monotonic) -> None:
        self.wall = wall
        self.reboots = 0
        self.answered_s: float | None = None  # when TIMESYNC was last answered
        self._line = _Line(wall(), 0.0, 1.0)
        self._lock = threading.Lock()
        self._read_s = 0.0
        self._offset_s: float | None = None
        self._newest: tuple[float, float] | None = None  # the latest stamp: when it came, what it said
        self._exchanges: deque[_Exchange] = deque(maxlen=RATE_SAMPLES)
        self._leads: deque[tuple[float, float]] = deque(maxlen=1000)

    @property
    def rate(self) -> float:
        """Autopilot seconds in a wall second: 1 on an aircraft."""
        return self._line.rate

    def now(self) -> float:
        with self._lock:
            self._read_s = max(self._read_s, self._line.at(self.wall()))
            return self._read_s

    def wall_s(self, duration_s: float) -> float:
        return duration_s / self.rate

    async def sleep(self, duration_s: float) -> None:
        await asyncio.sleep(self.wall_s(duration_s))

    def boot_s(self, time_s: float) -> float:
        """`time_s` as the autopilot counts it."""
        return max(0.0, time_s - (self._offset_s or 0.0))

    def stamp(self, boot_s: float) -> float | None:
        """Takes in a time stamp that just arrived and gives it on this clock; None if it cannot be true."""
        wall_s = self.wall()
        time_s, expected_s = self._translate(boot_s), self._line.at(wall_s)
        if self.answered_s is not None and time_s > expected_s + IMPLAUSIBLE_S:
            return None
        if time_s > expected_s:
            self._line = _Line(wall_s, time_s, self.rate)
        if self._newest is None or time_s > self._newest[1]:
            self._newest = wall_s, time_s
        return time_s

    def answer(self, sent_s: float, boot_s: float) -> None:
        """Takes in the autopilot's answer to the TIMESYNC request that left at wall time `sent_s`."""
        wall_s = self.wall()
        last = self._exchanges[-1] if self._exchanges else None
        if last and sent_s <= last.sent_s:
            return
        if (last and boot_s < last.boot_s) or self._translate(boot_s) < self._line.at(sent_s) - IMPLAUSIBLE_S:
            self._restart(sent_s, boot_s)
        self._exchanges.append(_Exchange(sent_s, boot_s, wall_s - sent_s))
        rate, time_s = self._measure_rate(), self._translate(boot_s)
        least_s = max(time_s, _Line(*self._newest, rate).at(wall_s)) if self._newest else time_s
        most_s = time_s + rate * (wall_s - sent_s)
        estimate_s = max(min(self._line.at(wall_s), most_s), min(least_s, most_s))
        self._line = _Line(wall_s, estimate_s + self._lasting_lead_s(wall_s, most_s - estimate_s), rate)
        self.answered_s = self.now()

    def _translate(self, boot_s: float) -> float:
        if self._offset_s is None:
            self._offset_s = max(0.0, self.now() - boot_s)
        return boot_s + self._offset_s

    def _restart(self, sent_s: float, boot_s: float) -> None:
        self.reboots += 1
        self._offset_s = self._line.at(sent_s) - boot_s
        self._newest = None
        self._exchanges.clear()
        self._leads.clear()

    def _measure_rate(self) -> float:
        quickest_s = min(exchange.round_trip_s for exchange in self._exchanges)
        prompt = [exchange for exchange in self._exchanges if exchange.round_trip_s <= quickest_s + PROMPT_S]
        if len(prompt) < 4:
            return self.rate
        pairs = zip(prompt, prompt[len(prompt) // 2 :], strict=False)
        rate = median((late.boot_s - early.boot_s) / (late.sent_s - early.sent_s) for early, late in pairs)
        return 1.0 if abs(rate - 1) < REAL_TIME_TOLERANCE else min(max(rate, 0.05), 100.0)

    def _lasting_lead_s(self, wall_s: float, lead_s: float) -> float:
        """How far every recent answer was ahead of the estimate: a delay that the stamps alone cannot show."""
        self._leads.append((wall_s, lead_s))
        while len(self._leads) > 1 and wall_s - self._leads[1][0] >= LEAD_PATIENCE_S:
            self._leads.popleft()
        if wall_s - self._leads[0][0] < LEAD_PATIENCE_S:
            return 0.0
        lasting_s = min(lead for _, lead in self._leads)
        if lasting_s > 0:
            self._leads.clear()
        return lasting_s
