"""What the commands that join the fleet link share: their options, and sending one command to many vehicles."""

import asyncio
import json
import os
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.config.errors import InputError
from companion.config.links import load_key
from drivers.data.report import MAX_VEHICLE_ID

if TYPE_CHECKING:
    from companion.client import FleetClient, Outcome

ROLL_CALL_S = 2.0  # every vehicle speaks at least once a second
NOTICE_S = 1.2
ALL = "all"

Link = Annotated[
    str, typer.Option("--link", envvar="COMPANION_LINK", help="The fleet link, as the vehicles' fleet.url.")
]
Key = Annotated[
    Path | None,
    typer.Option("--key", envvar="COMPANION_KEY", help="The key file. Default: the one `companion keygen` made."),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Vehicles = Annotated[list[str], typer.Argument(metavar="ID...", help="Vehicle ids, or 'all'.")]
Order = Callable[["FleetClient", int], Awaitable["Outcome"]]


def default_key_path() -> Path:
    return Path(os.environ.get("XDG_CONFIG_HOME") or Path.home() / ".config") / "reactive-companion" / "fleet.key"


def make_client(link: str, key_path: Path | None, *, watch: bool) -> "FleetClient":
    from companion.client import FleetClient

    if key_path is None and default_key_path().exists():
        key_path = default_key_path()
    return FleetClient(link, load_key(key_path), watch=watch)


def parse_vehicles(words: list[str]) -> set[int] | None:
    """None stands for every vehicle that is heard."""
    if words == [ALL]:
        return None
    for word in words:
        if not (word.isdecimal() and len(word) <= 3 and 1 <= int(word) <= MAX_VEHICLE_ID):
            raise InputError(f"{word!r} is not a vehicle; give ids from 1 to {MAX_VEHICLE_ID}, or '{ALL}' alone")
    return {int(word) for word in words}


def nobody_heard(client: "FleetClient") -> str:
    return f"no vehicle is heard on {client.url}: {client.diagnosis() or 'check that --link matches their fleet.url'}"


def command_vehicles(
    words: list[str], order: Order, link: str, key_path: Path | None, as_json: bool, patient: bool = False
) -> None:
    """Prints each vehicle's answer. Exits with 1 unless all of them accepted.

    `patient` is for a command that makes a vehicle safe: it waits longer for one that is on a poor link.
    """
    wanted = parse_vehicles(words)
    client = make_client(link, key_path, watch=False)
    if not client.can_command:
        raise InputError(f"commands need the fleet's key; name its file with --key, or put it at {default_key_path()}")
    outcomes = asyncio.run(_command(client, wanted, order, patient))
    if as_json:
        typer.echo(json.dumps([asdict(outcome) for outcome in outcomes]))
    else:
        for outcome in outcomes:
            typer.echo(f"vehicle {outcome.vehicle_id}: {printable(outcome.describe())}")
    if not outcomes:
        typer.echo(nobody_heard(client), err=True)
    if not outcomes or not all(outcome.accepted for outcome in outcomes):
        raise typer.Exit(1)


def printable(text: str) -> str:
    """Text from a vehicle or its log must not reach the terminal as control codes."""
    return "".join(character if character.isprintable() else " " for character in text)


async def _command(client: "FleetClient", wanted: set[int] | None, order: Order, patient: bool) -> list["Outcome"]:
    """Each vehicle is commanded as soon as it is heard, so that a missing one holds up no other."""
    tasks: dict[int, asyncio.Future[Outcome]] = {}

    def command_newcomers() -> bool:
        for vehicle_id in client.vehicles.keys() - tasks.keys():
            if wanted is None or vehicle_id in wanted:
                tasks[vehicle_id] = asyncio.ensure_future(order(client, vehicle_id))
        return tasks.keys() == wanted

    async with client:
        with suppress(TimeoutError):
            await client.wait_for(command_newcomers, NOTICE_S)
        if missing := sorted((wanted or set()) - tasks.keys()):
            heard = _listed(sorted(client.vehicles)) if client.vehicles else "none"
            typer.echo(f"{_listed(missing)}: not heard on {client.url} (heard: {heard})", err=True)
        with suppress(TimeoutError):
            await client.wait_for(
                command_newcomers, (client.timeout_s if patient and wanted else ROLL_CALL_S) - NOTICE_S
            )
        for vehicle_id in (wanted or set()) - tasks.keys():
            tasks[vehicle_id] = asyncio.ensure_future(order(client, vehicle_id))
        return list(await asyncio.gather(*(tasks[vehicle_id] for vehicle_id in sorted(tasks))))


def _listed(ids: list[int]) -> str:
    return f"vehicle{'s' * (len(ids) > 1)} {', '.join(map(str, ids))}"
