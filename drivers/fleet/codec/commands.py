"""The wire form of commands and of their answers."""

import math
import struct
from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

from drivers.data.command import Command, CommandKind, ItemKind, Mission, MissionItem
from drivers.data.report import MAX_VEHICLE_ID
from drivers.fleet.codec.packing import MalformedError, Reader, pack_optional, pack_place, pack_text

CHUNK_BYTES = 200
MAX_CHUNKS = 255
MAX_REASON_BYTES = 220  # so that an answer is one frame
_ITEM_KINDS = (ItemKind.TAKEOFF, ItemKind.WAYPOINT, ItemKind.SPEED, ItemKind.WAIT, ItemKind.LAND, ItemKind.RETURN)
_CHUNK_HEADER = "BIIQQBB"

Place = tuple[float, float]


class Chunk(NamedTuple):
    """One piece of a command. Each piece proves its own freshness, so a mission may take long to arrive."""

    vehicle_id: int
    session: int  # of that vehicle
    sequence: int  # counts the console's commands
    issued_ms: int  # the vehicle's clock when the operator gave the command
    sent_ms: int  # the vehicle's clock when this piece left
    part: int
    parts: int
    data: bytes

    def encode(self) -> bytes:
        return struct.pack("<" + _CHUNK_HEADER, *self[:-1]) + self.data

    @classmethod
    def decode(cls, body: bytes) -> "Chunk":
        reader = Reader(body)
        chunk = cls._make((*reader.take(_CHUNK_HEADER), reader.rest()))
        if chunk.part >= chunk.parts:
            raise MalformedError("a piece beyond the command's end")
        return chunk


class ReplyKind(IntEnum):
    REFUSED = 0
    ACCEPTED = 1
    INCOMPLETE = 2


class Reply(NamedTuple):
    session: int  # of the console that asked
    sequence: int
    verdict: ReplyKind
    reason: str = ""
    held: int = 0  # INCOMPLETE: bit i is set when piece i has come

    def encode(self) -> bytes:
        head = struct.pack("<IIB", self.session, self.sequence, self.verdict)
        if self.verdict is ReplyKind.INCOMPLETE:
            return head + self.held.to_bytes(32, "little")
        return head + pack_text(self.reason, MAX_REASON_BYTES)

    @classmethod
    def decode(cls, body: bytes) -> "Reply":
        reader = Reader(body)
        session, sequence = reader.take("II")
        verdict = reader.member(ReplyKind)
        if verdict is ReplyKind.INCOMPLETE:
            return cls(session, sequence, verdict, held=int.from_bytes(reader.take("32s")[0], "little"))
        return cls(session, sequence, verdict, reader.text())


def _pack_places(places: Sequence[Place]) -> bytes:
    for latitude_deg, longitude_deg in places:
        if not (abs(latitude_deg) <= 90 and abs(longitude_deg) <= 180):
            raise ValueError(f"{latitude_deg}, {longitude_deg} is no latitude and longitude")
    return struct.pack("<H", len(places)) + b"".join(pack_place(*place) for place in places)


def _pack_number(value: float | None) -> bytes:
    # On the wire NaN means "not given", which would make a broken number a different command.
    if value is not None and not (math.isfinite(value) and abs(value) < 1e9):
        raise ValueError(f"{value} is no usable height, speed or time")
    return pack_optional(value)


def _pack_mission(mission: Mission) -> bytes:
    parts = [struct.pack("<H", len(mission.items))]
    for item in mission.items:
        parts.append(struct.pack("<HB?", item.number, _ITEM_KINDS.index(item.kind), item.above_sea))
        parts.append(_pack_places([item.place] if item.place else []))
        parts += map(_pack_number, (item.altitude_m, item.speed_mps, item.wait_s))
    parts += [_pack_places(mission.fence), struct.pack("<H", len(mission.keep_out))]
    return b"".join([*parts, *map(_pack_places, mission.keep_out)])


def _pack_leader(command: Command) -> bytes:
    if not isinstance(command.leader, int) or not 1 <= command.leader <= MAX_VEHICLE_ID:
        raise ValueError(f"the leader's id must be from 1 to {MAX_VEHICLE_ID}, not {command.leader}")
    if not all(abs(each) < 1e9 for each in command.offset_m):
        raise ValueError(f"{command.offset_m[0]} m north and {command.offset_m[1]} m east is no offset")
    return struct.pack("<Bff", command.leader, *command.offset_m)


def split_command(command: Command) -> list[bytes]:
    """The command's pieces. Raises ValueError, with the cause, for one that cannot travel unchanged."""
    try:
        data = struct.pack("<B?", command.kind, command.mission is not None)
        data += _pack_places([command.place] if command.place else []) + _pack_number(command.height_m)
        data += _pack_mission(command.mission) if command.mission else b""
        data += _pack_leader(command) if command.kind is CommandKind.FOLLOW else b""
    except struct.error as error:
        raise ValueError("the mission has item numbers or counts outside 0 to 65535") from error
    if len(data) > CHUNK_BYTES * MAX_CHUNKS:
        raise ValueError(f"the mission takes {len(data)} bytes, and the link carries {CHUNK_BYTES * MAX_CHUNKS}")
    return [data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)]


def _read_places(reader: Reader) -> tuple[Place, ...]:
    return tuple(reader.place() for _ in range(reader.number("H")))


def _read_item(reader: Reader) -> MissionItem:
    number, kind, above_sea = reader.take("HB?")
    if kind >= len(_ITEM_KINDS):
        raise MalformedError("no such kind of mission item")
    place = next(iter(_read_places(reader)), None)
    altitude_m, speed_mps, wait_s = reader.optional(), reader.optional(), reader.optional()
    return MissionItem(number, _ITEM_KINDS[kind], place, altitude_m, above_sea, speed_mps, wait_s or 0.0)


def decode_command(data: bytes, command_id: int) -> Command:
    reader = Reader(data)
    kind, has_mission = reader.member(CommandKind), reader.number()
    if kind >= CommandKind.ARM:
        raise MalformedError("only a program on the gateway has this command")
    place, height_m = next(iter(_read_places(reader)), None), reader.optional()
    mission = None
    if has_mission:
        items = tuple(_read_item(reader) for _ in range(reader.number("H")))
        fence = _read_places(reader)
        mission = Mission(items, fence, tuple(_read_places(reader) for _ in range(reader.number("H"))))
    if kind is CommandKind.FOLLOW:
        leader, north_m, east_m = reader.take("Bff")
        return Command(command_id, kind, height_m=height_m, leader=leader, offset_m=(north_m, east_m))
    return Command(command_id, kind, place, height_m, mission)
