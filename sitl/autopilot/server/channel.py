"""One MAVLink port of the built-in autopilot: its streams, and the ways a link can go bad."""

from collections import deque
from collections.abc import Callable, Iterator
from math import inf
from typing import Any

from drivers.mavlink.framing import Deframer, Encoder, Frame, mavlink
from drivers.mavlink.gateway.addressing import Address
from drivers.mavlink.px4.messages import AUTOPILOT
from drivers.mavlink.transport import make_transport

QUEUED_FRAMES = 2000


class Channel:
    def __init__(self, url: str, system_id: int, rates_hz: dict[int, float]) -> None:
        self.transport = make_transport(url)
        self.default_rates_hz = rates_hz
        self.rates_hz = dict(rates_hz)
        self.hears_ground_station = False
        self.heard: set[Address] = set()
        self.cut = False  # nothing passes either way
        self.stalled = False  # what we send queues, and comes in a burst afterwards
        self.most_hz = inf  # a slow line: no stream runs faster
        self._encoder = Encoder(system_id, AUTOPILOT)
        self._deframer = Deframer(stream=self.transport.is_stream)
        self._queue: deque[bytes] = deque(maxlen=QUEUED_FRAMES)
        self._sent_s: dict[int, float] = {}

    def open(self, on_frame: Callable[["Channel", Frame], None]) -> None:
        def take(data: bytes) -> None:
            for frame in [] if self.cut else self._deframer.feed(data):
                self.transport.keep_sender()
                self.heard.add(Address(frame.system, frame.component))
                if frame.message_id == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                    self.hears_ground_station |= frame.decode().type == mavlink.MAV_TYPE_GCS
                on_frame(self, frame)

        self.transport.open(take)

    def send(self, message: Any) -> None:
        self.forward(self._encoder.pack(message))

    def forward(self, frame: bytes) -> None:
        if not self.cut:
            self._queue.append(frame)
        while self._queue and not self.stalled:
            self.transport.send(self._queue.popleft())

    def due(self, time_s: float) -> Iterator[int]:
        """The ids of the messages to send now."""
        for message_id, rate_hz in self.rates_hz.items():
            if rate_hz <= 0:
                continue
            period_s, last_s = 1 / min(rate_hz, self.most_hz), self._sent_s.get(message_id, -inf)
            if time_s >= last_s + period_s - 1e-6:
                self._sent_s[message_id] = last_s + period_s if time_s < last_s + 2 * period_s else time_s
                yield message_id
