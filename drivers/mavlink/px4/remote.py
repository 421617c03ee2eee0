"""Whether the pilot's hands are on the remote control, from RC_CHANNELS."""

from math import inf
from typing import Any

MOVED_US = 60  # more than a receiver's jitter, and less than a six-position switch's step


class RemoteWatch:
    def __init__(self) -> None:
        self.heard_s = -inf
        self.moved_s: float | None = None
        self._rest_us: list[int] = []

    def take(self, now_s: float, message: Any) -> None:
        channels_us = [getattr(message, f"chan{number}_raw") for number in range(1, min(message.chancount, 18) + 1)]
        if not channels_us:
            return
        self.heard_s = now_s
        moves_us = (abs(now - rest) for now, rest in zip(channels_us, self._rest_us, strict=False))
        if len(channels_us) != len(self._rest_us) or max(moves_us) > MOVED_US:
            self._rest_us, self.moved_s = channels_us, now_s
