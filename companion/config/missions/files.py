"""Mission files, told apart by their content."""

from pathlib import Path

from companion.config.errors import InputError
from companion.config.missions.items import mission_from_items
from companion.config.missions.plan import parse_plan
from companion.config.missions.waypoints import parse_waypoints
from companion.config.text import read_text
from drivers.data.command import Mission


def load_mission(path: Path | str) -> Mission:
    """The mission in a `.plan` or `QGC WPL 110` file. Raises InputError naming the file, and the item or line."""
    text = read_text(Path(path))
    parse = parse_plan if text.lstrip().startswith(("{", "[")) else parse_waypoints
    try:
        return mission_from_items(*parse(text))
    except InputError as error:
        raise InputError("\n".join(f"{path}: {line}" for line in str(error).splitlines())) from None
