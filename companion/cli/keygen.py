"""`companion keygen`."""

from pathlib import Path
from typing import Annotated

import typer

from companion.cli.fleet_options import default_key_path
from companion.config.links import create_key


def keygen(
    path: Annotated[
        Path | None, typer.Argument(help="Where to write it. Default: where the console and the commands look.")
    ] = None,
) -> None:
    """Make the key that signs a fleet's messages. An existing file is never replaced."""
    path = path or default_key_path()
    create_key(path)
    typer.echo(f"Wrote {path}. Copy it to every vehicle, keep its mode 600, and name it in fleet.key_file.")
