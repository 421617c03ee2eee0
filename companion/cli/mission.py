"""`companion mission` and `companion fence`."""

import asyncio
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.cli.command import Yes, ask_first, will_ask
from companion.cli.fleet_options import (
    ROLL_CALL_S,
    Json,
    Key,
    Link,
    Vehicles,
    command_vehicles,
    make_client,
)
from companion.cli.plan import preview_lines, preview_of
from companion.config.errors import InputError
from companion.config.links import LOOPBACK_FLEET_URL
from drivers.data.report import MAX_VEHICLE_ID

if TYPE_CHECKING:
    from companion.client import FleetClient, Vehicle

_UNSEEN = "The stored mission cannot be shown here. Save it from the ground station, and see it with `companion plan`."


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
    """Show a QGroundControl mission, and fly it with avoidance. A vehicle on the ground takes off."""
    from companion.client.start import start_of
    from companion.config.missions import load_mission

    loaded = load_mission(file) if file else None
    if file and loaded:
        heard = asyncio.run(_listen_for(make_client(link, key, watch=True), vehicle)) if will_ask(yes) else None
        try:
            seen = preview_of(file, loaded, start=start_of(heard) if heard else None)
            typer.echo("\n".join(preview_lines(file, seen)), err=True)
        except InputError as error:  # the vehicle has the last word, since it knows where it stands
            typer.echo(f"warning: {error}", err=True)
    elif will_ask(yes):
        typer.echo(_UNSEEN, err=True)
    ask_first(f"Fly {file or 'the stored mission'} with vehicle {vehicle}? It may take off", yes)
    command_vehicles([str(vehicle)], lambda fleet, each: fleet.mission(each, loaded), link, key, as_json)


def fence(
    vehicles: Vehicles,
    file: Annotated[Path | None, typer.Option(help="The .plan or waypoint file whose geofence is to hold.")] = None,
    lift: Annotated[bool, typer.Option("--lift", help="Take away the geofence that this command set.")] = False,
    link: Link = LOOPBACK_FLEET_URL,
    key: Key = None,
    as_json: Json = False,
) -> None:
    """Set a geofence that holds for every task, until it is replaced or the service restarts."""
    from companion.config.missions import load_geofence

    if lift == bool(file):
        raise InputError("give either --file with a geofence, or --lift")
    areas = load_geofence(file) if file else None
    command_vehicles(vehicles, lambda fleet, each: fleet.fence(each, areas), link, key, as_json)


async def _listen_for(client: "FleetClient", vehicle_id: int) -> "Vehicle | None":
    async with client:
        with suppress(TimeoutError):
            await client.wait_for(lambda: (heard := client.vehicles.get(vehicle_id)) and heard.view, ROLL_CALL_S)
        return client.vehicles.get(vehicle_id)
