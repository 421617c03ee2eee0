"""Finds the messages in an MCAP file that may be cut short or damaged anywhere.

The mcap library's readers stop at the first fault, and believe the sizes that they read. This one searches for each
chunk, checks its size and checksum, and goes on to the next.
"""

import struct
import zlib
from collections.abc import Callable, Iterator
from mmap import mmap

import zstandard

MAGIC = b"\x89MCAP0\r\n"
COMPRESSION = b"\x04\x00\x00\x00zstd"  # stands between a chunk's size and checksum and its data's length
LARGEST_CHUNK_BYTES = 32_000_000
CHUNK_HEAD_BYTES = 37  # before the compression's name
MESSAGE_OPCODE = 5
MESSAGE_HEAD_BYTES = 22  # channel, sequence and two times


def messages(data: mmap, warn: Callable[[str], None]) -> Iterator[tuple[int, bytes]]:
    """The channel id and the payload of every message that is intact."""
    finished = data[-len(MAGIC) :] == MAGIC
    position = CHUNK_HEAD_BYTES
    while (mark := data.find(COMPRESSION, position)) >= 0:
        start = mark + len(COMPRESSION) + 8
        end = start + int.from_bytes(data[start - 8 : start], "little")
        size, checksum = struct.unpack_from("<QI", data, mark - 12)
        fits = end <= len(data) and end - start <= LARGEST_CHUNK_BYTES and size <= LARGEST_CHUNK_BYTES
        records = _inflated(data[start:end], size) if fits else None
        if records is None or zlib.crc32(records) != checksum:
            # The index at the end of the file names the compression too, and a cut has its own warning.
            if data[start : start + 4] == zstandard.FRAME_HEADER and (finished or end <= len(data)):
                warn("a damaged part was skipped")
            position = mark + 1
            continue
        position = end
        yield from _messages_in(records)
    if not finished:
        warn("the log was cut short, or is still being written")


def _inflated(packed: bytes, size: int) -> bytes | None:
    try:
        return zstandard.ZstdDecompressor().stream_reader(packed).read(size)
    except zstandard.ZstdError:
        return None


def _messages_in(records: bytes) -> Iterator[tuple[int, bytes]]:
    position = 0
    while position + 9 <= len(records):
        opcode, length = struct.unpack_from("<BQ", records, position)
        start, position = position + 9, position + 9 + length
        if opcode == MESSAGE_OPCODE and length >= MESSAGE_HEAD_BYTES and position <= len(records):
            yield int.from_bytes(records[start : start + 2], "little"), records[start + MESSAGE_HEAD_BYTES : position]
