"""`companion init`."""

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.config_file import FROM_INIT, INSTALLED
from companion.config.errors import InputError
from drivers.data.report import MAX_VEHICLE_ID
from drivers.lidar.models import MODELS, find_model


def init(
    path: Annotated[Path, typer.Argument(help="The file to write.")] = Path("companion.yaml"),
    lidar: Annotated[str, typer.Option(help=f"One of {', '.join(MODELS)}.")] = "A2M12",
    airframe: Annotated[str, typer.Option(help="The figures to start from: quad-2kg or paper.")] = "quad-2kg",
    vehicle_id: Annotated[int, typer.Option("--id", min=1, max=MAX_VEHICLE_ID, help="Different on every vehicle.")] = 1,
    log_directory: Annotated[Path, typer.Option(help="For flight logs; relative to the file.")] = Path("logs"),
) -> None:
    """Write a commented configuration for a lidar and an airframe. An existing file is never replaced."""
    from companion.config.template import PRESETS, render_config

    try:
        model = find_model(lidar)
    except ValueError as error:
        raise InputError(f"--lidar: {error}") from None
    if airframe.lower() not in PRESETS:
        raise InputError(f"--airframe: there is no airframe {airframe!r}; choose one of {', '.join(PRESETS)}")
    _write_new(path, render_config(PRESETS[airframe.lower()], model, vehicle_id, log_directory, path.parent))
    typer.echo(
        f"Wrote {path} for {f'an {model.family} {model.name}' if model.is_serial else 'scans by ' + model.name}. Next:"
    )
    named = "" if path == FROM_INIT and not os.path.lexists(INSTALLED) else f" {shlex.quote(str(path))}"
    option = named and f" --config{named}"
    typer.echo("  1. Enter your aircraft's figures and the links.")
    typer.echo(f"  2. Run `companion keygen{option}`, or copy your fleet's key to {path.with_name('fleet.key')}.")
    typer.echo(f"  3. Run `companion lidar calibrate{option}`, which finds how the lidar is mounted.")
    typer.echo(f"  4. Run `companion check{named}`.")


def _write_new(path: Path, text: str) -> None:
    try:
        file = path.open("x", encoding="utf-8", errors="replace")
    except FileExistsError:
        raise InputError(f"{path} exists; name a new file, or move that one away") from None
    except OSError as error:
        raise InputError(f"cannot create {path}: {error.strerror}") from None
    try:
        with file:
            file.write(text)
    except OSError as error:
        path.unlink()  # half a file would block the next try
        raise InputError(f"cannot write {path}: {error.strerror}") from None
