"""`companion limits`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.config_file import DEFAULT_HELP, find_config

DECIDERS = {
    "max_speed": "limits.max_speed_mps",
    "thrust": "the thrust bound: thrust, tilt, wind and turn radius",
    "sensor": "the sensor bound: lidar range and rate, clearance and obstacle speed",
    "stopping": "the stopping distance: lidar range and rate, clearance and obstacle speed",
}


def limits(
    config: Annotated[
        Path | None, typer.Argument(help=f"A configuration; only airframe, limits and lidar are needed. {DEFAULT_HELP}")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Print the cruise speed that Theorem 2 allows, and which bound decides it."""
    from companion.config.reader import load_config
    from companion.planning.limits import nominal_bounds

    config = find_config(config)
    loaded = load_config(config)
    bounds = nominal_bounds(loaded)
    if as_json:
        typer.echo(json.dumps(bounds._asdict()))
    else:
        typer.echo(f"configured top speed  {loaded.limits.max_speed_mps:7.4f} m/s")
        typer.echo(f"thrust bound          {bounds.thrust_bound_mps:7.4f} m/s")
        typer.echo(f"sensor bound          {bounds.sensor_bound_mps:7.4f} m/s")
        typer.echo(f"stopping bound        {bounds.stopping_bound_mps:7.4f} m/s")
        typer.echo(f"cruise speed          {bounds.cruise_speed_mps:7.4f} m/s, set by {DECIDERS[bounds.decided_by]}")
    if bounds.remedy:
        typer.echo(f"{config}: no speed is safe, because {bounds.remedy}", err=True)
        raise typer.Exit(1)
