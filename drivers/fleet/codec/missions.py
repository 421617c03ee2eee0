"""The two wire forms of a mission: the plain one that every release reads, and the full one.

The plain form is a list of items, a list of fence places, and a list of keep-out polygons. An item is u16 number, u8
kind (0 take-off, 1 waypoint, 2 speed, 3 wait, 4 land, 5 return), u8 "altitude is above sea level", a list of at most
one place, and f32 altitude, speed and wait. The limit is 255 pieces, or about 1,950 waypoints. The console repeats only
the pieces that the vehicle lacks.

Commands of kinds 9 and 10 carry the *full form*, which is used only for a mission that the plain one cannot hold.
Release 0faedab refuses it, and then gets the plain form if that loses only headings and acceptance radii. The full form
is a list of items, lists of fence and of keep-out polygons, and f32 speed. An item is u16 number, u8 kind (as above,
and 6 turn, 7 circle, 8 gate, 9 jump, 10 pause, 11 payload), and a u16 with a bit for each field that follows. From bit
0 they are: place; f32 altitude; above the sea, and above terrain, which have no bytes; f32 speed, wait, heading, radius
and turn; u16 jump target, repeats and MAV_CMD; and a u8 count of f32 parameters. Angles are in radians.
"""

import math
import struct
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

from drivers.data.command import ItemKind, Mission, MissionItem
from drivers.data.payload import PayloadKind
from drivers.fleet.codec.packing import MalformedError, Reader, pack_optional, pack_place

Place = tuple[float, float]

_KINDS = (
    *(ItemKind.TAKEOFF, ItemKind.WAYPOINT, ItemKind.SPEED, ItemKind.WAIT, ItemKind.LAND, ItemKind.RETURN),
    *(ItemKind.TURN, ItemKind.CIRCLE, ItemKind.GATE, ItemKind.JUMP, ItemKind.PAUSE, ItemKind.PAYLOAD),
)
_PLAIN_KINDS = _KINDS[:6]
_BLANK = MissionItem(0, ItemKind.WAYPOINT)


def pack_places(places: Sequence[Place]) -> bytes:
    for latitude_deg, longitude_deg in places:
        if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180):
            raise ValueError(f"{latitude_deg}, {longitude_deg} is no latitude and longitude")
    return struct.pack("<H", len(places)) + b"".join(pack_place(*place) for place in places)


def read_places(reader: Reader) -> tuple[Place, ...]:
    return tuple(reader.place() for _ in range(reader.number("H")))


def pack_number(value: float | None) -> bytes:
    # On the wire NaN means "not given", which would make a broken number a different command.
    if value is not None and not (math.isfinite(value) and abs(value) < 1e9):
        raise ValueError(f"{value} is no usable height, speed or time")
    return pack_optional(value)


def _read_number(reader: Reader) -> float:
    if (value := reader.optional()) is None:
        raise MalformedError("a field that is present holds no number")
    return value


def _read_payload(reader: Reader) -> PayloadKind:
    try:
        return PayloadKind(reader.number("H"))
    except ValueError as error:
        raise MalformedError("no such payload command") from error


_Field = tuple[Callable[[Any], bytes], Callable[[Reader], Any]]
_FLAG: _Field = (lambda _: b"", lambda _: True)
_NUMBER: _Field = (pack_number, _read_number)
_WHOLE: _Field = (struct.Struct("<H").pack, lambda reader: reader.number("H"))
# An item of the full form has a bit for each of these, in this order, and then those that are present.
_FIELDS: dict[str, _Field] = {
    "place": (lambda place: pack_places([place])[2:], Reader.place),
    "altitude_m": _NUMBER,
    "above_sea": _FLAG,
    "above_terrain": _FLAG,
    "speed_mps": _NUMBER,
    "wait_s": _NUMBER,
    "yaw_rad": _NUMBER,
    "radius_m": _NUMBER,
    "turn_rad": _NUMBER,
    "jump_to": _WHOLE,
    "repeats": _WHOLE,
    "payload": (_WHOLE[0], _read_payload),
    "params": (
        lambda params: bytes([len(params)]) + b"".join(map(pack_number, params)),
        lambda reader: tuple(reader.optional() for _ in range(reader.number())),
    ),
}


def plain_form(mission: Mission) -> Mission | None:
    """Less its headings and acceptance radii, and with its speed as an item. None if more would be lost."""
    if mission.more_fences or any(item.kind not in _PLAIN_KINDS or item.above_terrain for item in mission.items):
        return None
    items = [MissionItem(0, ItemKind.SPEED)] if mission.speed_mps else []
    items += (replace(item, yaw_rad=None, radius_m=None) for item in mission.items)
    items = [
        replace(item, speed_mps=mission.speed_mps) if item.kind is ItemKind.SPEED and item.speed_mps is None else item
        for item in items
    ]
    return replace(mission, items=tuple(items), speed_mps=None)


def pack_plain(mission: Mission) -> bytes:
    parts = [struct.pack("<H", len(mission.items))]
    for item in mission.items:
        parts.append(struct.pack("<HB?", item.number, _KINDS.index(item.kind), item.above_sea))
        parts.append(pack_places([item.place] if item.place else []))
        parts += map(pack_number, (item.altitude_m, item.speed_mps, item.wait_s))
    return b"".join([*parts, pack_places(mission.fence), _pack_polygons(mission.keep_out)])


def read_plain(reader: Reader) -> Mission:
    items = []
    for _ in range(reader.number("H")):
        number, kind, above_sea = reader.number("H"), _read_kind(reader, _PLAIN_KINDS), bool(reader.number())
        place = next(iter(read_places(reader)), None)
        altitude_m, speed_mps, wait_s = reader.optional(), reader.optional(), reader.optional()
        items.append(MissionItem(number, kind, place, altitude_m, above_sea, speed_mps, wait_s or 0.0))
    return Mission(tuple(items), read_places(reader), _read_polygons(reader))


def pack_full(mission: Mission) -> bytes:
    parts = [struct.pack("<H", len(mission.items))]
    for item in mission.items:
        present = [name for name in _FIELDS if getattr(item, name) != getattr(_BLANK, name)]
        mask = sum(1 << bit for bit, name in enumerate(_FIELDS) if name in present)
        parts.append(struct.pack("<HBH", item.number, _KINDS.index(item.kind), mask))
        parts += (_FIELDS[name][0](getattr(item, name)) for name in present)
    parts += [_pack_polygons(mission.fences), _pack_polygons(mission.keep_out), pack_number(mission.speed_mps)]
    return b"".join(parts)


def read_full(reader: Reader) -> Mission:
    items = []
    for _ in range(reader.number("H")):
        number, kind, mask = reader.number("H"), _read_kind(reader, _KINDS), reader.number("H")
        if mask >> len(_FIELDS):
            raise MalformedError("a mission item has a field that this release does not know")
        fields = {name: read(reader) for bit, (name, (_, read)) in enumerate(_FIELDS.items()) if mask >> bit & 1}
        items.append(MissionItem(number, kind, **fields))
    fences, keep_out = _read_polygons(reader), _read_polygons(reader)
    return Mission(tuple(items), fences[0] if fences else (), keep_out, fences[1:], reader.optional())


def _read_kind(reader: Reader, kinds: Sequence[ItemKind]) -> ItemKind:
    if (index := reader.number()) >= len(kinds):
        raise MalformedError("no such kind of mission item")
    return kinds[index]


def _pack_polygons(polygons: Sequence[Sequence[Place]]) -> bytes:
    return struct.pack("<H", len(polygons)) + b"".join(map(pack_places, polygons))


def _read_polygons(reader: Reader) -> tuple[tuple[Place, ...], ...]:
    return tuple(read_places(reader) for _ in range(reader.number("H")))
