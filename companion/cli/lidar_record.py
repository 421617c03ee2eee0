"""`companion lidar record`."""

import shlex
import time
from contextlib import closing, suppress
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.lidar_options import ConfigFile, Mode, Port, failing_with_status_1, find_setup
from companion.config.errors import InputError
from drivers.lidar.errors import LidarError


def record(
    file: Annotated[Path, typer.Argument(help="The file to write. An existing one is never replaced.")],
    seconds: Annotated[float, typer.Option(min=0.1, max=3600, help="How long, from the first byte.")] = 10.0,
    port: Port = None,
    config: ConfigFile = None,
    mode: Mode = None,
) -> None:
    """Save the lidar's raw sample bytes, for `decode` or for a bug report. Stop the service first."""
    from companion.service.devices import lidar_of
    from drivers.lidar.feed import SPIN_UP_TIMEOUT_S
    from drivers.lidars import AnySerialLidar

    with failing_with_status_1():
        source = lidar_of(find_setup(config, port, mode=mode).config.lidar)
        if not isinstance(source, AnySerialLidar):
            raise InputError("only a lidar on a serial port sends raw bytes; a flight log holds the scans of any")
        try:
            output = file.open("xb")
        except OSError as error:
            raise InputError(f"cannot create {file}: {error.strerror}; name a new file") from None
        scans, info = 0, None
        try:
            with output, closing(source), suppress(KeyboardInterrupt):
                info = source.start()
                typer.echo(f"Recording {info.describe()} on {source.port}")
                source.device.tap = output.write
                ends_s = time.monotonic() + SPIN_UP_TIMEOUT_S
                while not output.tell() and time.monotonic() < ends_s:
                    source.read_scan(0.05)
                ends_s = time.monotonic() + (seconds if output.tell() else 0)
                while time.monotonic() < ends_s:
                    scans += source.read_scan(0.1) is not None
                if not scans:
                    raise LidarError(source.silence)
        finally:  # what came before a fault is what a bug report needs
            if info and info.answer and (size := file.stat().st_size):
                name = info.answer.name.lower().replace("_", "-")
                command = f"companion lidar decode {shlex.quote(str(file))} --format {name}"
                typer.echo(f"Wrote {size} bytes with {scans} scans. Read them with:\n  {command}")
                if warning := (source.info or info).warning:
                    typer.echo(f"warning: {warning}", err=True)
            else:
                file.unlink()
