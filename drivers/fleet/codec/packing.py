"""Fields to bytes and back. Writing never fails on a number; reading fails only with `MalformedError`."""

import math
import struct
from collections.abc import Iterable, Sequence
from enum import Enum
from itertools import chain
from typing import Any, TypeVar

import numpy as np

INT16_MAX = 0x7FFF
_Member = TypeVar("_Member", bound=Enum)


class MalformedError(ValueError):
    """The bytes are not a message of this protocol."""


def fixed(value: float, unit: float, low: int = -INT16_MAX, high: int = INT16_MAX) -> int:
    """`value` in whole `unit`s, saturating at the field's ends. NaN becomes 0."""
    steps = value / unit
    return 0 if math.isnan(steps) else round(min(max(steps, low), high))


def pack_text(text: str, limit: int = 255) -> bytes:
    """At most `limit` bytes of UTF-8 after their count, cut between characters."""
    data = text.encode(errors="replace")[:limit].decode(errors="ignore").encode()
    return bytes([len(data)]) + data


def pack_rows(rows: Sequence[Iterable[float]], unit: float) -> bytes:
    """A count, then each row's values as 16-bit multiples of `unit`."""
    steps = np.fromiter(chain.from_iterable(rows), float)
    steps = np.minimum(np.maximum(steps, -INT16_MAX * unit), INT16_MAX * unit) / unit
    steps[np.isnan(steps)] = 0
    return struct.pack("<H", len(rows)) + bytes(np.rint(steps).astype("<i2"))


def pack_place(latitude_deg: float, longitude_deg: float) -> bytes:
    north = fixed(latitude_deg, 1e-7, -900_000_000, 900_000_000)
    return struct.pack("<ii", north, fixed(longitude_deg, 1e-7, -1_800_000_000, 1_800_000_000))


def pack_optional(value: float | None) -> bytes:
    """A 32-bit float, where NaN stands for None and for anything that is not a plausible number."""
    return struct.pack("<f", value if value is not None and abs(value) < 1e9 else math.nan)


class Reader:
    """Takes fields from the front of a message. Bytes left over are room for later additions."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._at = 0

    def take(self, layout: str) -> tuple[Any, ...]:
        try:
            values = struct.unpack_from("<" + layout, self._data, self._at)
        except struct.error as error:
            raise MalformedError("the message is cut short") from error
        self._at += struct.calcsize("<" + layout)
        return values

    def number(self, layout: str = "B") -> int:
        return int(self.take(layout)[0])

    def member(self, kind: type[_Member]) -> _Member:
        try:
            return kind(self.number())
        except ValueError as error:
            raise MalformedError(f"no such {kind.__name__}") from error

    def text(self) -> str:
        data: bytes = self.take(f"{self.number()}s")[0]
        return data.decode(errors="replace")

    def rows(self, width: int, unit: float) -> tuple[Any, ...]:
        values = [value * unit for value in self.take(f"{self.number('H') * width}h")]
        return tuple(tuple(values[start : start + width]) for start in range(0, len(values), width))

    def place(self) -> tuple[float, float]:
        north, east = self.take("ii")
        if abs(north) > 900_000_000 or abs(east) > 1_800_000_000:
            raise MalformedError("no such place on Earth")
        return north / 1e7, east / 1e7

    def optional(self) -> float | None:
        value: float = self.take("f")[0]
        if math.isinf(value):
            raise MalformedError("an infinite number")
        return None if math.isnan(value) else value

    def rest(self) -> bytes:
        return self._data[self._at :]
