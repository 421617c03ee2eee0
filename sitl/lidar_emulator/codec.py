"""Samples to the bytes that an RPLIDAR would send for them."""

import numpy as np
from numpy.typing import NDArray

from drivers.rplidar.cabins import SCALE_STARTS_MM, SCALE_STEPS_MM, ULTRA_NO_RETURN, ULTRA_RANGES_MM, ULTRA_SHIFTS
from drivers.rplidar.capsules import ANGLE_BYTES, FIRST_SYNC, RESTARTED, SECOND_SYNC, angle_offset
from drivers.rplidar.protocol import RAD_PER_Q6, TURN_Q6, AnswerFormat
from drivers.rplidar.standard import SAMPLE

QUALITY = 15
EXPRESS_LAG_Q3 = 45  # uses the top bit of the six, which one edition of the protocol calls a sign
# The head leads the beam by this much. Ultra's true lag varies with range, which moves a point sideways by about 3 cm.
LEAD_Q6 = {AnswerFormat.EXPRESS: 8 * EXPRESS_LAG_Q3, AnswerFormat.ULTRA: 496}
MAX_RANGE_MM = {
    AnswerFormat.STANDARD: 16_383,
    AnswerFormat.EXPRESS: 16_383,
    AnswerFormat.ULTRA: int(ULTRA_RANGES_MM[-1]),
    AnswerFormat.DENSE: 65_535,
    AnswerFormat.ULTRA_DENSE: 65_522,
}

Integers = NDArray[np.int64]


class Encoder:
    """One stream. Angles must grow evenly from call to call; a range that the format cannot hold is "no return"."""

    def __init__(self, answer: AnswerFormat) -> None:
        self._answer = answer
        self._waiting = np.empty((2, 0), np.int64)  # angles and ranges that do not fill a capsule yet
        self._last_q6 = TURN_Q6
        self._is_first = True

    def encode(self, angles_rad: NDArray[np.float64], ranges_m: NDArray[np.float64]) -> bytes:
        angles_q6 = np.rint(angles_rad / RAD_PER_Q6).astype(np.int64) % TURN_Q6
        ranges_mm = np.where((ranges_m > 0) & (ranges_m * 1000 <= MAX_RANGE_MM[self._answer]), ranges_m * 1000, 0)
        if self._answer is AnswerFormat.STANDARD:
            return self._standard(angles_q6, ranges_mm)
        waiting = np.hstack([self._waiting, [angles_q6, np.rint(ranges_mm).astype(np.int64)]])
        each = self._answer.packet_samples
        ahead = int(self._answer is AnswerFormat.ULTRA)  # its last sample is told relative to the next
        used = max(0, waiting.shape[1] - ahead) // each * each
        self._waiting = waiting[:, used:]
        return self._capsules(waiting[0, :used:each], waiting[1, : used + ahead]) if used else b""

    def _standard(self, angles_q6: Integers, ranges_mm: NDArray[np.float64]) -> bytes:
        history_q6 = np.concatenate([[self._last_q6], angles_q6])
        self._last_q6 = int(history_q6[-1])
        records = np.empty(len(angles_q6), SAMPLE)
        records["flags"] = np.where(ranges_mm > 0, QUALITY << 2, 0) | np.where(np.diff(history_q6) < -TURN_Q6 / 2, 1, 2)
        records["angle"] = angles_q6 << 1 | 1
        records["range"] = np.rint(4 * ranges_mm)
        return records.tobytes()

    def _capsules(self, first_angles_q6: Integers, ranges_mm: Integers) -> bytes:
        rows, at = np.zeros((len(first_angles_q6), self._answer.packet_bytes), np.uint8), angle_offset(self._answer)
        heads_q6 = (first_angles_q6 + LEAD_Q6.get(self._answer, 0)) % TURN_Q6
        rows[:, at], rows[:, at + 1] = heads_q6 & 255, heads_q6 >> 8
        rows[0, at + 1] |= RESTARTED if self._is_first else 0
        self._is_first = False
        rows[:, at + ANGLE_BYTES :] = _CABINS[self._answer](ranges_mm).reshape(len(rows), -1)
        checksums = np.bitwise_xor.reduce(rows[:, 2:], axis=1)
        rows[:, 0], rows[:, 1] = FIRST_SYNC << 4 | checksums & 15, SECOND_SYNC << 4 | checksums >> 4
        return rows.tobytes()


def _express(ranges_mm: Integers) -> NDArray[np.uint8]:
    cabins = np.full((len(ranges_mm) // 2, 5), (EXPRESS_LAG_Q3 & 15) * 0x11, np.uint8)
    cabins[:, :4] = (ranges_mm << 2 | EXPRESS_LAG_Q3 >> 4).astype("<u2").view(np.uint8).reshape(-1, 4)
    return cabins


def _ultra(ranges_mm: Integers) -> NDArray[np.uint8]:
    codes = np.searchsorted(ULTRA_RANGES_MM, ranges_mm[::3], side="right") - 1
    own, ahead = codes[:-1], codes[1:]
    words = own.copy()
    for column, bases, bits_below in ((1, np.where(own == 0, ahead, own), 12), (2, ahead, 22)):
        wanted_mm = ranges_mm[column::3]
        differences = (wanted_mm - ULTRA_RANGES_MM[bases]) >> ULTRA_SHIFTS[bases]
        fits = (wanted_mm > 0) & (np.abs(differences) < ULTRA_NO_RETURN)
        words |= (np.where(fits, differences, ULTRA_NO_RETURN) & 0x3FF) << bits_below
    return words.astype("<u4").view(np.uint8)


def _dense(ranges_mm: Integers) -> NDArray[np.uint8]:
    return ranges_mm.astype("<u2").view(np.uint8)


def _ultra_dense(ranges_mm: Integers) -> NDArray[np.uint8]:
    scales = np.searchsorted(SCALE_STARTS_MM, ranges_mm, side="right") - 1
    words = scales | (ranges_mm - SCALE_STARTS_MM[scales]) // SCALE_STEPS_MM[scales] << 2
    words |= np.where(ranges_mm > 0, 0xF000 << scales & 0xFFFF, 0)  # the quality fills the bits above the range
    cabins = np.full((len(ranges_mm) // 2, 5), 0x33, np.uint8)
    cabins[:, :4] = words.astype("<u2").view(np.uint8).reshape(-1, 4)
    return cabins


_CABINS = {
    AnswerFormat.EXPRESS: _express,
    AnswerFormat.ULTRA: _ultra,
    AnswerFormat.DENSE: _dense,
    AnswerFormat.ULTRA_DENSE: _ultra_dense,
}
