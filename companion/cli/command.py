"""`companion takeoff`, `goto`, `follow`, `hold`, `resume`, `land` and `return`."""

import sys
from typing import Annotated

import typer

from companion.cli.fleet_options import ALL, Json, Key, Link, Vehicles, command_vehicles, parse_vehicles
from companion.config.errors import InputError
from companion.config.links import LOOPBACK_FLEET_URL
from drivers.data.report import MAX_VEHICLE_ID

Height = Annotated[float | None, typer.Option("--height", help="Metres above the take-off point.")]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do not ask first.")]


def will_ask(yes: bool) -> bool:
    """A person at a terminal is asked. A script is not."""
    return not yes and sys.stdin.isatty()


def ask_first(question: str, yes: bool) -> None:
    if will_ask(yes):
        typer.confirm(question, abort=True, err=True)


def takeoff(
    vehicles: Vehicles,
    height: Height = None,
    yes: Yes = False,
    link: Link = LOOPBACK_FLEET_URL,
    key: Key = None,
    as_json: Json = False,
) -> None:
    """Arm, take off and hold."""
    parse_vehicles(vehicles)
    ask_first(f"Take off {', '.join(vehicles)}? Propellers will spin", yes)
    command_vehicles(vehicles, lambda fleet, each: fleet.takeoff(each, height), link, key, as_json)


def goto(
    vehicles: Vehicles,
    north: Annotated[float | None, typer.Option(help="Metres north of the vehicle; negative is south.")] = None,
    east: Annotated[float | None, typer.Option(help="Metres east of the vehicle; negative is west.")] = None,
    latitude: Annotated[float | None, typer.Option("--latitude", "--lat", help="Degrees north.")] = None,
    longitude: Annotated[float | None, typer.Option("--longitude", "--lon", help="Degrees east.")] = None,
    height: Height = None,
    link: Link = LOOPBACK_FLEET_URL,
    key: Key = None,
    as_json: Json = False,
) -> None:
    """Fly to a place, round whatever is in the way."""
    by_metres = north is not None or east is not None
    if latitude is not None and longitude is not None and not by_metres:
        if len(parse_vehicles(vehicles) or ()) != 1:
            raise InputError("only one vehicle can be at one place; give one id, or move several by --north and --east")
        command_vehicles(
            vehicles, lambda fleet, each: fleet.goto(each, latitude, longitude, height), link, key, as_json
        )
    elif latitude is None and longitude is None and (by_metres or height is not None):
        command_vehicles(
            vehicles, lambda fleet, each: fleet.move(each, north or 0.0, east or 0.0, height), link, key, as_json
        )
    else:
        raise InputError("give the goal either as --north and --east in metres, or as both --lat and --lon")


def follow(
    vehicle: Annotated[int, typer.Argument(metavar="ID", min=1, max=MAX_VEHICLE_ID, help="The follower's id.")],
    leader: Annotated[int, typer.Option(min=1, max=MAX_VEHICLE_ID, help="The id of the vehicle to follow.")],
    north: Annotated[float, typer.Option(help="Metres north of the leader; negative is south.")] = 0.0,
    east: Annotated[float, typer.Option(help="Metres east of the leader; negative is west.")] = 0.0,
    height: Height = None,
    link: Link = LOOPBACK_FLEET_URL,
    key: Key = None,
    as_json: Json = False,
) -> None:
    """Keep an offset from another vehicle, round whatever is in the way."""
    if leader == vehicle:
        raise InputError("a vehicle cannot follow itself; give another id as --leader")
    if north == east == 0:
        raise InputError("give the place to keep, in metres from the leader, as --north and --east")
    command_vehicles(
        [str(vehicle)], lambda fleet, each: fleet.follow(each, leader, north, east, height), link, key, as_json
    )


def hold(
    vehicles: Annotated[list[str] | None, typer.Argument(metavar="[ID]...", help="Default: all.")] = None,
    link: Link = LOOPBACK_FLEET_URL,
    key: Key = None,
    as_json: Json = False,
) -> None:
    """Stop and stay in place. With no id, every vehicle does."""
    command_vehicles(vehicles or [ALL], lambda fleet, each: fleet.hold(each), link, key, as_json, patient=True)


def resume(vehicles: Vehicles, link: Link = LOOPBACK_FLEET_URL, key: Key = None, as_json: Json = False) -> None:
    """Carry on after a hold, or take control of a vehicle that is in the air."""
    command_vehicles(vehicles, lambda fleet, each: fleet.resume(each), link, key, as_json)


def land(vehicles: Vehicles, link: Link = LOOPBACK_FLEET_URL, key: Key = None, as_json: Json = False) -> None:
    """Stop and land there."""
    command_vehicles(vehicles, lambda fleet, each: fleet.land(each), link, key, as_json, patient=True)


def return_home(vehicles: Vehicles, link: Link = LOOPBACK_FLEET_URL, key: Key = None, as_json: Json = False) -> None:
    """Fly back to the take-off point, round whatever is in the way, and land."""
    command_vehicles(vehicles, lambda fleet, each: fleet.return_home(each), link, key, as_json, patient=True)
