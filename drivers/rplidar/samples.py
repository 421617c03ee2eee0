"""What the decoders give."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

TURN_Q6 = 360 * 64  # angles travel in 64ths of a degree
RAD_PER_Q6 = 2 * np.pi / TURN_Q6


class Samples(NamedTuple):
    """Consecutive measurements. Angles lie in [0, 2 pi), and a range of zero is "no return"."""

    angles_rad: NDArray[np.float64]
    ranges_m: NDArray[np.float64]
    starts_turn: NDArray[np.bool_]
    stream_bytes: NDArray[np.float64]  # how long the stream was when each was measured; it flows evenly, so a clock


NO_SAMPLES = Samples(np.empty(0), np.empty(0), np.empty(0, np.bool_), np.empty(0))
