"""Framing of the standard stream: five bytes a sample, and no checksum.

Misaligned bytes pass the two check bits a quarter of the time, so a sample is believed only inside a run of samples
that all pass them and whose angle moves on in small steps. The ends of a run are dropped, because the damage lies
there. The result does not depend on how the stream is cut into reads.
"""

import numpy as np
from numpy.typing import NDArray

from drivers.lidar.samples import NO_SAMPLES, Samples
from drivers.rplidar.protocol import RAD_PER_Q6, TURN_Q6

FIELDS = {"flags": "u1", "angle": "<u2", "range": "<u2"}
SAMPLE = np.dtype(list(FIELDS.items()))
SIZE = SAMPLE.itemsize
RUN_STEPS = 16
DROPPED_FIRST, DROPPED_LAST = 2, 4  # samples of a run
MAX_STEP_Q6 = 15 * 64  # real angles jump by up to 12 degrees between a return and none
MIN_FORWARD_Q6 = 4
CONTEXT_BYTES = (RUN_STEPS + 1) * SIZE  # on each side of a sample, to decide on it


class StandardFraming:
    previewed_samples = 0

    def __init__(self) -> None:
        self._kept = b""
        self._kept_at = 0
        self._decided = 0  # samples that start before this offset of the stream have been given or dropped
        self._phase = 0

    def decode(self, received: bytes, final: bool) -> Samples:
        data, data_at = self._kept + received, self._kept_at
        first = self._decided - data_at
        stop = len(data) - (SIZE - 1 if final else CONTEXT_BYTES)
        if stop <= first:
            self._kept = data
            return NO_SAMPLES
        cut = max(0, stop - CONTEXT_BYTES)
        self._kept, self._kept_at, self._decided = data[cut:], data_at + cut, data_at + stop
        found = []
        for phase in range(self._phase, self._phase + SIZE):
            offset = (phase - data_at) % SIZE
            records = np.frombuffer(data[offset:], SAMPLE, max(0, len(data) - offset) // SIZE)
            ends_stream = final and (len(data) - offset) % SIZE == 0
            believed = _believed(records, starts_stream=data_at + offset == 0, ends_stream=ends_stream)
            low, high = -((offset - first) // SIZE), -((offset - stop) // SIZE)
            chosen = np.flatnonzero(believed[low:high]) + low
            found.append((chosen * SIZE + (data_at + offset), *(records[field][chosen] for field in FIELDS)))
            if len(chosen) == high - low > 0:  # the usual case, in which the other alignments need no look
                self._phase = phase % SIZE
                break
        columns = [np.concatenate(column) for column in zip(*found, strict=True)]
        if len(found) > 1:
            order = np.argsort(columns[0])
            columns = [column[order] for column in columns]
        offsets, flags, words, ranges_q2 = columns
        angles_rad = ((words >> 1) % TURN_Q6).astype(np.float64) * RAD_PER_Q6
        return Samples(angles_rad, ranges_q2 / 4000, flags & 1 == 1, offsets + float(SIZE))


def _believed(records: NDArray[np.void], starts_stream: bool, ends_stream: bool) -> NDArray[np.bool_]:
    """Which of `records` lie inside a run. Nothing is dropped at the stream's own start and end."""
    count = len(records)
    steps = min(RUN_STEPS, count - 1) if starts_stream and ends_stream else RUN_STEPS
    if count <= steps:
        return np.zeros(count, np.bool_)
    flags, words = records["flags"] & 3, records["angle"].astype(np.int32)
    angles_q6 = words >> 1
    valid = ((flags == 1) | (flags == 2)) & (words & 1 == 1) & (angles_q6 <= TURN_Q6)
    moves_q6 = (angles_q6[1:] - angles_q6[:-1] + TURN_Q6 // 2) % TURN_Q6 - TURN_Q6 // 2
    linked = valid[1:] & valid[:-1] & (np.abs(moves_q6) <= MAX_STEP_Q6) & (flags[1:] & flags[:-1] != 1)
    if steps < RUN_STEPS:  # a whole stream that is shorter than a run
        return np.full(count, valid.all() and linked.all())
    forward = moves_q6 >= MIN_FORWARD_Q6
    runs = (_sums(linked, steps) == steps) & (_sums(forward, steps) >= steps // 2)  # by their first sample
    width = steps + 1 - DROPPED_FIRST - DROPPED_LAST
    padded = np.zeros(count + width - 1, np.bool_)
    padded[steps - DROPPED_LAST :][: len(runs)] = runs
    believed = _sums(padded, width) > 0
    # Misaligned bytes can mimic a steady angle, so it must still be moving after the sample.
    believed[:-DROPPED_LAST] &= forward[1:-2] | forward[2:-1] | forward[3:]
    if starts_stream:
        believed[:DROPPED_FIRST] = runs[0]
    if ends_stream:
        believed[-DROPPED_LAST:] = runs[-1]
    return believed


def _sums(values: NDArray[np.bool_], width: int) -> NDArray[np.int32]:
    """How many are true in each window of `width`."""
    totals = np.zeros(len(values) + 1, np.int32)
    np.cumsum(values, out=totals[1:])
    return totals[width:] - totals[:-width]
