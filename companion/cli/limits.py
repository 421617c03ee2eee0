"""`companion limits`."""

import json
import math
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.config_file import DEFAULT_HELP, find_config

DECIDERS = {
    "max_speed": "limits.max_speed_mps",
    "thrust": "the thrust bound: thrust, tilt, wind and turn radius",
    "sensor": "the sensor bound: lidar range and rate, clearance and obstacle speed",
    "stopping": "the stopping distance: lidar range and rate, clearance and obstacle speed",
    "sight": "the sight bound: lidar range and masks, tilt and height",
}


def limits(
    config: Annotated[
        Path | None, typer.Argument(help=f"A configuration; only airframe, limits and lidar are needed. {DEFAULT_HELP}")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    height: Annotated[
        float | None, typer.Option(min=0.5, max=1000, help="Metres above the ground. Default: flight.takeoff_height_m.")
    ] = None,
) -> None:
    """Print the speed that is flown in open, still air, and which bound decides it."""
    from companion.config.reader import load_config
    from companion.planning.governor.open_air import Circumstances, cruise_bounds, sight_bound_mps
    from companion.service.checks.masks import check_masks

    config = find_config(config)
    loaded = load_config(config)
    if height is not None and math.isnan(height):
        raise typer.BadParameter("is not a number", param_hint="--height")
    now = Circumstances.nominal(loaded)
    now = now._replace(height_m=height or now.height_m)
    bounds, sight_mps = cruise_bounds(loaded, now), sight_bound_mps(loaded, now)
    masks = check_masks(loaded.lidar)
    if as_json:
        more = {"sight_bound_mps": sight_mps, "height_m": now.height_m, "masked_share": loaded.lidar.masked_share}
        typer.echo(json.dumps(bounds._asdict() | more))
    else:
        typer.echo(f"configured top speed  {loaded.limits.max_speed_mps:7.4f} m/s")
        typer.echo(f"thrust bound          {bounds.thrust_bound_mps:7.4f} m/s")
        typer.echo(f"sensor bound          {bounds.sensor_bound_mps:7.4f} m/s")
        typer.echo(f"stopping bound        {bounds.stopping_bound_mps:7.4f} m/s")
        typer.echo(f"sight bound           {sight_mps:7.4f} m/s, at a height of {now.height_m:g} m")
        typer.echo(f"cruise speed          {bounds.cruise_speed_mps:7.4f} m/s, set by {DECIDERS[bounds.decided_by]}")
        typer.echo(f"lidar                 {masks.text}")
    if masks.remedy:
        typer.echo(f"warning: {config}: lidar.masked_deg: {masks.text}; {masks.remedy}", err=True)
    if bounds.remedy:
        typer.echo(f"{config}: no speed is safe, because {bounds.remedy}", err=True)
        raise typer.Exit(1)
