"""`companion keygen`."""

import os
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.config_file import FROM_INIT
from companion.cli.fleet_options import default_key_path
from companion.config.errors import InputError
from companion.config.links import create_key, load_key


def keygen(
    path: Annotated[
        Path | None, typer.Argument(help="Where to write it. Default: where the console and the commands look.")
    ] = None,
    config: Annotated[
        Path | None,
        typer.Option(
            help=f"Put a copy where this configuration looks for it. Default: ./{FROM_INIT}, if no path is given."
        ),
    ] = None,
) -> None:
    """Make the key that signs a fleet's messages. An existing file is never replaced."""
    wanted = _key_file_of(config) if config else None
    if config is None and path is None:
        with suppress(InputError):  # nobody named that file, so it need not be there or be finished
            wanted = _key_file_of(FROM_INIT)
    path = path or default_key_path()
    if wanted is None or wanted.resolve() == path.resolve():
        create_key(path)
        typer.echo(f"Wrote {path}. Copy it to every vehicle, keep its mode 600, and name it in fleet.key_file.")
    elif os.path.lexists(wanted) and os.path.lexists(path):
        raise InputError(f"{path} exists, as does {wanted}, and a fleet may depend on them; name a new file")
    else:
        # Whichever is there already is the fleet's key, and a second one would split the fleet.
        key = load_key(next((each for each in (path, wanted) if os.path.lexists(each)), None))
        for each, reader in ((path, "the console and the commands"), (wanted, "the vehicle")):
            if not os.path.lexists(each):
                key = create_key(each, key)
                typer.echo(f"Wrote {each}, for {reader}.")
        typer.echo(f"{path} and {wanted} hold the same key. Every other vehicle needs a copy, with mode 600.")


def _key_file_of(config: Path) -> Path:
    from companion.config.reader import load_config

    if (path := load_config(config).fleet.key_file) is None:
        raise InputError(f"{config}: fleet.key_file: it names no key; add `key_file: fleet.key` under fleet")
    return path
