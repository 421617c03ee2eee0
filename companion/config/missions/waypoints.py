"""The `QGC WPL 110` text file: a header, then twelve columns for each item."""

import re

from companion.config.errors import InputError
from companion.config.missions.raw import MavCommand, RawItem

HEADER = ["QGC", "WPL", "110"]
COLUMNS = "index current frame command param1 param2 param3 param4 latitude longitude altitude autocontinue"
WHOLE_COLUMNS = ("index", "frame", "command", "autocontinue")


def parse_waypoints(text: str) -> tuple[list[RawItem], list[RawItem]]:
    """The mission's items and the fence's. Raises InputError naming the line."""
    lines = [(number, line.partition("#")[0].strip(" \t,")) for number, line in enumerate(text.split("\n"), start=1)]
    rows = [(number, line) for number, line in lines if line]
    if not rows or not rows[0][1].startswith("QGC"):
        raise InputError("this is neither a QGroundControl .plan nor a waypoint file that starts with `QGC WPL 110`")
    if rows[0][1].split() != HEADER:
        raise InputError(f"line {rows[0][0]}: only `QGC WPL 110` is read, not {rows[0][1][:40]!r}; save it as a .plan")
    items: list[RawItem] = []
    fence_items: list[RawItem] = []
    for number, line in rows[1:]:
        try:
            item = _item(line)
        except ValueError as error:
            raise InputError(f"line {number}: {error}") from None
        is_home = number == rows[1][0] and item.number == 0 and item.command in (0, MavCommand.WAYPOINT)
        if MavCommand.FENCE_RETURN_POINT <= item.command <= MavCommand.FENCE_OUTSIDE_CIRCLE:
            fence_items.append(item)
        elif not is_home:  # the planned home is no place to fly to: its altitude is the ground's
            items.append(item)
    return items, fence_items


def _item(line: str) -> RawItem:
    names, fields = COLUMNS.split(), line.split()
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
    field = field.strip(' "')
    try:
        value = float(field)
    except ValueError:
        remedy = "write a decimal point, not a comma" if re.fullmatch(r"-?\d+,\d+", field) else "it must be a number"
        raise ValueError(f"{name} is {field[:40]!r}; {remedy}") from None
    if name in WHOLE_COLUMNS and not (value.is_integer() and 0 <= value <= 65_535):
        raise ValueError(f"{name} is {field[:40]!r}; it must be a whole number from 0 to 65535")
    return value
