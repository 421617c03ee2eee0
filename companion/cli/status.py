"""`companion status`."""

import asyncio
import json
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import typer

from companion.cli.fleet_options import ROLL_CALL_S, Json, Key, Link, make_client, nobody_heard, printable
from companion.config.links import LOOPBACK_FLEET_URL

if TYPE_CHECKING:
    from companion.client import FleetClient

_HEADINGS = ("Id", "State", "Ready", "Mode", "Batt", "Link s", "Height m", "Speed m/s", "Clear m", "Yields")


def status(link: Link = LOOPBACK_FLEET_URL, key: Key = None, as_json: Json = False) -> None:
    """List the vehicles on the fleet link, and what keeps each from flying."""
    client = make_client(link, key, watch=True)
    vehicles = asyncio.run(_listen(client))
    if as_json:
        typer.echo(json.dumps(vehicles))
    elif vehicles:
        _print_table(vehicles)
    if not vehicles:
        typer.echo(nobody_heard(client), err=True)
        raise typer.Exit(1)
    if client.diagnosis():
        typer.echo(f"warning: {client.diagnosis()}", err=True)
    if not client.can_command and any(vehicle["ready"] is None for vehicle in vehicles):
        typer.echo("warning: vehicles that have a key tell only their position without it; use --key", err=True)


async def _listen(client: "FleetClient") -> list[dict[str, Any]]:
    async with client:
        await asyncio.sleep(ROLL_CALL_S)
        with suppress(TimeoutError):
            await client.wait_for(lambda: all(each.view for each in client.vehicles.values()), client.timeout_s)
        return [vehicle.summary() for vehicle in client.vehicles.values()]


def _shown(value: object, form: str = "") -> str:
    return "-" if value is None else format(value, form)


def _print_table(vehicles: list[dict[str, Any]]) -> None:
    rows = [_HEADINGS, *map(_cells, vehicles)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        typer.echo("  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip())
    for vehicle in vehicles:
        for notice in vehicle["notices"]:
            label = "blocks take-off" if notice["blocks_takeoff"] else notice["severity"]
            remedy = f" Remedy: {notice['remedy']}" if notice["remedy"] else ""
            typer.echo(printable(f"vehicle {vehicle['id']}, {label}: {notice['text'].rstrip('.')}.{remedy}"))


def _cells(vehicle: dict[str, Any]) -> tuple[str, ...]:
    return (
        str(vehicle["id"]),
        "LOST" if vehicle["lost"] else "DUPLICATE" if vehicle["duplicate"] else _shown(vehicle["state"]),
        {True: "yes", False: "no", None: "-"}[vehicle["ready"]],
        _shown(vehicle["mode"]),
        _shown(vehicle["battery_share"], ".0%"),
        _shown(vehicle["link_age_s"], ".1f"),
        _shown(vehicle["height_m"], ".1f"),
        f"{_shown(vehicle['speed_mps'], '.1f')} / {_shown(vehicle['speed_bound_mps'], '.1f')}",
        _shown(vehicle["least_clearance_m"], ".1f"),
        ",".join(map(str, vehicle["yields_to"] or ())) or "-",
    )
