"""Framing of the express, ultra, dense and ultra-dense streams.

A capsule has two sync nibbles, an XOR checksum, the head's angle at its first sample, and cabins. Its samples are
spread up to the next capsule's angle, so it is decoded only when an intact capsule follows it directly and the head
has turned about as far as it did last time. Every byte offset is tested, so there is no lock to lose, and the result
does not depend on how the stream is cut into reads.

A `prompt` decoder makes one exception, since the planner waits for each turn. The capsule in which a turn ends is
decoded as soon as it has come, with the head taken to turn as far as in the capsule before. In recordings from real
devices, that moves its angles by less than half a degree.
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
FOLLOWING_BYTES = ANGLE_BYTES + 4  # of the next capsule, which decoding needs

Whole = NDArray[np.int64]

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
    def __init__(self, answer: AnswerFormat, prompt: bool = False) -> None:
        self._size, self._prompt = answer.packet_bytes, prompt
        self._whole_samples = answer.packet_samples - cabins.ULTRA_LINKED_SAMPLES * (answer is AnswerFormat.ULTRA)
        self._unpack = _CABINS[answer]
        self._columns = np.arange(angle_offset(answer), self._size)
        self._shares = np.arange(answer.packet_samples) / answer.packet_samples
        self._sample_bytes = (self._shares + 1 / answer.packet_samples) * self._size
        self._pending = b""
        self._pending_at = 0
        self._last_span_q6 = 0
        self._last_head_q6 = 0.0
        self._waiting_at = self._early_at = -2 * self._size  # the newest intact capsule; the last one decoded early

    @property
    def previewed_samples(self) -> int:
        return len(self._shares) if self._prompt and self._waiting_at != self._early_at else 0

    def decode(self, received: bytes, final: bool) -> Samples:
        confirmed = self._confirmed(received, final)
        if len(confirmed.stream_bytes) and confirmed.stream_bytes[0] <= self._early_at + 2 * self._size:
            confirmed = self._after_early(confirmed)
        early = self._end_of_turn() if self._prompt else None
        return Samples._make(map(np.concatenate, zip(confirmed, early, strict=True))) if early else confirmed

    def _confirmed(self, received: bytes, final: bool) -> Samples:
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
        following = stream[starts[:, None] + (self._columns[:FOLLOWING_BYTES] + self._size)]
        first_q6, next_q6 = _angle_q6(rows), _angle_q6(following)
        spans_q6 = (next_q6 - first_q6) % TURN_Q6
        good = (np.maximum(first_q6, next_q6) <= TURN_Q6) & (spans_q6 > 0) & (spans_q6 < MAX_SPAN_Q6)
        good &= following[:, 1] < RESTARTED
        good[good] = self._steady(spans_q6[good])
        if len(starts := starts[good] + data_at) == 0:
            return NO_SAMPLES
        self._waiting_at = starts.item(-1) + self._size
        return self._samples(rows[good], following[good], first_q6[good], spans_q6[good], starts)

    def _end_of_turn(self) -> Samples | None:
        """The capsule that waits for the next, if the head passes zero in it and its bytes end where they should."""
        start, span_q6 = self._waiting_at - self._pending_at, self._last_span_q6
        after = self._pending[start + self._size :]
        if start < 0 or self._waiting_at <= self._early_at + self._size or (after and after[0] >> 4 != FIRST_SYNC):
            return None
        row = np.frombuffer(self._pending, np.uint8)[None, start + self._columns]
        first_q6 = _angle_q6(row)
        if 2 * span_q6 > TURN_Q6 or first_q6.item() + span_q6 * self._shares.item(self._whole_samples - 1) < TURN_Q6:
            return None
        self._early_at, unknown = self._waiting_at, np.zeros((1, FOLLOWING_BYTES), np.uint8)
        samples = self._samples(row, unknown, first_q6, np.array([span_q6]), np.array([self._early_at]))
        return Samples._make(each[: self._whole_samples] for each in samples)

    def _after_early(self, samples: Samples) -> Samples:
        """Without those that were given early. The head may really pass zero a little later, which is no new turn."""
        beyond = samples.stream_bytes - self._early_at
        samples.starts_turn[beyond <= 2 * self._size] = False
        first = beyond.searchsorted((self._whole_samples + 0.5) / len(self._shares) * self._size)
        return Samples._make(each[first:] for each in samples)

    def _samples(
        self, rows: cabins.Rows, following: cabins.Rows, first_q6: Whole, spans_q6: Whole, at: Whole
    ) -> Samples:
        """Of the capsules that begin `at` these offsets of the stream."""
        ranges_mm, lags_q6 = self._unpack(rows[:, ANGLE_BYTES:], following[:, ANGLE_BYTES:])
        heads_q6 = first_q6[:, None] + spans_q6[:, None] * self._shares
        angles_q6 = _wrapped(heads_q6 - lags_q6)
        heads_q6 = _wrapped(heads_q6)
        starts_turn = heads_q6 < np.concatenate([[self._last_head_q6], heads_q6[:-1]])
        self._last_head_q6 = float(heads_q6[-1])
        stream_bytes = (at[:, None] + self._sample_bytes).ravel()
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

    def _steady(self, spans_q6: Whole) -> NDArray[np.bool_]:
        if not len(spans_q6):
            return np.empty(0, np.bool_)
        before_q6 = np.concatenate([[self._last_span_q6 or spans_q6[0]], spans_q6[:-1]])
        self._last_span_q6 = int(spans_q6[-1])
        steady: NDArray[np.bool_] = np.abs(spans_q6 - before_q6) <= SPAN_TOLERANCE * before_q6 + 2
        return steady


def _angle_q6(rows: cabins.Rows) -> Whole:
    return (rows[:, 1].astype(np.int64) & 0x7F) << 8 | rows[:, 0]


def _wrapped(angles_q6: NDArray[np.float64]) -> NDArray[np.float64]:
    """As one row within a turn. No angle is a turn out, and this is several times faster than `%`."""
    angles_q6 = angles_q6.ravel()
    angles_q6[angles_q6 < 0] += TURN_Q6
    angles_q6[angles_q6 >= TURN_Q6] -= TURN_Q6
    return angles_q6
