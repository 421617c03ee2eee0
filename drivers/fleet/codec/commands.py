"""The wire form of commands and of their answers.

A command is: u8 kind (1 take off, 2 go to, 3 hold, 4 resume, 5 land, 6 return, 7 mission, 8 follow, 9 fence, 10 mission
in the full form); u8 "has a mission"; a list of at most one place; f32 height. Follow adds u8 leader, and f32 metres
north and east of it. A mission follows, as missions.py has it.
"""

import struct
from enum import IntEnum
from typing import NamedTuple

from drivers.data.command import Command, CommandKind
from drivers.data.report import MAX_VEHICLE_ID
from drivers.fleet.codec.missions import (
    pack_full,
    pack_number,
    pack_places,
    pack_plain,
    plain_form,
    read_full,
    read_places,
    read_plain,
)
from drivers.fleet.codec.packing import MalformedError, Reader, pack_text

CHUNK_BYTES = 200
MAX_CHUNKS = 255
MAX_REASON_BYTES = 220  # so that an answer is one frame
FULL_MISSION = 10  # in place of the command's kind. A vehicle that reads only the plain form refuses it
_CHUNK_HEADER = "BIIQQBB"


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


def _pack_leader(command: Command) -> bytes:
    if not isinstance(command.leader, int) or not 1 <= command.leader <= MAX_VEHICLE_ID:
        raise ValueError(f"the leader's id must be from 1 to {MAX_VEHICLE_ID}, not {command.leader}")
    if not all(abs(each) < 1e9 for each in command.offset_m):
        raise ValueError(f"{command.offset_m[0]} m north and {command.offset_m[1]} m east is no offset")
    return struct.pack("<Bff", command.leader, *command.offset_m)


def split_command(command: Command) -> list[bytes]:
    """The command's pieces. Raises ValueError, with the cause, for one that cannot travel unchanged."""
    try:
        mission = command.mission
        is_full = mission is not None and (command.kind is CommandKind.FENCE or plain_form(mission) != mission)
        kind = FULL_MISSION if is_full and command.kind is CommandKind.MISSION else command.kind
        data = struct.pack("<B?", kind, mission is not None)
        data += pack_places([command.place] if command.place else []) + pack_number(command.height_m)
        data += (pack_full if is_full else pack_plain)(mission) if mission else b""
        data += _pack_leader(command) if command.kind is CommandKind.FOLLOW else b""
    except struct.error as error:
        raise ValueError("the mission has item numbers or counts outside 0 to 65535") from error
    if len(data) > CHUNK_BYTES * MAX_CHUNKS:
        raise ValueError(f"the mission takes {len(data)} bytes, and the link carries {CHUNK_BYTES * MAX_CHUNKS}")
    return [data[start : start + CHUNK_BYTES] for start in range(0, len(data), CHUNK_BYTES)]


def decode_command(data: bytes, command_id: int) -> Command:
    reader = Reader(data)
    is_full = data[:1] in (bytes([FULL_MISSION]), bytes([CommandKind.FENCE]))
    kind = CommandKind.MISSION if data[:1] == bytes([FULL_MISSION]) and reader.number() else reader.member(CommandKind)
    has_mission = reader.number()
    if kind >= CommandKind.ARM:
        raise MalformedError("only a program on the gateway has this command")
    place, height_m = next(iter(read_places(reader)), None), reader.optional()
    mission = (read_full if is_full else read_plain)(reader) if has_mission else None
    if kind is CommandKind.FOLLOW:
        leader, north_m, east_m = reader.take("Bff")
        return Command(command_id, kind, height_m=height_m, leader=leader, offset_m=(north_m, east_m))
    return Command(command_id, kind, place, height_m, mission)
