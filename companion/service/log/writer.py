"""Writes a flight log, in the caller's thread."""

import os
from base64 import b64encode
from importlib.metadata import version
from math import inf
from pathlib import Path
from typing import Any, Self

from mcap.writer import Writer

from companion.config.schema import Config
from companion.flight.map import MAP_PERIOD_S, map_of
from companion.flight.tick import TickInput, TickOutput
from companion.service.log import foxglove
from companion.service.log.records import FORMAT, LIBRARY, Header, LoggedOutput, MapChange, Topic, encode, pack_scan
from drivers.data.report import FlightState
from drivers.fleet.codec.maps import PieceName, changed_pieces, split_map

VIEW_PERIOD_S = 0.45  # every fifth tick at 10 Hz


class LogWriter:
    """Replaces any file at `path`. Raises OSError when the disk does."""

    def __init__(self, path: Path, config: Config, first_index: int = 0, continues: str | None = None) -> None:
        self.next_index = first_index
        self._viewed_s = self._mapped_s = -inf
        self._pieces: dict[PieceName, bytes] = {}
        self._state: FlightState | None = None
        self._file = path.open("wb")
        self._writer: Any = Writer(self._file)  # half of its methods have no types
        try:
            self._writer.start(library=f"{LIBRARY} {FORMAT}")
            for topic in Topic:
                schema_id = 0
                if topic in foxglove.SCHEMAS:
                    name, schema = foxglove.SCHEMAS[topic]
                    schema_id = self._writer.register_schema(name, "jsonschema", encode(schema))
                self._writer.register_channel(f"/{topic.name.lower()}", "json", schema_id)
        except OSError:
            self._file.close()
            raise
        self._header: Header | None = Header(
            FORMAT, version("reactive-companion"), config.model_dump(mode="json"), continues
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def size_bytes(self) -> int:
        return self._file.tell()

    def write(self, tick: TickInput, output: TickOutput, wall_s: float | None = None) -> None:
        """`wall_s` is the Unix time of the tick, by which the logs of several vehicles are lined up."""
        now_s, pose = tick.now_s, output.scene.pose
        self._write_header(now_s)
        record: dict[str, object] = {
            "index": self.next_index,
            "wall_s": wall_s,
            "input": vars(tick) | {"scan": None},
            "output": LoggedOutput.of(output),
            "scan": pack_scan(tick.scan) if tick.scan else None,
        }
        if tick.scan and tick.scan.sector_rad:
            record["sectors"] = tick.scan.sector_rad, tick.scan.reach_m
        self._add(Topic.TICK, now_s, record)
        self.next_index += 1
        for event in output.events:
            self._add(Topic.EVENT, now_s, foxglove.event_message(event))
        if pose:
            self._add(Topic.POSE, now_s, foxglove.pose_message(pose))
        if now_s - self._viewed_s >= VIEW_PERIOD_S or output.state is not self._state:
            self._viewed_s, self._state = now_s, output.state
            self._add(Topic.VIEW, now_s, output.view())
            self._add(Topic.PATH, now_s, foxglove.path_message(now_s, output.reference))
            if pose and output.surroundings:
                self._add(Topic.SCAN, now_s, foxglove.scan_message(output.surroundings, pose))
        if not 0 <= now_s - self._mapped_s < MAP_PERIOD_S:
            self._mapped_s = now_s
            self._write_map(now_s, split_map(map_of(output.scene)))

    def _write_map(self, now_s: float, pieces: dict[PieceName, bytes]) -> None:
        changed = changed_pieces(self._pieces, pieces)
        self._pieces = pieces
        if changed:
            rows = tuple((*name, b64encode(pieces.get(name, b"")).decode()) for name in changed)
            self._add(Topic.MAP, now_s, MapChange(now_s, rows))

    def sync(self) -> None:
        """After this, a power cut loses nothing that has been written."""
        self._writer.flush()
        os.fsync(self._file.fileno())

    def close(self) -> None:
        if not self._file.closed:
            with self._file:
                self._write_header(0.0)
                self._writer.finish()
                self._file.flush()
                os.fsync(self._file.fileno())

    def _write_header(self, time_s: float) -> None:
        """With the first tick, so that a viewer's time line starts there, and in a chunk of its own."""
        if self._header:
            self._add(Topic.HEADER, time_s, self._header)
            self._header = None
            self._writer.flush()

    def _add(self, topic: Topic, time_s: float, message: object) -> None:
        time_ns = foxglove.nanoseconds(time_s)
        self._writer.add_message(topic, time_ns, encode(message), time_ns)
