"""Mission files, told apart by their content."""

from collections.abc import Callable
from pathlib import Path

from companion.config.errors import InputError
from companion.config.missions.assembly import geofence_of, mission_of
from companion.config.missions.plan import parse_plan
from companion.config.missions.raw import Document
from companion.config.missions.waypoints import parse_waypoints
from companion.config.text import read_text
from drivers.data.command import Mission


def load_mission(path: Path | str) -> Mission:
    """The mission in a `.plan` or `QGC WPL 110` file. Raises InputError naming the file, and the item or line."""
    return _load(Path(path), mission_of)


def load_geofence(path: Path | str) -> Mission:
    """The geofence in such a file, as a mission of no items. Raises InputError, also if it has none."""
    areas = _load(Path(path), geofence_of)
    if not (areas.fences or areas.keep_out):
        raise InputError(f"{path}: it has no geofence; draw one in QGroundControl or in the console")
    return areas


def _load(path: Path, convert: Callable[[Document], Mission]) -> Mission:
    text = read_text(path)
    try:
        return convert(parse_document(text))
    except InputError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None


def parse_document(text: str) -> Document:
    """Raises InputError."""
    return parse_plan(text) if text.lstrip().startswith(("{", "[")) else parse_waypoints(text)
