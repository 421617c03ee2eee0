"""`companion mission`."""

from pathlib import Path
from typing import Annotated

import typer

from companion.cli.command import Yes, ask_first
from companion.cli.fleet_options import Json, Key, Link, command_vehicles
from companion.config.links import LOOPBACK_FLEET_URL
from drivers.data.report import MAX_VEHICLE_ID


def mission(
    vehicle: Annotated[int, typer.Argument(metavar="ID", min=1, max=MAX_VEHICLE_ID, help="The vehicle's id.")],
    file: Annotated[
        Path | None, typer.Argument(help="A .plan or QGC WPL 110 file. Default: the mission on the autopilot.")
    ] = None,
    yes: Yes = False,
    link: Link = LOOPBACK_FLEET_URL,
    key: Key = None,
    as_json: Json = False,
) -> None:
    """Fly a QGroundControl mission with avoidance. A vehicle on the ground takes off."""
    from companion.config.missions import load_mission

    items = load_mission(file) if file else None
    ask_first(f"Fly {file or 'the stored mission'} with vehicle {vehicle}? It may take off", yes)
    command_vehicles([str(vehicle)], lambda fleet, each: fleet.mission(each, items), link, key, as_json)
