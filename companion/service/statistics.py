"""How well the service keeps time and what it costs, in wall time and bounded memory."""

import json
import math
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from companion.config.schema import Config

BIN_RATIO = 1.02  # so a quantile is right to 1%
SHORTEST_S = 1e-6
_BIN_WIDTH = math.log(BIN_RATIO)


class Durations:
    """A histogram with logarithmic bins."""

    def __init__(self) -> None:
        self._bins: Counter[int] = Counter()
        self._worst_s = 0.0

    def add(self, duration_s: float) -> None:
        self._bins[round(math.log(max(duration_s, SHORTEST_S)) / _BIN_WIDTH)] += 1
        self._worst_s = max(self._worst_s, duration_s)

    def summary_ms(self) -> dict[str, float | None]:
        shares = {"median": 0.5, "p99": 0.99, "worst": 1.0}
        return {"count": self._bins.total()} | {name: self._quantile_ms(share) for name, share in shares.items()}

    def _quantile_ms(self, share: float) -> float | None:
        left = share * self._bins.total()
        for index in sorted(self._bins):
            left -= self._bins[index]
            if left <= 0:
                return round(1000 * (self._worst_s if share == 1 else min(BIN_RATIO**index, self._worst_s)), 3)
        return None


class Statistics:
    """Counts only the time in which setpoints flow. Times are `time.monotonic()` readings."""

    def __init__(self) -> None:
        self._latency, self._gaps, self._jitter, self._ticks = Durations(), Durations(), Durations(), Durations()
        self._streamed_s, self._late_plans = 0.0, 0
        self._processor_s = 0.0
        self._processor_since_s = 0.0
        self._sent_s: float | None = None
        self._scanned_s: float | None = None

    def ticked(self, duration_s: float, scanned_s: float | None, late: bool = False) -> None:
        """A tick ended. If it gave the stream a plan, `scanned_s` is when that plan's last sample was measured. If the
        stream refused its plan, it was `late`."""
        if self._sent_s is not None:
            self._late_plans += late
            self._ticks.add(duration_s)
            if self._scanned_s is None:
                self._scanned_s = scanned_s

    def sent(self, now_s: float, period_s: float) -> None:
        """A setpoint went out; they are due at most `period_s` apart."""
        if self._sent_s is None:
            self._processor_since_s = time.process_time()
        else:
            gap_s = now_s - self._sent_s
            self._gaps.add(gap_s)
            self._jitter.add(gap_s - period_s)
            self._streamed_s += gap_s
        if self._scanned_s is not None:
            self._latency.add(now_s - self._scanned_s)
        self._sent_s, self._scanned_s = now_s, None

    def silent(self) -> None:
        """The stream has nothing to send, which is no gap."""
        if self._sent_s is not None:
            self._processor_s += time.process_time() - self._processor_since_s
        self._sent_s = self._scanned_s = None

    def summary(self) -> dict[str, Any]:
        """For the end of the run."""
        self.silent()
        return {
            "streamed_s": round(self._streamed_s, 3),
            "processor_share": round(self._processor_s / self._streamed_s, 4) if self._streamed_s else None,
            "peak_memory_mb": _peak_memory_mb(),
            "scan_to_setpoint_ms": self._latency.summary_ms(),
            "setpoint_gap_ms": self._gaps.summary_ms(),
            "setpoint_jitter_ms": self._jitter.summary_ms(),
            "tick_ms": self._ticks.summary_ms(),
            "late_plans": self._late_plans,
        }


def _peak_memory_mb() -> float | None:
    # getrusage would also count the parent's memory from before the exec.
    with suppress(OSError):
        for line in Path("/proc/self/status").read_text().splitlines():
            if line.startswith("VmHWM:"):
                return round(int(line.split()[1]) * 1024 / 1e6, 1)
    return None


def _path(config: Config) -> Path:
    if config.log.directory is None:
        raise FileNotFoundError("statistics are kept in log.directory, which is not set")
    return config.log.directory / f"vehicle-{config.id}-statistics.json"


def write_statistics(config: Config, summary: dict[str, Any]) -> None:
    """Raises OSError."""
    _path(config).write_text(json.dumps(summary, indent=2) + "\n")


def read_statistics(config: Config) -> dict[str, Any]:
    """What the last service with this configuration left when it stopped. Raises OSError."""
    summary: dict[str, Any] = json.loads(_path(config).read_text())
    return summary
