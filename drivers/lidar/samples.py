"""What the decoders of every family give."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


class Samples(NamedTuple):
    """Consecutive measurements. Angles lie in [0, 2 pi), and a range of zero is "no return"."""

    angles_rad: NDArray[np.float64]
    ranges_m: NDArray[np.float64]
    starts_turn: NDArray[np.bool_]
    stream_bytes: NDArray[np.float64]  # how long the stream was when each was measured; it flows evenly, so a clock


NO_SAMPLES = Samples(np.empty(0), np.empty(0), np.empty(0, np.bool_), np.empty(0))


class PacketFormat(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def packet_bytes(self) -> int: ...

    @property
    def packet_samples(self) -> int: ...


class SampleDecoder(Protocol):
    @property
    def previewed_samples(self) -> int:
        """How many it holds back, but has already searched for the end of a turn."""

    def feed(self, received: bytes) -> Samples: ...

    def finish(self, received: bytes = b"") -> Samples: ...
