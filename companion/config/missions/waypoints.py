"""The `QGC WPL 110` text file: a header, then twelve columns for each item."""

import re
from contextlib import suppress
from math import isfinite

from companion.config.errors import InputError
from companion.config.missions.raw import ABOVE_HOME, ABOVE_SEA, Document, MavCommand, RawItem

HEADER = ["QGC", "WPL", "110"]
COLUMNS = "index current frame command param1 param2 param3 param4 latitude longitude altitude autocontinue"
WHOLE_COLUMNS = ("index", "frame", "command", "autocontinue")
LEAST_HEIGHT_M = 0.5  # no vehicle flies a waypoint lower


def parse_waypoints(text: str) -> Document:
    """Raises InputError naming the line. A spreadsheet may have quoted each field, or each whole line."""
    lines = (line.replace('"', "").partition("#")[0].strip(" \t,;") for line in text.split("\n"))
    rows = [(number, line) for number, line in enumerate(lines, start=1) if line]
    if not rows or not rows[0][1].startswith("QGC"):
        raise InputError("this is neither a QGroundControl .plan nor a waypoint file that starts with `QGC WPL 110`")
    if re.split(r"[\s,;]+", rows[0][1]) != HEADER:
        raise InputError(f"line {rows[0][0]}: only `QGC WPL 110` is read, not {rows[0][1][:40]!r}; save it as a .plan")
    document = Document()
    for number, line in rows[1:]:
        try:
            item = _item(line)
            if item.command == MavCommand.RALLY_POINT:
                document.rally_points.append((*item.place(), item.altitude_m if isfinite(item.altitude_m) else 0.0))
            elif MavCommand.FENCE_RETURN_POINT <= item.command <= MavCommand.FENCE_OUTSIDE_CIRCLE:
                document.fence.append(item)
            else:
                document.items.append(item.without_false_heading())
        except ValueError as error:
            raise InputError(f"line {number}: {error}") from None
    if document.items and _is_home(document.items[0], document.items[1:]):
        home = document.items.pop(0)
        document.notes = ("item 0 is taken for the planned home, and is not flown to",)
        with suppress(ValueError):
            altitude_m = home.altitude_m if home.frame in ABOVE_SEA and abs(home.altitude_m) < 1e5 else 0.0
            document.home = (*place, altitude_m) if (place := home.place_or_here()) else None
    return document


def _is_home(first: RawItem, rest: list[RawItem]) -> bool:
    """Mission Planner writes the home as item 0, on the ground. Other programs begin with a real waypoint."""
    if first.number != 0 or first.command not in (0, MavCommand.WAYPOINT):
        return False
    flown = [
        item for item in rest if item.command in (MavCommand.WAYPOINT, MavCommand.SPLINE_WAYPOINT, MavCommand.TAKEOFF)
    ]
    has_place = abs(first.latitude_deg) + abs(first.longitude_deg) > 0
    if first.command == 0 or not has_place or (flown and flown[0].command == MavCommand.TAKEOFF):
        return True
    if first.frame not in ABOVE_SEA:
        return first.frame in ABOVE_HOME and not first.altitude_m >= LEAST_HEIGHT_M
    # Among altitudes above the sea, the ground's is the lowest.
    return all(item.frame not in ABOVE_SEA or item.altitude_m > first.altitude_m + LEAST_HEIGHT_M for item in flown)


def _item(line: str) -> RawItem:
    names, fields = COLUMNS.split(), line.split(";" if ";" in line else None)
    if len(fields) == 1 or all(field.endswith(",") for field in fields[:-1]):
        fields = line.split(",")
    if len(fields) != len(names):
        raise ValueError(f"it has {len(fields)} columns, not {len(names)}; separate them with tabs")
    index, _, frame, command, first, second, third, fourth, *position, autocontinue = map(_number, names, fields)
    latitude_deg, longitude_deg, altitude_m = position
    params = first, second, third, fourth
    return RawItem(
        int(index), int(command), int(frame), params, latitude_deg, longitude_deg, altitude_m, bool(autocontinue)
    )


def _number(name: str, field: str) -> float:
    field = field.strip()
    try:
        value = float(field)
    except ValueError:
        remedy = "write a decimal point, not a comma" if re.fullmatch(r"-?\d+,\d+", field) else "it must be a number"
        raise ValueError(f"{name} is {field[:40]!r}; {remedy}") from None
    if name in WHOLE_COLUMNS and not (value.is_integer() and 0 <= value <= 65_535):
        raise ValueError(f"{name} is {field[:40]!r}; it must be a whole number from 0 to 65535")
    return value
