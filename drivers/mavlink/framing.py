"""MAVLink frames out of bytes, without decoding the ones nobody asked for.

Invariants: a frame is returned only if its checksum holds; a false start costs one byte, never the frames behind it;
at most one frame's worth of bytes is held back; nothing raises, whatever the input.
"""

import re
from collections.abc import Collection
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import common as mavlink

__all__ = ["Deframer", "Encoder", "Frame", "frame_of", "mavlink"]

_MARKER = re.compile(b"[\xfd\xfe]")
_MARKER_V2 = 0xFD
_HEADER_BYTES_V1, _HEADER_BYTES_V2, _CHECKSUM_BYTES, _SIGNATURE_BYTES = 6, 10, 2, 13
_SIGNED_FLAG = 1
_CRC_EXTRA = {number: bytes([kind.crc_extra]) for number, kind in mavlink.mavlink_map.items()}
_DECODER = mavlink.MAVLink(None)


class Frame(NamedTuple):
    message_id: int
    system: int
    component: int
    signed: bool
    payload: bytes  # as sent: MAVLink 2 trims trailing zeros
    raw: bytes

    def decode(self) -> Any:
        """The pymavlink message. A signature is not checked."""
        return _DECODER.decode(bytearray(self.raw))


class Deframer:
    """Finds the `wanted` messages (None: all) of the common dialect.

    With `stream` a frame may span calls to `feed`; without it each call is one datagram.
    """

    def __init__(self, wanted: Collection[int] | None = None, *, stream: bool) -> None:
        self._wanted = frozenset(_CRC_EXTRA if wanted is None else wanted)
        self._stream = stream
        self._held = b""
        self.good_frames = 0
        self.bad_frames = 0
        self.noise_bytes = 0

    def feed(self, data: bytes) -> list[Frame]:
        data, self._held = self._held + data, b""
        frames: list[Frame] = []
        at = framed_bytes = 0
        while match := _MARKER.search(data, at):
            start = match.start()
            size = self._take(data, start, frames)
            if size is None and self._stream:
                self._held = data[start:]
                break
            self.bad_frames += size is None
            framed_bytes += size or 0
            at = start + (size or 1)
        self.noise_bytes += len(data) - len(self._held) - framed_bytes
        return frames

    def _take(self, data: bytes, start: int, frames: list[Frame]) -> int | None:
        """The size of the frame at `start`: 0 if there is none, None if it is cut short."""
        version_2 = data[start] == _MARKER_V2
        body = start + (_HEADER_BYTES_V2 if version_2 else _HEADER_BYTES_V1)
        if body > len(data):
            return None
        if version_2:
            flags, _, _, system, component = data[start + 2 : start + 7]
            message_id = int.from_bytes(data[start + 7 : body], "little")
        else:
            flags = 0
            system, component, message_id = data[start + 3 : body]
        if flags & ~_SIGNED_FLAG or message_id not in _CRC_EXTRA:
            return 0
        if not version_2 and data[start + 1] > mavlink.mavlink_map[message_id].unpacker.size:
            return 0  # version 1 has no extensions, and so few checks that noise would pass them now and then
        tail = body + data[start + 1]
        end = tail + _CHECKSUM_BYTES + (_SIGNATURE_BYTES if flags else 0)
        if end > len(data):
            return None
        if mavlink.x25crc(data[start + 1 : tail] + _CRC_EXTRA[message_id]).crc != data[tail] | data[tail + 1] << 8:
            self.bad_frames += 1
            return 0
        self.good_frames += 1
        if message_id in self._wanted:
            frames.append(Frame(message_id, system, component, bool(flags), data[body:tail], data[start:end]))
        return end - start


def frame_of(mav: Any, message_id: int, payload: bytes) -> bytes:
    """An unsigned MAVLink 2 frame, from the sender that the pymavlink object `mav` stands for."""
    payload = payload[:1] + payload[1:].rstrip(b"\0")
    body = bytes((len(payload), 0, 0, mav.seq, mav.srcSystem, mav.srcComponent)) + message_id.to_bytes(3, "little")
    checksum: int = mavlink.x25crc(body + payload + _CRC_EXTRA[message_id]).crc
    return bytes((_MARKER_V2,)) + body + payload + checksum.to_bytes(2, "little")


class Encoder:
    """Packs messages as one component, in sequence. Set `mav.signing` to sign them."""

    def __init__(self, system: int, component: int) -> None:
        self.mav = mavlink.MAVLink(None, system, component)

    def pack(self, message: Any) -> bytes:
        packed: bytes = message.pack(self.mav)
        self.mav.seq = (self.mav.seq + 1) % 256
        return packed
