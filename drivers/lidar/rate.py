"""How fast a device really sends, since some report another rate than they use, or none."""

from collections import deque
from statistics import median

EVERY_S = 0.1
READS = 20
APART = 3  # reads this many apart are compared, so that an adapter's lumps count for little
LEAST_READS = 10
TOLERANCE = 0.1  # within this share the device is believed: its crystal is better than our measurement


class RateGauge:
    """Takes the median of many short spans, so that one pause or one step of the clock changes nothing."""

    def __init__(self, reported_bytes_per_s: float) -> None:
        self.reported_bytes_per_s = self.bytes_per_s = reported_bytes_per_s
        self._reads: deque[tuple[float, int]] = deque(maxlen=READS)

    def restart(self) -> None:
        """A new stream begins. The rate that was measured on the last one still holds."""
        self._reads.clear()

    def add(self, now_s: float, stream_bytes: int) -> None:
        if self._reads and now_s - self._reads[-1][0] < EVERY_S:
            return
        self._reads.append((now_s, stream_bytes))
        if len(reads := list(self._reads)) >= LEAST_READS:
            pairs = zip(reads, reads[APART:], strict=False)
            measured = median((last - first) / (last_s - first_s) for (first_s, first), (last_s, last) in pairs)
            is_as_reported = abs(measured / self.reported_bytes_per_s - 1) <= TOLERANCE
            self.bytes_per_s = self.reported_bytes_per_s if is_as_reported or not measured else measured
