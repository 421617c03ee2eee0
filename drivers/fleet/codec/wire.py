"""Signed MAVLink 2 frames in and out, with this protocol's packets inside V2_EXTENSION.

Invariants: with a key, nothing unsigned or wrongly signed gets past `feed`; `feed` never raises; the work it does
each second is bounded whatever arrives. A signature proves who wrote a frame, not when: that is the roster's job.

A vehicle's component id is 1, the only one that QGroundControl makes a vehicle for. The extension is sent to target 0.

All numbers are little-endian. The extension's payload is one packet, given here by bytes:

- 1: Version: 1.
- 1: Kind.
- 4: Session: random, and new at every start of the sender.
- 5: The sender's clock, in milliseconds since that start.
- 0 to 237: Body.
- 1: 0xFF, because MAVLink 2 trims trailing zeros.

A receiver drops and counts any other version. Within a version it ignores unknown kinds, and bytes after the fields
that it knows, so both can be added without changing the version.

In the bodies, a *place* is latitude and longitude as two i32 in 1e-7 degrees, *text* is a u8 length and UTF-8, a *list*
starts with a u16 count, and an f32 of NaN means "unknown". Offsets are north, then east, of the sender. The kinds, with
their senders:

- 1 REPORT: vehicle. See reports.py.
- 2 HELLO: vehicle. None. Once a second while it has no position to report.
- 3 PROBE: any. u8 system and u32 session of the sender that is doubted.
- 4 PROOF: any. u32 session and u64 clock from the probe's packet.
- 5 LISTEN: console. None. Asks for views and events for the next 3 s.
- 6 VIEW: vehicle. u16 view number, u8 piece, u8 pieces, then that piece of the view.
- 7 EVENT: vehicle. u32 number, u32 age in 0.1 s, u8 MAV_SEVERITY, text. Sent three times; the last 32 again to a new
  console.
- 8 COMMAND: console. u8 vehicle, u32 its session, u32 sequence, u64 its clock when the command was given, u64 its clock
  now, u8 piece, u8 pieces, up to 200 bytes of the command.
- 9 REPLY: vehicle. u32 console's session, u32 sequence, u8 verdict: 0 refused or 1 accepted, then text; or 2
  incomplete, then a 256-bit map of the pieces held.
- 10 MAP: vehicle. u32 round, u8 layer, two u16 that name the piece, and its data: see maps.py.
"""

import hashlib
import hmac
import struct
from collections import Counter
from enum import IntEnum
from typing import Any, NamedTuple

from drivers.data.report import MAX_VEHICLE_ID
from drivers.mavlink.allowance import Allowance
from drivers.mavlink.framing import Deframer, Encoder, Frame, mavlink

VERSION = 1
MESSAGE_TYPE = 0xC0A7  # from 32768 up, V2_EXTENSION types need no registration
KEY_BYTES = 32
CONSOLE_SYSTEM = 253  # above every vehicle id, and below the 255 that ground stations take
MAX_BODY_BYTES = 237

FRAMES_PER_S = 4000.0  # read in each lane; 100 vehicles send about a quarter of that
_BURST_S = 0.15
_EXTENSION = struct.Struct("<HBBB")  # V2_EXTENSION's own fields: type, network, system, component
_HEADER = struct.Struct("<BBI5s")
_BODY_AT = _EXTENSION.size + _HEADER.size
_END = b"\xff"  # MAVLink 2 trims trailing zeros, so the last byte must not be one
_OUR_ID_AND_TYPE = b"\xf8\x00\x00" + MESSAGE_TYPE.to_bytes(2, "little")


class Kind(IntEnum):
    REPORT = 1
    HELLO = 2  # from a vehicle that has no position to report
    PROBE = 3
    PROOF = 4
    LISTEN = 5
    VIEW = 6
    EVENT = 7
    COMMAND = 8
    REPLY = 9
    MAP = 10


class Packet(NamedTuple):
    system: int
    kind: Kind
    session: int  # random, new at every start of the sender
    clock_ms: int  # since that start
    body: bytes


class Wire:
    """One sender's framing. `signing_time` is MAVLink's stamp to start from; nothing here depends on its truth."""

    def __init__(self, system: int, key: bytes | None, wanted: set[Kind], *, stream: bool, signing_time: int) -> None:
        if key is not None and len(key) != KEY_BYTES:
            raise ValueError(f"a fleet key has {KEY_BYTES} bytes, not {len(key)}")
        self.dropped: Counter[str] = Counter()
        self._key = key
        self._kinds = {kind.value: kind for kind in wanted}
        self._deframer = Deframer({mavlink.MAVLINK_MSG_ID_V2_EXTENSION}, stream=stream)
        self._lanes = {ours: Allowance(FRAMES_PER_S, _BURST_S) for ours in (True, False)}
        # QGroundControl plots a system only if its autopilot component speaks.
        component = mavlink.MAV_COMP_ID_USER1 if system == CONSOLE_SYSTEM else mavlink.MAV_COMP_ID_AUTOPILOT1
        self._encoder = Encoder(system, component)
        self._signing = self._encoder.mav.signing
        self._signing.secret_key, self._signing.sign_outgoing = key, key is not None
        self._signing.timestamp = signing_time

    def pack_standard(self, message: Any) -> bytes:
        return self._encoder.pack(message)

    def pack(self, kind: Kind, session: int, clock_ms: int, body: bytes) -> bytes:
        if len(body) > MAX_BODY_BYTES:
            raise ValueError(f"a body of {len(body)} bytes does not fit in one frame")
        payload = _HEADER.pack(VERSION, kind, session, clock_ms.to_bytes(5, "little")) + body + _END
        return self._encoder.pack(
            mavlink.MAVLink_v2_extension_message(0, 0, 0, MESSAGE_TYPE, payload.ljust(249, b"\x00"))
        )

    def feed(self, data: bytes, now_s: float) -> list[Packet]:
        """The trusted messages of the wanted kinds in one datagram, or in the next bytes of a serial line."""
        lane = self._lanes[self._looks_like_ours(data)]
        if not lane.has_room(now_s):
            self.dropped["flood"] += 1
            return []
        deframer = self._deframer
        good, bad, noise = deframer.good_frames, deframer.bad_frames, deframer.noise_bytes
        frames = deframer.feed(data)
        good, bad, noise = deframer.good_frames - good, deframer.bad_frames - bad, deframer.noise_bytes - noise
        lane.spend(now_s, max(1, good + bad + noise / 8))
        if noise:
            self.dropped["malformed"] += 1
        return [packet for frame in frames if (packet := self._open(frame))]

    def _looks_like_ours(self, data: bytes) -> bool:
        """Such datagrams have an allowance of their own, so that stray traffic cannot crowd them out."""
        return data[7:12] == _OUR_ID_AND_TYPE and len(data) == data[1] + (12 if self._key is None else 25)

    def _open(self, frame: Frame) -> Packet | None:
        payload = frame.payload
        if payload[:2] != _OUR_ID_AND_TYPE[3:]:
            return None
        if self._key is not None:
            if not frame.signed:
                return self._refuse("unsigned")
            if not hmac.compare_digest(hashlib.sha256(self._key + frame.raw[:-6]).digest()[:6], frame.raw[-6:]):
                return self._refuse("bad_signature")
        if len(payload) > _EXTENSION.size and payload[_EXTENSION.size] != VERSION:
            return self._refuse("unknown_version")
        known_sender = 1 <= frame.system <= MAX_VEHICLE_ID or frame.system == CONSOLE_SYSTEM
        if len(payload) <= _BODY_AT or not payload.endswith(_END) or not known_sender:
            return self._refuse("malformed")
        _, kind, session, clock = _HEADER.unpack_from(payload, _EXTENSION.size)
        if kind not in self._kinds:
            return None
        return Packet(frame.system, self._kinds[kind], session, int.from_bytes(clock, "little"), payload[_BODY_AT:-1])

    def _refuse(self, cause: str) -> Packet | None:
        self.dropped[cause] += 1
        return None
