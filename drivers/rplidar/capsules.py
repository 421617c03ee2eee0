"""Framing of the express, ultra, dense and ultra-dense streams.

A capsule has two sync nibbles, an XOR checksum, the head's angle at its first sample, and cabins. Its samples are
spread up to the next capsule's angle, so it is decoded only when an intact capsule follows it directly and the head
has turned about as far as it did last time. Every byte offset is tested, so there is no lock to lose, and the result
does not depend on how the stream is cut into reads.
"""

import numpy as np
from numpy.typing import NDArray

from drivers.lidar.samples import NO_SAMPLES, Samples
from drivers.rplidar import cabins
from drivers.rplidar.protocol import RAD_PER_Q6, TURN_Q6, AnswerFormat

FIRST_SYNC, SECOND_SYNC = 0xA, 0x5
ANGLE_BYTES = 2
RESTARTED = 0x80  # in the angle's high byte: the first capsule of a scan
MAX_SPAN_Q6 = 270 * 64
SPAN_TOLERANCE = 0.25  # a capsule lost whole doubles the span

_CABINS = {
    AnswerFormat.EXPRESS: cabins.express,
    AnswerFormat.ULTRA: cabins.ultra,
    AnswerFormat.DENSE: cabins.dense,
    AnswerFormat.ULTRA_DENSE: cabins.ultra_dense,
}


def angle_offset(answer: AnswerFormat) -> int:
    """Where a capsule's angle lies. Its cabins follow it. Ultra-dense has a time stamp and a status before it."""
    return 8 if answer is AnswerFormat.ULTRA_DENSE else 2


class CapsuleFraming:
    def __init__(self, answer: AnswerFormat) -> None:
        self._size = answer.packet_bytes
        self._unpack = _CABINS[answer]
        self._columns = np.arange(angle_offset(answer), self._size)
        self._shares = np.arange(answer.packet_samples) / answer.packet_samples
        self._sample_bytes = (self._shares + 1 / answer.packet_samples) * self._size
        self._pending = b""
        self._pending_at = 0
        self._last_span_q6 = 0
        self._last_head_q6 = 0.0

    def decode(self, received: bytes, final: bool) -> Samples:
        data, data_at = self._pending + received, self._pending_at
        # A last byte that looks like a sync may be the next capsule's first, pulled in by a loss: see one more.
        in_doubt = bool(data) and data[-1] >> 4 == FIRST_SYNC and not final
        decided = max(0, len(data) - 2 * self._size + (not in_doubt))
        self._pending, self._pending_at = data[decided:], data_at + decided
        if not decided:
            return NO_SAMPLES
        stream = np.frombuffer(data + b"\0", np.uint8)
        intact = self._intact(stream)
        starts = (intact[:decided] & intact[self._size : self._size + decided]).nonzero()[0]
        rows = stream[starts[:, None] + self._columns]  # each from its angle on
        following = stream[starts[:, None] + (self._columns[: ANGLE_BYTES + 4] + self._size)]
        first_q6, next_q6 = _angle_q6(rows), _angle_q6(following)
        spans_q6 = (next_q6 - first_q6) % TURN_Q6
        good = (np.maximum(first_q6, next_q6) <= TURN_Q6) & (spans_q6 > 0) & (spans_q6 < MAX_SPAN_Q6)
        good &= following[:, 1] < RESTARTED
        good[good] = self._steady(spans_q6[good])
        if not np.count_nonzero(good):
            return NO_SAMPLES
        ranges_mm, lags_q6 = self._unpack(rows[good, ANGLE_BYTES:], following[good, ANGLE_BYTES:])
        heads_q6 = first_q6[good, None] + spans_q6[good, None] * self._shares
        angles_q6 = _wrapped(heads_q6 - lags_q6)
        heads_q6 = _wrapped(heads_q6)
        starts_turn = heads_q6 < np.concatenate([[self._last_head_q6], heads_q6[:-1]])
        self._last_head_q6 = float(heads_q6[-1])
        stream_bytes = (starts[good, None] + (data_at + self._sample_bytes)).ravel()
        return Samples(angles_q6 * RAD_PER_Q6, ranges_mm.ravel() / 1000, starts_turn, stream_bytes)

    def _intact(self, stream: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """For each offset, whether a whole capsule with a right checksum starts there."""
        nibbles = stream >> 4
        synced: NDArray[np.bool_] = (nibbles[:-1] == FIRST_SYNC) & (nibbles[1:] == SECOND_SYNC)
        starts = synced[: len(stream) - self._size].nonzero()[0]
        ends = starts + (self._size - 1)
        running = np.bitwise_xor.accumulate(stream)
        checksums = (stream[starts] & 15) | (stream[starts + 1] << 4)
        intact = np.zeros(len(stream), np.bool_)
        intact[starts] = (running[ends] ^ running[starts + 1] == checksums) & ~synced[ends]
        return intact

    def _steady(self, spans_q6: NDArray[np.int64]) -> NDArray[np.bool_]:
        if not len(spans_q6):
            return np.empty(0, np.bool_)
        before_q6 = np.concatenate([[self._last_span_q6 or spans_q6[0]], spans_q6[:-1]])
        self._last_span_q6 = int(spans_q6[-1])
        steady: NDArray[np.bool_] = np.abs(spans_q6 - before_q6) <= SPAN_TOLERANCE * before_q6 + 2
        return steady


def _angle_q6(rows: NDArray[np.uint8]) -> NDArray[np.int64]:
    return (rows[:, 1].astype(np.int64) & 0x7F) << 8 | rows[:, 0]


def _wrapped(angles_q6: NDArray[np.float64]) -> NDArray[np.float64]:
    """As one row within a turn. No angle is a turn out, and this is several times faster than `%`."""
    angles_q6 = angles_q6.ravel()
    angles_q6[angles_q6 < 0] += TURN_Q6
    angles_q6[angles_q6 >= TURN_Q6] -= TURN_Q6
    return angles_q6
