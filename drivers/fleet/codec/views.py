"""The wire form of what only consoles read: views and events.

A view is: u8 state; u8 armed (2 is unknown); u16 mission item (65535 is none); u8 "has a position", then place and f32
altitude; text PX4 mode; f32 battery share, speed bound and least clearance; text "limited by"; a u8 count and the ids
it yields to; lists of i32 offsets in cm for the goal and the fence; lists of i16 in units of 2 cm for the path, the
returns and the movers (offset, velocity, radius); a u8 count of notices, each text name, text, text remedy, u8 severity
and u8 "blocks take-off". Release 0faedab's view ends there. Then come u16 last mission item and satellites (65535 is
unknown); u8 position source (0 unknown, 1 satellites, 2 lidar, 3 other, 4 dead reckoning, 5 none); f32 voltage; a list
of at most one offset for the home; and u8 kind of the last command. Unless that is 0, it has u8 "accepted", u32 age in
0.1 s, and texts for its source, arguments and reason.
"""

import math
import struct
from collections.abc import Sequence
from typing import Any

from drivers.data.command import CommandKind, Source
from drivers.data.pose import GeoPoint
from drivers.data.report import Event, FlightState, LastCommand, Notice, Offset, PositionSource, Severity, VehicleView
from drivers.data.status import Mode
from drivers.fleet.codec.packing import Reader, fixed, pack_optional, pack_place, pack_rows, pack_text

MAX_RETURNS = 180
MAX_PATH_POINTS = 24
MAX_MOVERS = 24
MAX_FENCE_POINTS = 256
MAX_NOTICES = 12
MAX_EVENT_BYTES = 220  # so that an event is one frame
_NEAR_UNIT_M = 0.02
_UNKNOWN = 0xFFFF
MAX_COMMAND_TEXT_BYTES = 100
_SOURCES = {source.value: source for source in Source}
_POSITION_SOURCES = (None, *PositionSource)
_MODES = {mode.value: mode for mode in Mode}


def _thinned(points: Sequence[Offset], count: int) -> Sequence[Offset]:
    """At most `count` evenly spread points, with both ends kept."""
    if len(points) <= count:
        return points
    return [points[round(index * (len(points) - 1) / (count - 1))] for index in range(count)]


def _nearest_of_runs(points: Sequence[Offset], count: int) -> Sequence[Offset]:
    """At most `count` points, each the nearest of its neighbours: thinning must not hide what is close."""
    if len(points) <= count:
        return points
    runs = (points[len(points) * index // count : len(points) * (index + 1) // count] for index in range(count))
    return [min(run, key=lambda point: math.hypot(*point)) for run in runs]


def _pack_far(points: Sequence[Offset]) -> bytes:
    """Offsets of any size, as 32-bit centimetres."""
    values = [fixed(value, 0.01, -(2**31), 2**31 - 1) for point in points for value in point]
    return struct.pack(f"<H{len(values)}i", len(points), *values)


def _read_far(reader: Reader) -> tuple[Offset, ...]:
    values = reader.take(f"{2 * reader.number('H')}i")
    return tuple((north / 100, east / 100) for north, east in zip(values[::2], values[1::2], strict=True))


def encode_view(view: VehicleView, max_returns: int = MAX_RETURNS) -> bytes:
    """The body of a VIEW. Long lists are thinned; the notices that block take-off come first."""
    notices = sorted(view.notices, key=lambda notice: (not notice.blocks_takeoff, notice.severity))[:MAX_NOTICES]
    movers = sorted(view.movers, key=lambda mover: math.hypot(mover[0], mover[1]))[:MAX_MOVERS]
    item = _count(view.mission_item)
    yields_to = view.yields_to[:255]
    parts = [
        struct.pack("<BBH?", view.state, 2 if view.armed is None else view.armed, item, view.position is not None),
        pack_place(*view.position[:2]) + pack_optional(view.position.altitude_m) if view.position else b"",
        pack_text(view.mode or ""),
        *map(pack_optional, (view.battery_share, view.speed_bound_mps, view.least_clearance_m)),
        pack_text(view.limited_by),
        bytes([len(yields_to), *yields_to]),
        _pack_far([view.goal] if view.goal else []),
        _pack_far(_thinned(view.fence, MAX_FENCE_POINTS)),
        pack_rows(_thinned(view.path, MAX_PATH_POINTS), _NEAR_UNIT_M),
        pack_rows(_nearest_of_runs(view.returns, max_returns), _NEAR_UNIT_M),
        pack_rows(movers, _NEAR_UNIT_M),
        bytes([len(notices)]),
    ]
    for notice in notices:
        parts += [*map(pack_text, (notice.name, notice.text, notice.remedy))]
        parts.append(bytes([notice.severity, notice.blocks_takeoff]))
    return b"".join([*parts, _pack_additions(view)])


def _count(count: int | None) -> int:
    return _UNKNOWN if count is None else fixed(count, 1, 0, _UNKNOWN - 1)


def _pack_additions(view: VehicleView) -> bytes:
    """The fields that release 0faedab neither sends nor reads."""
    source, last = _POSITION_SOURCES.index(view.position_source), view.last_command
    parts = [
        struct.pack("<HHB", _count(view.last_mission_item), _count(view.satellites), source),
        pack_optional(view.voltage_v),
        _pack_far([view.home] if view.home else []),
    ]
    if last:
        age = fixed(view.time_s - last.time_s, 0.1, 0, 2**32 - 1)
        parts.append(struct.pack("<B?I", last.kind, last.accepted, age))
        parts += (pack_text(text, MAX_COMMAND_TEXT_BYTES) for text in (last.source, last.arguments, last.reason))
    else:
        parts.append(bytes(1))
    return b"".join(parts)


def _read_additions(reader: Reader, time_s: float) -> dict[str, Any]:
    if not reader.rest():
        return {}
    last_item, satellites, source = reader.take("HHB")
    fields = {
        "last_mission_item": None if last_item == _UNKNOWN else last_item,
        "satellites": None if satellites == _UNKNOWN else satellites,
        "position_source": _POSITION_SOURCES[source] if source < len(_POSITION_SOURCES) else PositionSource.OTHER,
        "voltage_v": reader.optional(),
        "home": next(iter(_read_far(reader)), None),
    }
    if kind := reader.number():
        (accepted, age), by, arguments, reason = reader.take("?I"), reader.text(), reader.text(), reader.text()
        if kind in set(CommandKind) and by in _SOURCES:  # a later release's command must not cost the whole view
            last = LastCommand(time_s - age / 10, CommandKind(kind), _SOURCES[by], arguments, accepted, reason)
            return fields | {"last_command": last}
    return fields


def decode_view(body: bytes, vehicle_id: int, time_s: float) -> VehicleView:
    reader = Reader(body)
    state = reader.member(FlightState)
    armed, item, placed = reader.take("BH?")
    position = GeoPoint(*reader.place(), reader.optional() or 0.0) if placed else None
    mode = reader.text()
    # Arguments are evaluated in order, which is the order on the wire.
    return VehicleView(
        vehicle_id=vehicle_id,
        time_s=time_s,
        state=state,
        armed=None if armed > 1 else bool(armed),
        mission_item=None if item == _UNKNOWN else item,
        position=position,
        mode=_MODES.get(mode, Mode.OTHER) if mode else None,
        battery_share=reader.optional(),
        speed_bound_mps=reader.optional(),
        least_clearance_m=reader.optional(),
        limited_by=reader.text(),
        yields_to=reader.take(f"{reader.number()}B"),
        goal=next(iter(_read_far(reader)), None),
        fence=_read_far(reader),
        path=reader.rows(2, _NEAR_UNIT_M),
        returns=reader.rows(2, _NEAR_UNIT_M),
        movers=reader.rows(5, _NEAR_UNIT_M),
        notices=tuple(_read_notice(reader) for _ in range(reader.number())),
        **_read_additions(reader, time_s),
    )


def _read_notice(reader: Reader) -> Notice:
    name, text, remedy = reader.text(), reader.text(), reader.text()
    return Notice(name, reader.member(Severity), text, remedy, bool(reader.number()))


def encode_event(number: int, age_s: float, event: Event) -> bytes:
    """The body of an EVENT. `number` lets a console drop the repeats."""
    text = pack_text(event.text, MAX_EVENT_BYTES)
    return struct.pack("<IIB", number, fixed(age_s, 0.1, 0, 2**32 - 1), event.severity) + text


def decode_event(body: bytes, now_s: float) -> tuple[int, Event]:
    reader = Reader(body)
    number, age = reader.take("II")
    return number, Event(now_s - age / 10, reader.member(Severity), reader.text())
