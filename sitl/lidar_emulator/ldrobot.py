"""What an LDROBOT lidar sends, without I/O."""

import numpy as np
from numpy.typing import NDArray

from drivers.ldrobot.decoder import HEADER, PACKET, PACKET_SAMPLES, TURN_CDEG, crcs_of
from drivers.lidar.models import Model

INTENSITY = 200
STAMP_WRAP_MS = 30_000


class LdrobotEncoder:
    """One stream. Angles must grow evenly from call to call."""

    def __init__(self, samples_per_s: float) -> None:
        self._samples_per_s = samples_per_s
        self._waiting = np.empty((2, 0))  # angles and ranges that do not fill a packet yet
        self._sent = 0

    def encode(self, angles_rad: NDArray[np.float64], ranges_m: NDArray[np.float64]) -> bytes:
        waiting = np.hstack([self._waiting, [np.degrees(angles_rad) * 100, ranges_m * 1000]])
        count = waiting.shape[1] // PACKET_SAMPLES
        self._waiting = waiting[:, count * PACKET_SAMPLES :]
        angles_cdeg, ranges_mm = np.rint(waiting[:, : count * PACKET_SAMPLES]).reshape(2, count, PACKET_SAMPLES)
        spans_cdeg = (angles_cdeg[:, -1] - angles_cdeg[:, 0]) % TURN_CDEG
        packets = np.zeros(count, PACKET)
        packets["header"] = HEADER
        packets["speed_dps"] = np.minimum(spans_cdeg / 100 / (PACKET_SAMPLES - 1) * self._samples_per_s, 65_535)
        packets["first_cdeg"], packets["last_cdeg"] = angles_cdeg[:, 0] % TURN_CDEG, angles_cdeg[:, -1] % TURN_CDEG
        packets["samples"]["range_mm"] = np.where(ranges_mm <= 65_535, ranges_mm, 0)
        packets["samples"]["intensity"] = INTENSITY * (ranges_mm > 0)
        sent = (self._sent + np.arange(count)) * PACKET_SAMPLES
        packets["time_ms"] = 1000 * sent / self._samples_per_s % STAMP_WRAP_MS
        packets["crc"] = crcs_of(packets.view(np.uint8).reshape(count, PACKET.itemsize))
        self._sent += count
        return packets.tobytes()


class LdrobotFirmware:
    """It scans whenever it has power, and hears nothing."""

    measuring = True

    def __init__(self, model: Model, samples_per_s: float) -> None:
        self.model = model
        self.encoder = LdrobotEncoder(samples_per_s)

    def receive(self, received: bytes) -> bytes:
        return b""

    def lose_power(self) -> None:
        """It has no state to lose."""
