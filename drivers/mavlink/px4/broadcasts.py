"""Keeps what PX4 forwards for us within a quarter of a telemetry radio. No I/O: time is an argument.

PX4 passes every message that is not addressed to it on to its other links, outside their rate limits. Three of ours
have no address: HEARTBEAT, STATUSTEXT and OBSTACLE_DISTANCE. The heartbeat's bytes are set aside, and the other two
share the rest of a sliding window:

- A text waits until there is room, the most severe first. A critical one waits for as long as it takes.
- OBSTACLE_DISTANCE never waits, since PX4 takes it for new when it arrives. While it is only shown at a ground
  station it is sent seldom, and gives way to texts. While Collision Prevention needs it, it is outside the budget.
"""

from collections import deque
from math import inf
from typing import Any, NamedTuple

from drivers.mavlink.framing import Encoder, mavlink
from drivers.mavlink.px4.messages import status_texts

RADIO_BYTES_PER_S = 1200  # PX4's default MAV_0_RATE
HEARTBEAT_BYTES = 21
# This holds the longest text, and it is less than the buffer through which PX4 forwards, which drops what overflows.
WINDOW_BYTES = RADIO_BYTES_PER_S // 4 - HEARTBEAT_BYTES
WINDOW_S = 1.1  # over a second, so that jitter on the way does not bring two windows' bytes into one second

SHOWN_OBSTACLES_PERIOD_S = 2.0
NEEDED_OBSTACLES_PERIOD_S = 0.2  # one lost message stays within PX4's time-out of 0.5 s, and the radio is not overrun
TEXT_LIFE_S = 15.0  # of one that is not critical: any later, it would mislead
MOST_WAITING_TEXTS = 100


class _Text(NamedTuple):
    severity: int
    words: str


class _Sent(NamedTuple):
    time_s: float
    size_bytes: int
    text: _Text | None


class Broadcasts:
    """Its methods return the messages to send now."""

    def __init__(self) -> None:
        self.collision_prevention = False
        self._waiting: dict[_Text, float] = {}  # since when, oldest first
        self._window: deque[_Sent] = deque()
        self._obstacles_due_s = -inf
        self._text_id = 0

    def add_text(self, now_s: float, words: str, severity: int) -> None:
        """A repeat of a text that waits, or has just gone, is dropped."""
        text = _Text(severity, words)
        self._slide(now_s)
        if all(sent.text != text for sent in self._window):
            self._waiting.setdefault(text, now_s)
        if len(self._waiting) > MOST_WAITING_TEXTS:
            del self._waiting[max(self._waiting, key=lambda each: each.severity)]

    def texts(self, now_s: float) -> list[Any]:
        self._waiting = {
            text: since_s
            for text, since_s in self._waiting.items()
            if _is_critical(text) or now_s - since_s < TEXT_LIFE_S
        }
        messages = []
        for text in sorted(self._waiting, key=lambda each: each.severity):
            text_id = self._text_id % 0xFFFF + 1
            chunks = status_texts(text.words, text.severity, text_id)
            if not self._spend(now_s, chunks, text):
                break
            del self._waiting[text]
            self._text_id = text_id
            messages += chunks
        return messages

    def last_texts(self, now_s: float) -> list[Any]:
        """For a link that closes and so cannot wait: one more window, for critical texts only."""
        self._waiting = {text: since_s for text, since_s in self._waiting.items() if _is_critical(text)}
        self._window.clear()
        return self.texts(now_s)

    @property
    def _obstacles_period_s(self) -> float:
        return NEEDED_OBSTACLES_PERIOD_S if self.collision_prevention else SHOWN_OBSTACLES_PERIOD_S

    def obstacles_are_due(self, now_s: float) -> bool:
        # The period may just have become shorter.
        self._obstacles_due_s = min(self._obstacles_due_s, now_s + self._obstacles_period_s)
        return now_s >= self._obstacles_due_s

    def obstacles(self, now_s: float, message: Any) -> list[Any]:
        if not self.obstacles_are_due(now_s):
            return []
        period_s, due_s = self._obstacles_period_s, self._obstacles_due_s
        if not self.collision_prevention and (self._waiting or not self._spend(now_s, [message])):
            return []
        # Counting from when it was due keeps the mean rate, although messages can go only when a scan ends.
        self._obstacles_due_s = (due_s if now_s - due_s < period_s else now_s) + period_s
        return [message]

    def _spend(self, now_s: float, messages: list[Any], text: _Text | None = None) -> bool:
        """False, and nothing is counted, if the window has no room for all of `messages`."""
        self._slide(now_s)
        size_bytes = sum(map(len, map(Encoder(1, 1).pack, messages)))
        if sum(sent.size_bytes for sent in self._window) + size_bytes > WINDOW_BYTES:
            return False
        self._window.append(_Sent(now_s, size_bytes, text))
        return True

    def _slide(self, now_s: float) -> None:
        while self._window and now_s - self._window[0].time_s >= WINDOW_S:
            self._window.popleft()


def _is_critical(text: _Text) -> bool:
    return bool(text.severity <= mavlink.MAV_SEVERITY_CRITICAL)
