"""`companion lidar`: tools for the lidar alone."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.help import PlainCommand
from companion.cli.lidar_calibrate import calibrate
from companion.cli.lidar_record import record
from companion.cli.lidar_scan import scan
from companion.config.errors import InputError

READ_BYTES = 1 << 20

lidar = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Tools for the lidar alone. They need no PX4.")
for command in (scan, calibrate, record):
    lidar.command(cls=PlainCommand)(command)


class Format(StrEnum):
    STANDARD = "standard"
    EXPRESS = "express"
    ULTRA = "ultra"
    DENSE = "dense"
    ULTRA_DENSE = "ultra-dense"
    LDROBOT = "ldrobot"


@lidar.command(cls=PlainCommand)
def decode(
    file: Annotated[Path, typer.Argument(help="Raw sample bytes, as `record` saves them.")],
    answer: Annotated[Format, typer.Option("--format", case_sensitive=False, help="What the device was sending.")],
) -> None:
    """Print recorded samples as CSV: angle_deg,range_m. A range of 0 is no return."""
    import numpy as np

    from drivers.ldrobot.decoder import LdrobotDecoder
    from drivers.rplidar.decoder import Decoder
    from drivers.rplidar.protocol import AnswerFormat

    decoder = LdrobotDecoder() if answer is Format.LDROBOT else Decoder(AnswerFormat[answer.name])
    count = 0
    try:
        recording = file.open("rb")
    except OSError as error:
        raise InputError(f"{file}: cannot read it: {error.strerror}") from None
    with recording:
        finished = False
        while not finished:
            finished = not (data := recording.read(READ_BYTES))
            samples = decoder.finish() if finished else decoder.feed(data)
            if len(samples.ranges_m) and not count:
                typer.echo("angle_deg,range_m")
            count += len(samples.ranges_m)
            rows = zip(np.degrees(samples.angles_rad).tolist(), samples.ranges_m.tolist(), strict=True)
            typer.echo("".join(f"{angle_deg:.4f},{range_m:.5f}\n" for angle_deg, range_m in rows), nl=False)
    if not count:
        raise InputError(f"{file}: it holds no {answer} samples; check --format, and that the bytes are raw, not hex")
