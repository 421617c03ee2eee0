"""Runs a station on a transport: the one place where the fleet link meets sockets, clocks and randomness."""

import asyncio
import secrets
import time
from collections.abc import Callable

from drivers.fleet.session.capacity import RADIO_USABLE_SHARE, WIFI_BYTES_PER_S
from drivers.fleet.session.station import Setup, Station
from drivers.mavlink.transport import make_transport

_SIGNING_EPOCH_S = 1_420_070_400  # 2015, from which MAVLink counts tens of microseconds


class StationRunner:
    """Make the station from `setup`, then `start` it. Raises ValueError for a bad URL."""

    def __init__(self, url: str, key: bytes | None, capacity_bytes_per_s: float | None = None) -> None:
        self.transport = make_transport(url)
        line_bytes_per_s = self.transport.capacity_bytes_per_s
        usual_bytes_per_s = line_bytes_per_s * RADIO_USABLE_SHARE if line_bytes_per_s else WIFI_BYTES_PER_S
        self.setup = Setup(
            key=key,
            session=secrets.randbits(32),
            started_s=time.monotonic(),
            capacity_bytes_per_s=capacity_bytes_per_s or usual_bytes_per_s,
            stream=self.transport.is_stream,
            signing_time=max(0, int((time.time() - _SIGNING_EPOCH_S) * 100_000)),
        )
        self._timer: asyncio.TimerHandle | None = None

    def start(self, station: Station, *, poll_s: float, keep_trying: bool, on_news: Callable[[], None]) -> None:
        """Raises TransportError, unless `keep_trying`. `on_news` runs after each believed message and each poll."""
        self._station, self._poll_s, self._on_news = station, poll_s, on_news
        self.transport.open(self._receive, keep_trying=keep_trying)
        self._run_timer()

    def flush(self) -> None:
        """Sends what is due now."""
        if self._timer:
            self._send(self._station.poll(time.monotonic()))

    def close(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
        self.transport.close()

    def _run_timer(self) -> None:
        self._timer = asyncio.get_running_loop().call_later(self._poll_s, self._run_timer)
        self.flush()
        self._on_news()

    def _receive(self, data: bytes) -> None:
        believed = self._station.receive(data, time.monotonic())
        frames = self._station.take_frames()
        if believed or frames:
            self.transport.keep_sender()
            self._send(frames)
            self._on_news()

    def _send(self, frames: list[bytes]) -> None:
        # A serial line drops whole writes when it is behind, so what belongs together goes in one.
        for data in [b"".join(frames)] if self.transport.is_stream and frames else frames:
            self.transport.send(data)
