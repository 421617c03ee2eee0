"""Packets to samples, without I/O.

A packet has a header, the head's speed, the angles of its first and last sample, twelve ranges and a CRC of 8 bits.
So weak a check passes one damaged packet in 256. A packet is therefore believed only if its angles suit its speed and
the next header follows directly. Every byte offset is tested, so the result does not depend on how the stream is cut.
"""

from enum import Enum

import numpy as np
from numpy.typing import NDArray

from drivers.lidar.samples import NO_SAMPLES, Samples

HEADER = b"\x54\x2c"
PACKET_SAMPLES = 12
SAMPLE = np.dtype([("range_mm", "<u2"), ("intensity", "u1")])
PACKET = np.dtype(
    [
        ("header", "S2"),
        ("speed_dps", "<u2"),
        ("first_cdeg", "<u2"),
        ("samples", SAMPLE, PACKET_SAMPLES),
        ("last_cdeg", "<u2"),
        ("time_ms", "<u2"),
        ("crc", "u1"),
    ]
)
TURN_CDEG = 36_000
CRC_POLYNOMIAL = 0x4D
LEAST_SAMPLES_PER_S, MOST_SAMPLES_PER_S = 2800, 60_000  # single packets of a real LD06 imply 3,900 to 5,300
MOST_STEP_BACK_CDEG = 1000  # a larger one is a step forward, over packets that were lost

_COLUMNS = np.arange(PACKET.itemsize)
_SHARES = np.linspace(0, 1, PACKET_SAMPLES)
_SAMPLE_BYTES = np.arange(1, PACKET_SAMPLES + 1) * PACKET.itemsize / PACKET_SAMPLES


class Answer(Enum):
    """The one format that these devices send."""

    LDROBOT = HEADER

    @property
    def packet_bytes(self) -> int:
        return PACKET.itemsize

    @property
    def packet_samples(self) -> int:
        return PACKET_SAMPLES


def _crc_tables() -> NDArray[np.uint8]:
    """What each value of a byte adds to the CRC, by how many bytes follow it. A CRC is the XOR of those."""
    step = np.arange(256)
    for _ in range(8):
        step = (step << 1 & 255) ^ np.where(step & 128, CRC_POLYNOMIAL, 0)
    tables = [step]
    while len(tables) < PACKET.itemsize - 1:
        tables.append(step[tables[-1]])
    return np.array(tables[::-1], np.uint8)


_CRC_TABLES = _crc_tables()


def crcs_of(rows: NDArray[np.uint8]) -> NDArray[np.uint8]:
    """What the last byte of each packet should be."""
    return np.asarray(np.bitwise_xor.reduce(_CRC_TABLES[_COLUMNS[:-1], rows[:, :-1]], axis=1))


class LdrobotDecoder:
    """Decodes one stream, which may start anywhere and lose bytes. Samples near damage are left out, never guessed."""

    previewed_samples = 0

    def __init__(self) -> None:
        self._pending = b""
        self._pending_at = 0
        self._last_cdeg = 0.0
        self._turns_behind = 0.0  # 1 after a step back across zero

    def feed(self, received: bytes) -> Samples:
        """The samples that `received` completes. The newest packet waits for the header that confirms it."""
        data, data_at = self._pending + received, self._pending_at
        decided = max(len(data) - PACKET.itemsize - len(HEADER) + 1, 0)
        self._pending, self._pending_at = data[decided:], data_at + decided
        if data.find(HEADER, 0, decided + 1) < 0:
            return NO_SAMPLES
        stream = np.frombuffer(data, np.uint8)
        headers = (stream[:-1] == HEADER[0]) & (stream[1:] == HEADER[1])
        starts = np.flatnonzero(headers[:decided] & headers[PACKET.itemsize :][:decided])
        rows = stream[starts[:, None] + _COLUMNS]
        packets = rows.view(PACKET)[:, 0]
        first_cdeg, last_cdeg = packets["first_cdeg"].astype(float), packets["last_cdeg"].astype(float)
        spans_cdeg = (last_cdeg - first_cdeg) % TURN_CDEG
        steps = packets["speed_dps"] * (100.0 * (PACKET_SAMPLES - 1))  # the span times the samples in a second
        good = (crcs_of(rows) == packets["crc"]) & (np.maximum(first_cdeg, last_cdeg) <= TURN_CDEG)
        good &= (spans_cdeg * LEAST_SAMPLES_PER_S <= steps) & (steps <= spans_cdeg * MOST_SAMPLES_PER_S)
        if not good.any():
            return NO_SAMPLES
        angles_cdeg = (first_cdeg[good, None] + spans_cdeg[good, None] * _SHARES).ravel() % TURN_CDEG
        return Samples(
            angles_cdeg * (2 * np.pi / TURN_CDEG),
            packets["samples"]["range_mm"][good].ravel() / 1000,
            self._starts_turn(angles_cdeg),
            (starts[good, None] + (data_at + _SAMPLE_BYTES)).ravel(),
        )

    def finish(self, received: bytes = b"") -> Samples:
        """As `feed`, for the last bytes of a recording, where no header follows the last packet."""
        has_half_of_one = (self._pending + received)[: 1 - PACKET.itemsize].endswith(HEADER)
        return self.feed(received + HEADER[has_half_of_one:])

    def _starts_turn(self, angles_cdeg: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Angles step back a little between packets. Passing zero twice like that begins only one turn."""
        steps_cdeg = np.diff(angles_cdeg, prepend=self._last_cdeg)
        turns = -np.cumsum((steps_cdeg + MOST_STEP_BACK_CDEG) // TURN_CDEG) - self._turns_behind
        newest = np.maximum.accumulate(np.maximum(turns, 0))
        self._last_cdeg, self._turns_behind = float(angles_cdeg[-1]), min(float(newest[-1] - turns[-1]), 1.0)
        return np.asarray(np.diff(newest, prepend=0) > 0)
