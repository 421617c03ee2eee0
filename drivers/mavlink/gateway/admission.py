"""Which bytes on the gateway's port are looked at, and which frames in them are believed.

The work done in a second is bounded whatever arrives. Each program that has been believed has an allowance of its own,
so that a flood from elsewhere cannot crowd it out. With a key, a frame must be signed, and newer than the one before.
"""

import hashlib
import hmac
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass

from drivers.mavlink.allowance import Allowance
from drivers.mavlink.framing import Deframer, Frame

BYTES_PER_S = 40_000.0  # for each program, and for all strangers together: 600 setpoints a second
BURST_S = 0.1
LEAST_BYTES = 64  # what a datagram costs, however short
NOISE_COST = 8  # looking for frames in noise takes this much longer
MOST_PROGRAMS = 4
GONE_S = 3.0  # a program that has been silent for this long may lose its place to another
STAMPS_PER_S = 100_000
STAMP_EPOCH_S = 1_420_070_400  # MAVLink's signatures count from the start of 2015
OLDEST_FIRST_S = 60.0  # as MAVLink's rule for a sender that is heard for the first time
MOST_STREAMS = 64


@dataclass
class _Program:
    allowance: Allowance
    heard_s: float


class Admission:
    def __init__(self, key: bytes | None, *, stream: bool) -> None:
        self.dropped: Counter[str] = Counter()
        self._key = key
        self._deframer = Deframer(stream=stream)
        self._strangers = Allowance(BYTES_PER_S, BURST_S)
        self._programs: dict[Hashable, _Program] = {}
        self._stamps: dict[tuple[int, int, int], int] = {}  # the newest, by system, component and link
        self._newest = 0

    def stamp(self, unix_s: float) -> int:
        """The time for signatures. A computer with no clock has it from the frames that it has believed."""
        return max(round((unix_s - STAMP_EPOCH_S) * STAMPS_PER_S), self._newest)

    def feed(self, data: bytes, sender: Hashable, now_s: float, unix_s: float) -> list[Frame]:
        program = self._programs.get(sender)
        allowance = program.allowance if program else self._strangers
        if not allowance.has_room(now_s):
            self.dropped["flood"] += 1
            return []
        noise_bytes = self._deframer.noise_bytes
        frames = self._deframer.feed(data)
        noise_bytes = self._deframer.noise_bytes - noise_bytes
        allowance.spend(now_s, max(len(data), LEAST_BYTES * (sender is not None)) + NOISE_COST * noise_bytes)
        frames = [frame for frame in frames if self._is_believed(frame, unix_s)]
        return frames if frames and self._has_place(sender, now_s) else []

    def _has_place(self, sender: Hashable, now_s: float) -> bool:
        if sender not in self._programs:
            self._programs = {key: each for key, each in self._programs.items() if now_s - each.heard_s < GONE_S}
            if len(self._programs) >= MOST_PROGRAMS:
                return self._refuse("crowded")
            self._programs[sender] = _Program(Allowance(BYTES_PER_S, BURST_S), now_s)
        self._programs[sender].heard_s = now_s
        return True

    def _is_believed(self, frame: Frame, unix_s: float) -> bool:
        if self._key is None:
            return True
        if not frame.signed:
            return self._refuse("unsigned")
        if not hmac.compare_digest(hashlib.sha256(self._key + frame.raw[:-6]).digest()[:6], frame.raw[-6:]):
            return self._refuse("bad_signature")
        stream, stamp = (frame.system, frame.component, frame.raw[-13]), int.from_bytes(frame.raw[-12:-6], "little")
        if stamp <= self._stamps.get(stream, self.stamp(unix_s) - OLDEST_FIRST_S * STAMPS_PER_S):
            return self._refuse("stale")
        if stream not in self._stamps and len(self._stamps) >= MOST_STREAMS:
            return self._refuse("crowded")
        self._stamps[stream], self._newest = stamp, max(self._newest, stamp)
        return True

    def _refuse(self, cause: str) -> bool:
        self.dropped[cause] += 1
        return False
