"""`companion lidar calibrate`."""

import time
from typing import TYPE_CHECKING, Annotated

import typer

from companion.cli.lidar_options import ConfigFile, ModelName, Port, failing_with_status_1, find_setup
from companion.config.errors import InputError

if TYPE_CHECKING:
    from companion.config.schema import Config
    from companion.lidar_tools.calibration import Mounting
    from drivers.data.scan import Scan

SCANS, LISTEN_S = 7, 0.6


def calibrate(
    port: Port = None,
    config: ConfigFile = None,
    model: ModelName = None,
    wait: Annotated[int, typer.Option(min=0, max=120, help="Seconds to get into place after each Enter.")] = 5,
    write: Annotated[
        bool | None, typer.Option("--write/--no-write", help="Put the result into the configuration. Default: ask.")
    ] = None,
) -> None:
    """Find how the lidar is mounted, by where it sees you stand. Stop the service first."""
    from companion.config.edit import set_values
    from companion.lidar_tools.calibration import CalibrationError
    from companion.perception.sectors import written
    from companion.service.checks.masks import check_masks

    with failing_with_status_1():
        settings, path = find_setup(config, port, model)
        if write and path is None:
            raise InputError("--write needs a configuration; name one with --config, or run `companion init`")
        try:
            found = _measure(settings, wait)
        except CalibrationError as error:
            typer.echo(f"error: {error}", err=True)
            raise typer.Exit(1) from None
    values = {
        "yaw_deg": str(found.yaw_deg),
        "inverted": str(found.inverted).lower(),
        "masked_deg": f"[{written(found.masked_deg)}]",
    }
    typer.echo("\nlidar:\n" + "".join(f"  {key}: {value}\n" for key, value in values.items()))
    masks = check_masks(settings.lidar.model_copy(update={"masked_deg": found.masked_deg}))
    typer.echo("; ".join(filter(None, (masks.text.capitalize(), masks.remedy))) + ".")
    if found.silent_deg:
        typer.echo(f"Nothing returns at {written(found.silent_deg)}. If a part of the aircraft is there, mask it too.")
    if path and (typer.confirm(f"Write this into {path}?") if write is None else write):
        set_values(path, "lidar", values)
        typer.echo(f"Wrote {path}. See it with `companion lidar scan`: what is ahead of the nose must be at the top.")


def _measure(settings: "Config", wait_s: int) -> "Mounting":
    from companion.lidar_tools.bench import Bench
    from companion.lidar_tools.calibration import Calibration

    def scans_once(step: str) -> "tuple[Scan, ...]":
        later = f", then you have {wait_s} s" if wait_s else ""
        typer.prompt(f"{step} Press Enter{later}", default="", show_default=False, prompt_suffix=". ")
        time.sleep(wait_s)
        scans = bench.collect(SCANS, LISTEN_S)
        typer.echo("\aMeasured.")
        return scans

    with Bench(settings.lidar) as bench:
        bench.collect(1, 0)
        radius_m = settings.airframe.radius_m
        typer.echo(f"Take the propellers off. Whatever is within {radius_m:g} m counts as a part of the aircraft.")
        calibration = Calibration(scans_once("1. Stand 2 m or more from the aircraft."), settings.lidar, radius_m)
        distance_m = min(radius_m + 0.8, 1.8)
        ahead = calibration.find_person(scans_once(f"2. Stand {distance_m:.1f} m straight ahead of its centre."))
        right = calibration.find_person(scans_once("3. Stand as far out on the aircraft's own right."))
        return calibration.mounting(ahead, right)
