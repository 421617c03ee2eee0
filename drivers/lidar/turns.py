"""Timed reads of sample bytes to whole turns with a time for each sample, without I/O.

The device measures and sends at a steady rate, so a sample's age is the length of the stream behind it. Each read
gives a latest possible time for the stream's start, and a sample takes the earliest of those from its own read on.
That removes the reader's delays, and dates a backlog truly.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from drivers.data.scan import Scan
from drivers.lidar.rate import RateGauge
from drivers.lidar.samples import PacketFormat, SampleDecoder, Samples

MAX_GAP_S = 0.5  # of time that no bytes account for: the device paused, or a full buffer dropped them
FULL_BUFFER_BYTES = 3900  # Linux stops a USB adapter just short of 4096 unread bytes
MAX_TURN_SAMPLES = 200_000  # a head that has stopped never ends its turn
NEAR_ZERO_COSINE = math.cos(math.radians(15))
BATCH_STEP_S, LONGEST_BATCH_S = 0.0005, 0.01


class _Read(NamedTuple):
    time_s: float
    stream_bytes: int


class TurnAssembler:
    def __init__(self, answer: PacketFormat, decoder: Callable[[], SampleDecoder], gauge: RateGauge, baud: int) -> None:
        self.taken = (0, 0)  # bytes, and the samples that they gave
        self._answer, self._new_decoder, self._gauge = answer, decoder, gauge
        self._wire_s = answer.packet_bytes * 10 / baud
        self._restart()

    def _restart(self) -> None:
        self._decoder = self._new_decoder()
        self._gauge.restart()
        self._last = _Read(math.inf, 0)
        self._end_s = -math.inf
        self._in_turn = False  # the first turn is joined part-way, and left out
        self._parts: list[tuple[Samples, slice, _Read]] = []
        self._turn_samples = self._last_turn_samples = self._reads_in_turn = 0

    @property
    def bytes_per_s(self) -> float:
        return self._gauge.bytes_per_s

    @property
    def quiet_s(self) -> float:
        """How long from the last read the stream can be left: until the packet that should end the turn is on its
        way, or half the buffer is full. Decoding costs by the call, so an overdue end is sought less and less often."""
        to_come = self._last_turn_samples - self._turn_samples - self._decoder.previewed_samples
        packets = math.ceil(to_come / self._answer.packet_samples) - 0.5
        least_s = min(self._reads_in_turn * BATCH_STEP_S, LONGEST_BATCH_S)
        return max(min(packets * self._answer.packet_bytes, FULL_BUFFER_BYTES / 2) / self.bytes_per_s, least_s)

    def feed(self, received: bytes, now_s: float) -> list[Scan]:
        """The turns that `received` completes. `now_s` is when it was read, with nothing more waiting."""
        last, read = self._last, _Read(now_s, self._last.stream_bytes + len(received))
        paused_s = self._origin_s(read) - self._origin_s(last)
        if max(paused_s, self._end_s - now_s) > MAX_GAP_S or self._turn_samples > MAX_TURN_SAMPLES:
            self._restart()  # nobody knows when these bytes were measured
            return []
        self._gauge.add(*read)
        # A full buffer drops the newest bytes, so what it kept follows on from the last read.
        dated_by = min(read, last, key=self._origin_s) if len(received) >= FULL_BUFFER_BYTES else read
        self._last = read
        samples = self._decoder.feed(received)
        self.taken = self.taken[0] + len(received), self.taken[1] + len(samples.ranges_m)
        scans, first = [], 0
        for start in samples.starts_turn.nonzero()[0].tolist():
            self._keep(samples, slice(first, start), dated_by)
            if self._parts:
                scans.append(self._finish_turn())
            # A device may flag the first sample that it sends, wherever its head then points.
            is_first = samples.stream_bytes[start] <= self._answer.packet_bytes
            self._in_turn, first = not is_first or math.cos(samples.angles_rad[start]) > NEAR_ZERO_COSINE, start
        self._keep(samples, slice(first, len(samples.ranges_m)), dated_by)
        self._reads_in_turn = 1 if scans else self._reads_in_turn + 1
        return scans

    def _origin_s(self, read: _Read) -> float:
        """The latest time at which the stream can have begun."""
        return read.time_s - read.stream_bytes / self.bytes_per_s

    def _keep(self, samples: Samples, part: slice, dated_by: _Read) -> None:
        if self._in_turn and part.stop > part.start:
            self._parts.append((samples, part, dated_by))
            self._turn_samples += part.stop - part.start

    def _finish_turn(self) -> Scan:
        self._last_turn_samples = self._turn_samples
        parts, self._parts, self._turn_samples = self._parts, [], 0
        in_device_s = 1.5 * self._answer.packet_bytes / self._answer.packet_samples / self.bytes_per_s
        origin_s, times_s = self._origin_s(self._last), []
        for samples, part, dated_by in reversed(parts):
            origin_s = min(origin_s, self._origin_s(dated_by))
            times_s.append(samples.stream_bytes[part] / self.bytes_per_s + (origin_s - self._wire_s - in_device_s))
        scan = Scan(
            np.concatenate([samples.angles_rad[part] for samples, part, _ in parts]),
            np.concatenate([samples.ranges_m[part] for samples, part, _ in parts]),
            np.maximum(np.concatenate(times_s[::-1]), self._end_s),
        )
        self._end_s = scan.end_s
        return scan
