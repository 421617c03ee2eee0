"""Timed reads of sample bytes to whole turns with a time for each sample, without I/O.

The device measures and sends at a steady rate, so a sample's age is the length of the stream behind it. Each read
gives a latest possible time for the stream's start, and a sample takes the earliest of those from its own read on.
That removes the reader's delays, and dates a backlog truly.
"""

import math

import numpy as np

from drivers.data.scan import Scan
from drivers.rplidar.decoder import Decoder
from drivers.rplidar.protocol import AnswerFormat
from drivers.rplidar.samples import Samples

MAX_GAP_S = 0.5  # of time that no bytes account for: the device paused, or a full buffer dropped them
FULL_BUFFER_BYTES = 3900  # Linux stops a USB adapter just short of 4096 unread bytes
MAX_TURN_SAMPLES = 200_000  # a head that has stopped never ends its turn


class TurnAssembler:
    def __init__(self, answer: AnswerFormat, samples_per_s: float, baud: int) -> None:
        self._answer = answer
        self.bytes_per_s = samples_per_s * answer.packet_bytes / answer.packet_samples
        self._delay_s = answer.packet_bytes * 10 / baud + 1.5 / samples_per_s  # on the wire, and in the device
        self._restart()

    def _restart(self) -> None:
        self._decoder = Decoder(self._answer)
        self._stream_bytes = 0
        self._origin_s = math.inf
        self._end_s = -math.inf
        self._in_turn = False  # the first turn is joined part-way, and left out
        self._parts: list[tuple[Samples, slice, float]] = []
        self._turn_samples = self._last_turn_samples = 0

    @property
    def quiet_s(self) -> float:
        """How long from the last read the stream can be left: until the turn should end, or half the buffer is full."""
        packets = (self._last_turn_samples - self._turn_samples) / self._answer.packet_samples
        return min(max(packets * self._answer.packet_bytes, 0), FULL_BUFFER_BYTES / 2) / self.bytes_per_s

    def feed(self, received: bytes, now_s: float) -> list[Scan]:
        """The turns that `received` completes. `now_s` is when it was read, with nothing more waiting."""
        self._stream_bytes += len(received)
        origin_s = now_s - self._stream_bytes / self.bytes_per_s
        if max(origin_s - self._origin_s, self._end_s - now_s) > MAX_GAP_S or self._turn_samples > MAX_TURN_SAMPLES:
            self._restart()  # nobody knows when these bytes were measured
            return []
        # A full buffer drops the newest bytes, so what it kept follows on from the last read.
        dated_from_s = min(origin_s, self._origin_s) if len(received) >= FULL_BUFFER_BYTES else origin_s
        self._origin_s = origin_s
        samples = self._decoder.feed(received)
        scans, first = [], 0
        for start in np.flatnonzero(samples.starts_turn).tolist():
            self._keep(samples, slice(first, start), dated_from_s)
            if self._parts:
                scans.append(self._finish_turn())
            self._in_turn, first = True, start
        self._keep(samples, slice(first, len(samples.ranges_m)), dated_from_s)
        return scans

    def _keep(self, samples: Samples, part: slice, origin_s: float) -> None:
        if self._in_turn and part.stop > part.start:
            self._parts.append((samples, part, origin_s))
            self._turn_samples += part.stop - part.start

    def _finish_turn(self) -> Scan:
        self._last_turn_samples = self._turn_samples
        parts, self._parts, self._turn_samples = self._parts, [], 0
        origin_s, times_s = self._origin_s, []
        for samples, part, own_origin_s in reversed(parts):
            origin_s = min(origin_s, own_origin_s)
            times_s.append(samples.stream_bytes[part] / self.bytes_per_s + (origin_s - self._delay_s))
        scan = Scan(
            np.concatenate([samples.angles_rad[part] for samples, part, _ in parts]),
            np.concatenate([samples.ranges_m[part] for samples, part, _ in parts]),
            np.maximum(np.concatenate(times_s[::-1]), self._end_s),
        )
        self._end_s = scan.end_s
        return scan
