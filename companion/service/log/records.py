"""The log's format. A change that older logs cannot meet needs a new FORMAT, and the reader keeps the old ones.

Every message is JSON, in zstd chunks with checksums. A tick has `index`, `wall_s`, `input`, `output` and `scan`. A scan
from another program adds `sectors`: their width in radians, and its range. An answer may come up to 2 s after its
command, and `command_id` joins them.
"""

from base64 import b64decode, b64encode
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np
from pydantic_core import to_json

from companion.flight.tick import TickOutput
from drivers.data.command import Answer
from drivers.data.payload import PayloadCommand
from drivers.data.report import Event, FlightState, VehicleReport
from drivers.data.scan import Scan
from drivers.data.setpoint import Request, Setpoint

FORMAT = 1
LIBRARY = "reactive-companion flight log"
PREVIEW_S = (0.0, 0.5, 1.5)


class Topic(IntEnum):
    """The channel ids are part of the format, so that a log whose beginning is damaged can still be read."""

    HEADER = 1
    TICK = 2
    VIEW = 3
    POSE = 4
    SCAN = 5
    PATH = 6
    EVENT = 7
    MAP = 8


@dataclass(frozen=True)
class Header:
    format: int
    version: str  # of the software
    config: dict[str, Any]
    continues: str | None = None  # the file that holds this run's earlier ticks


@dataclass(frozen=True)
class MapChange:
    time_s: float
    pieces: tuple[
        tuple[int, int, int, str], ...
    ]  # the name and the data in base64 of each that changed, as on the link


@dataclass(frozen=True)
class LoggedOutput:
    state: FlightState
    requests: tuple[Request, ...]
    answers: tuple[Answer, ...]
    events: tuple[Event, ...]
    conditions: tuple[str, ...]
    report: VehicleReport | None
    source: str | None  # of the plan
    reference: tuple[Setpoint, ...]  # PREVIEW_S ahead, and at rest
    error: str
    limited_by: str = ""  # what held the plan back
    payload: tuple[PayloadCommand, ...] = ()

    @classmethod
    def of(cls, output: TickOutput) -> "LoggedOutput":
        reference, now_s = output.reference, output.time_s
        times_s = (*(now_s + ahead_s for ahead_s in PREVIEW_S), max(now_s, reference.rest_s)) if reference else ()
        return cls(
            output.state,
            output.requests,
            output.answers,
            output.events,
            tuple(notice.name for notice in output.notices),
            output.report,
            output.plan.source if output.plan else None,
            tuple(reference.setpoint(time_s) for time_s in times_s) if reference else (),
            output.error,
            output.plan.limited_by if output.plan else "",
            output.payload,
        )


def encode(value: object) -> bytes:
    """JSON that keeps every bit of every number, so that a replay starts from the very same inputs."""
    return to_json(value, inf_nan_mode="constants", fallback=lambda scalar: scalar.item())


def pack_scan(scan: Scan) -> str:
    """Angles, ranges and times as little-endian doubles, with like bytes together because that compresses best."""
    values = np.concatenate((scan.angles_rad, scan.ranges_m, scan.times_s), dtype="<f8")
    return b64encode(values.view(np.uint8).reshape(-1, 8).T.tobytes()).decode()


def unpack_scan(text: str, sector_rad: float = 0.0, reach_m: float = np.inf) -> Scan:
    """Raises ValueError for anything that `pack_scan` cannot have made."""
    planes = np.frombuffer(b64decode(text, validate=True), np.uint8)
    if planes.size == 0:
        raise ValueError("a scan without samples")
    angles_rad, ranges_m, times_s = planes.reshape(8, -1).T.copy().view("<f8").reshape(3, -1)
    return Scan(angles_rad, ranges_m, times_s, sector_rad, reach_m)
