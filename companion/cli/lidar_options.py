"""What the commands that use a lidar alone share: their options, and the settings that those come to."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from companion.cli.config_file import DEFAULT_HELP, default_config
from companion.config.errors import InputError
from drivers.lidar.errors import LidarError

if TYPE_CHECKING:
    from companion.config.schema import Config

PORT_HELP = "The lidar's port. Default: the configuration's, or else any lidar on USB."
Port = Annotated[str | None, typer.Option(metavar="<path>", help=PORT_HELP)]
ConfigFile = Annotated[Path | None, typer.Option("--config", help=f"None is needed. {DEFAULT_HELP}")]
Mode = Annotated[str | None, typer.Option(help="The device's name for a scan mode, such as Stability.")]
ModelName = Annotated[str | None, typer.Option("--model", help="As lidar.model. Needed only for socket and mavlink.")]


class Setup(NamedTuple):
    config: "Config"  # made up where there is no file
    path: Path | None


def find_setup(named: Path | None, port: str | None = None, model: str | None = None, mode: str | None = None) -> Setup:
    """The options override the file. A serial port that is not there is sought. Raises LidarError if none is found."""
    from pydantic import ValidationError

    from companion.config.reader import load_config
    from companion.config.schema import Config
    from companion.config.template import PRESETS
    from companion.config.vehicle import Lidar
    from companion.lidar_tools.bench import find_port

    path, usual = named or default_config(), PRESETS["quad-2kg"]
    loaded = load_config(path) if path else None
    config = loaded or Config(airframe=usual.airframe, limits=usual.limits, lidar=Lidar(range_m=6))
    settings = config.lidar.model_dump()
    if model:
        settings |= {"model": model, "baud": None, "mode": None, "delay_s": 0}
    try:
        lidar = Lidar.model_validate(
            settings | {key: value for key, value in (("port", port), ("mode", mode)) if value}
        )
    except ValidationError as error:
        raise InputError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None
    if lidar.is_serial and not port and not (loaded and Path(lidar.port).exists()):
        found = find_port(lidar, loaded)
        if loaded:
            typer.echo(f"warning: lidar.port is {lidar.port}, which does not exist; using {found}", err=True)
        lidar = lidar.model_copy(update={"port": found})
    return Setup(config.model_copy(update={"lidar": lidar}), path)


@contextmanager
def failing_with_status_1() -> Iterator[None]:
    try:
        yield
    except LidarError as error:
        typer.echo(f"error: {error}", err=True)
        raise typer.Exit(1) from None
