"""`companion run`."""

import asyncio
from pathlib import Path
from typing import Annotated

import typer


def run(config: Annotated[Path, typer.Argument(help="The vehicle's configuration file.")]) -> None:
    """Run the on-board service. It flies only when commanded; SIGTERM or Ctrl-C brakes and hands over to Hold."""
    from companion.config.reader import load_config
    from companion.service.journal import journal
    from companion.service.service import serve

    settings = load_config(config)
    with journal():
        sound = asyncio.run(serve(settings))
    if not sound:
        raise typer.Exit(1)
