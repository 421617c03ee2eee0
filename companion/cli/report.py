"""`companion report`: what happened in a flight."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.fleet_options import printable
from companion.cli.pictures import can_draw
from companion.config.errors import InputError
from drivers.data.report import Event


def event_line(event: Event) -> str:
    return f"{event.time_s:9.2f} s  {event.severity.name.lower():8}  {printable(event.text)}"


def report(
    log: Annotated[Path, typer.Argument(help="A flight log (*.mcap).")],
    out: Annotated[Path | None, typer.Option(help="The picture. Default: beside the log, as *.png.")] = None,
) -> None:
    """List a flight's events and draw it."""
    from companion.service.log.reader import FlightLog
    from companion.service.log.report import account_of, draw

    flight = FlightLog(log)
    picture = out or log.with_suffix(".png")
    if picture.suffix.lower() != ".png" or (picture.exists() and picture.samefile(log)):
        raise InputError(f"{picture}: --out must name a .png file other than the log")
    plot = can_draw(required=out is not None)
    account, clearance_m = account_of(flight), None
    for warning in flight.warnings:
        typer.echo(f"warning: {log}: {warning}", err=True)
    for number, event in enumerate(account.events, 1):
        typer.echo(f"{number:3} {event_line(event)}")
    if not plot:
        return
    if not account.flown:
        typer.echo("The log holds no position, so there is nothing to draw")
        return
    with suppress(InputError):
        clearance_m = flight.config.limits.clearance_m
    draw(account, log.name, clearance_m, picture)
    typer.echo(f"Picture: {picture}")
