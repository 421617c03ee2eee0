"""Reads a flight log, or as much of it as is left."""

import math
import re
from base64 import b64decode
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf, isfinite
from mmap import ACCESS_READ, mmap
from pathlib import Path
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, ConfigDict, TypeAdapter, ValidationError
from scipy.interpolate import CubicHermiteSpline

from companion.config.errors import InputError
from companion.config.schema import Config
from companion.flight.tick import TickInput
from companion.service.log.chunks import MAGIC, messages
from companion.service.log.records import FORMAT, LIBRARY, Header, LoggedOutput, MapChange, Topic, unpack_scan
from companion.service.log.timeline import Timeline
from drivers.data.command import Command
from drivers.data.report import Event, VehicleReport, VehicleView
from drivers.fleet.codec.maps import PieceName

T = TypeVar("T")


class LoggedTick(NamedTuple):
    number: int  # counts from the start of the run, so a gap shows lost ticks
    input: TickInput
    output: LoggedOutput


class _Tick(BaseModel):
    model_config = ConfigDict(arbitrary_types_allowed=True)

    index: int
    input: TickInput
    output: LoggedOutput
    scan: str | None
    sectors: tuple[float, float] = (0.0, math.inf)


@dataclass
class _Outcome:
    """Of a tick, for readers that need no inputs."""

    output: LoggedOutput
    wall_s: float | None = None


@dataclass
class _Commanded:
    now_s: float
    commands: tuple[Command, ...] = ()


@dataclass
class _Exchange:
    input: _Commanded
    output: LoggedOutput


class FlightLog:
    """Raises InputError for a file that is no flight log. Damage only adds to `warnings`, as it is met."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []
        with self._open() as data:
            signed = re.search(rb"%s (\d{1,9})" % LIBRARY.encode(), data[:100]) if data[:8] == MAGIC else None
            topic, payload = next(messages(data, lambda _: None), (None, b""))
        self.header = self._parsed(TypeAdapter(Header), payload) if topic == Topic.HEADER else None
        if not self.header and not signed:
            raise InputError(f"{path}: not a flight log of this program")
        found = self.header.format if self.header else int(signed[1]) if signed else None
        if found != FORMAT:
            raise InputError(f"{path}: log format {found}, and this version reads format {FORMAT}; upgrade it")

    @cached_property
    def config(self) -> Config:
        if self.header is None:
            raise InputError(f"{self.path}: the beginning of the log, with the configuration, is missing")
        try:
            return Config.model_validate(self.header.config)
        except ValidationError as error:
            first = error.errors()[0]
            key = ".".join(map(str, first["loc"]))
            problem = f"its configuration does not suit this version ({key}: {first['msg']})"
            raise InputError(f"{self.path}: {problem}; it was written by {self.header.version}") from None

    @cached_property
    def wall_offset_s(self) -> float | None:
        """Unix time less the log's time, once the autopilot's clock was known. None for a stepped simulation."""
        for each in self._read(Topic.TICK, TypeAdapter(_Outcome)):
            if each.output.report:
                offset_s = inf if each.wall_s is None else each.wall_s - each.output.report.time_s
                return offset_s if isfinite(offset_s) else None
        return None

    @cached_property
    def run(self) -> "list[FlightLog]":
        """The files of this run, from its first to this one. Raises InputError if one is missing."""
        logs = [self]
        while (header := logs[0].header) and header.continues:
            earlier = self.path.parent / Path(header.continues).name
            if any(log.path.name == earlier.name for log in logs) or not earlier.is_file():
                raise InputError(f"{self.path}: it continues {earlier.name}, which must be beside it")
            logs.insert(0, FlightLog(earlier))
        return logs

    def run_ticks(self) -> Iterator[LoggedTick]:
        return (tick for log in self.run for tick in log.ticks())

    def ticks(self) -> Iterator[LoggedTick]:
        expected = None
        for tick in self._read(Topic.TICK, TypeAdapter(_Tick)):
            try:
                scan = None if tick.scan is None else unpack_scan(tick.scan, *tick.sectors)
            except ValueError:
                self._warn("a message that makes no sense was skipped")
                continue
            if expected is not None and tick.index != expected:
                self._warn("some ticks are missing")
            expected = tick.index + 1
            yield LoggedTick(tick.index, replace(tick.input, scan=scan), tick.output)

    def reports(self) -> Iterator[VehicleReport]:
        """The vehicle's own."""
        return (each.output.report for each in self._read(Topic.TICK, TypeAdapter(_Outcome)) if each.output.report)

    def events(self) -> Iterator[Event]:
        return (event for each in self._read(Topic.TICK, TypeAdapter(_Outcome)) for event in each.output.events)

    def timeline(self) -> list[Event]:
        """The events, and the commands among them."""
        timeline = Timeline()
        for each in self._read(Topic.TICK, TypeAdapter(_Exchange)):
            timeline.add(each.input.now_s, each.input.commands, each.output)
        return timeline.events

    def map_changes(self) -> Iterator[tuple[float, PieceName, bytes]]:
        for change in self._read(Topic.MAP, TypeAdapter(MapChange)):
            for *name, text in change.pieces:
                try:
                    yield change.time_s, PieceName._make(name), b64decode(text, validate=True)
                except ValueError:
                    self._warn("a message that makes no sense was skipped")

    def views(self) -> Iterator[VehicleView]:
        return self._read(Topic.VIEW, TypeAdapter(VehicleView))

    def streamed(self, times_s: NDArray[np.float64]) -> NDArray[np.float64]:
        """Rows of north and east position, velocity and acceleration that were really streamed, in the steady frame.

        It reads the whole run, and interpolates smoothly. Before the first setpoint and after the last, it rests there.
        """
        rows: list[tuple[float, ...]] = []
        for tick in self.run_ticks():
            for time_s, (position, velocity, acceleration, *_) in tick.input.stream.sent:
                row = (time_s, *position[:2], *velocity[:2], *acceleration[:2])
                if isfinite(sum(map(abs, row))) and (not rows or time_s > rows[-1][0] + 1e-3):
                    rows.append(row)
        if len(rows) < 2:
            raise InputError(f"{self.path}: no setpoints were streamed")
        sent = np.array(rows)
        within_s = np.clip(times_s, sent[0, 0], sent[-1, 0])
        states = np.empty((len(within_s), 6))
        states[:, :4] = CubicHermiteSpline(sent[:, 0], sent[:, 1:5], sent[:, 3:7])(within_s)
        states[:, 4:] = np.column_stack([np.interp(within_s, sent[:, 0], sent[:, column]) for column in (5, 6)])
        states[within_s != times_s, 2:] = 0
        return states

    def _open(self) -> mmap:
        try:
            if self.path.exists() and not self.path.is_file():
                raise InputError(f"{self.path}: not a file; give a flight log (*.mcap)")
            with self.path.open("rb") as file:
                return mmap(file.fileno(), 0, access=ACCESS_READ)
        except OSError as error:
            raise InputError(f"{self.path}: {error.strerror}") from None
        except ValueError:
            raise InputError(f"{self.path}: the file is empty") from None

    def _read(self, wanted: Topic, adapter: TypeAdapter[T]) -> Iterator[T]:
        with self._open() as data:
            for topic, payload in messages(data, self._warn):
                if topic == wanted and (message := self._parsed(adapter, payload)) is not None:
                    yield message

    def _parsed(self, adapter: TypeAdapter[T], payload: bytes) -> T | None:
        try:
            return adapter.validate_json(payload)
        except ValidationError:
            self._warn("a message that makes no sense was skipped")
            return None

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)
