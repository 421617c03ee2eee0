"""The payload of each capsule format, as ranges and corrections to evenly spaced angles.

Each function takes a row of cabins for each capsule, and the first ones of the next. It gives a row of ranges in
millimetres for each capsule, and how far each beam lags the head's angle, in 64ths of a degree.
"""

import numpy as np
from numpy.typing import NDArray

ULTRA_NO_RETURN = 511  # as a difference; -512 means the same
ULTRA_LINKED_SAMPLES = 2  # the last of a capsule, which need the next one's first cabin

Rows = NDArray[np.uint8]
Cabins = tuple[NDArray[np.int32], NDArray[np.float64] | float]

# Ultra packs a range into 12 bits, whose step doubles at each of these codes.
ULTRA_SHIFTS = np.searchsorted([512, 1280, 1792, 3328], np.arange(4096), side="right").astype(np.int32)
ULTRA_RANGES_MM = (np.cumsum(1 << ULTRA_SHIFTS) - (1 << ULTRA_SHIFTS)).astype(np.int32)
# Ultra-dense has four scales. Each counts from its own start, in its own steps, with one more bit than the last.
SCALE_STARTS_MM, SCALE_STEPS_MM = np.array([0, 2046, 8187, 24_567], np.int32), np.array([2, 3, 4, 5], np.int32)
SCALE_MASKS = np.array([0x3FF, 0x7FF, 0xFFF, 0x1FFF], np.int32)


def _ultra_lags_q6() -> NDArray[np.float64]:
    """The parallax between laser and camera for each range in millimetres; it is constant past the last."""
    ranges_mm = np.arange(25_000)
    nearness = 98_361 // (4 * np.maximum(ranges_mm, 1))
    lags_rad = np.radians(8.0) - (64 * nearness + nearness**3 // 98_304) / 65_536
    return np.where(ranges_mm < 50, 7.5, np.degrees(lags_rad)) * 64


_ULTRA_LAGS_Q6 = _ultra_lags_q6()


def express(capsules: Rows, _following: Rows) -> Cabins:
    """Five bytes hold two samples: 14 bits of range each, and an unsigned 6-bit lag in eighths of a degree."""
    cabins = capsules.reshape(-1, 5)
    words = np.ascontiguousarray(cabins[:, :4]).view("<u2").astype(np.int32)
    lags = (words & 3) << 4
    lags[:, 0] |= cabins[:, 4] & 15
    lags[:, 1] |= cabins[:, 4] >> 4
    return (words >> 2).reshape(-1, 32), lags.reshape(-1, 32).astype(np.float64) * 8


def ultra(capsules: Rows, following: Rows) -> Cabins:
    """Four bytes hold three samples: a coded range, a difference from it, and a difference from the next cabin's."""
    words = np.hstack([capsules, following[:, :4]]).view("<i4")
    codes = words & 0xFFF
    own, ahead = codes[:, :-1], codes[:, 1:]
    ranges_mm = np.empty((len(capsules), 32, 3), np.int32)
    ranges_mm[..., 0] = ULTRA_RANGES_MM[own]
    for column, bases, bits_above in ((1, np.where(own == 0, ahead, own), 10), (2, ahead, 0)):
        differences = (words[:, :-1] << bits_above) >> 22  # signed
        predicted_mm = ULTRA_RANGES_MM[bases] + differences * (1 << ULTRA_SHIFTS[bases])
        ranges_mm[..., column] = np.where(np.abs(differences) >= ULTRA_NO_RETURN, 0, np.maximum(predicted_mm, 0))
    rows_mm = ranges_mm.reshape(-1, 96)
    return rows_mm, _ULTRA_LAGS_Q6.take(rows_mm, mode="clip")


def dense(capsules: Rows, _following: Rows) -> Cabins:
    """Two bytes of range for each sample."""
    return np.ascontiguousarray(capsules).view("<u2").astype(np.int32), 0.0


def ultra_dense(capsules: Rows, _following: Rows) -> Cabins:
    """Five bytes hold two samples. From the lowest bit, each has its scale, its range, and a quality that we skip."""
    words = np.ascontiguousarray(capsules.reshape(-1, 5)[:, :4]).view("<u2").astype(np.int32).reshape(-1, 64)
    scales = words & 3
    return SCALE_STARTS_MM[scales] + (words >> 2 & SCALE_MASKS[scales]) * SCALE_STEPS_MM[scales], 0.0
