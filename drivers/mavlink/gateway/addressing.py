"""Reading and changing who a frame is for, without decoding it: a decoded integer parameter can lose its bits."""

import re
import struct
from functools import cache
from itertools import accumulate
from typing import Any, NamedTuple

from drivers.mavlink.framing import Frame, mavlink


class Address(NamedTuple):
    """Zero means all."""

    system: int
    component: int


class Payload(NamedTuple):
    """A message by its bytes, for an `Encoder`."""

    message_id: int
    data: bytes

    def pack(self, mav: Any) -> bytes:
        crc_extra = mavlink.mavlink_map[self.message_id].crc_extra
        packed: bytes = mavlink.MAVLink_message(self.message_id, "")._pack(mav, crc_extra, self.data or b"\0")
        return packed


@cache
def _offsets(message_id: int) -> tuple[int | None, int | None]:
    if message_id == mavlink.MAVLINK_MSG_ID_TIMESYNC:  # extension fields, which pymavlink lacks
        return 16, 17
    kind = mavlink.mavlink_map[message_id]
    sizes = (struct.calcsize("<" + each) for each in re.findall(r"\d*[a-zA-Z]", kind.unpacker.format))
    offsets = dict(zip(kind.ordered_fieldnames, accumulate(sizes, initial=0), strict=False))
    return offsets.get(
        "target_system", offsets.get("target") if kind.msgname == "MANUAL_CONTROL" else None
    ), offsets.get("target_component")


def target_of(frame: Frame) -> Address:
    payload = frame.payload
    return Address._make(
        payload[at] if at is not None and at < len(payload) else 0 for at in _offsets(frame.message_id)
    )


def readdressed(frame: Frame, target: Address) -> Payload:
    data = bytearray(frame.payload)
    for at, value in zip(_offsets(frame.message_id), target, strict=True):
        if at is not None:
            data = data.ljust(at + 1, b"\0")
            data[at] = value
    return Payload(frame.message_id, bytes(data))
