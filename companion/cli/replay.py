"""`companion replay`: a flight log through the pilot again."""

from pathlib import Path
from typing import Annotated

import typer


def replay(
    log: Annotated[Path, typer.Argument(help="A flight log (*.mcap).")],
    verify: Annotated[bool, typer.Option("--verify", help="Fail if any output differs from the logged one.")] = False,
) -> None:
    """Run a flight log's inputs through this version's pilot and planner."""
    from companion.cli.report import event_line
    from companion.service.log.replay import replay as run

    result = run(log)
    for warning in result.warnings:
        typer.echo(f"warning: {warning}", err=True)
    if not verify:
        for event in result.events:
            typer.echo(event_line(event))
    if result.differing:
        typer.echo(
            f"{result.differing} of {result.ticks} ticks differ from the log, first at {result.first_difference}"
        )
    else:
        typer.echo(f"{result.ticks} ticks replayed, with the same outputs as in the log")
    if result.stopped:
        typer.echo(f"The rest was not replayed: {result.stopped}")
    if verify and (result.differing or result.stopped):
        raise typer.Exit(1)
