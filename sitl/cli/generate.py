"""`companion generate`: seeded scenario files."""

from pathlib import Path
from typing import Annotated

import typer

from companion.config.errors import InputError
from drivers.data.report import MAX_VEHICLE_ID
from sitl.cli.choices import WorldKind


def generate(
    kind: Annotated[WorldKind, typer.Argument(help="The kind of world.")],
    out: Annotated[Path, typer.Option(help="The folder for the files.")],
    count: Annotated[int, typer.Option(min=1, max=100_000, help="How many scenarios.")] = 10,
    seed: Annotated[int, typer.Option(min=0, max=10**9, help="The same seed gives the same files.")] = 0,
    vehicles: Annotated[
        int | None, typer.Option(min=2, max=MAX_VEHICLE_ID, help="The size of a swarm. Default: 2 to 24.")
    ] = None,
    faults: Annotated[bool, typer.Option("--faults", help="Add one to three random faults to each.")] = False,
    max_speed: Annotated[float | None, typer.Option(help="Top speed in m/s. Default: the aircraft's.")] = None,
) -> None:
    """Write scenario files in which every vehicle has a route with room to spare."""
    from sitl.generators import worlds
    from sitl.output.folder import make_folder

    if vehicles is not None and kind is not WorldKind.SWARM:
        raise InputError(f"--vehicles: a {kind} world has one vehicle; leave it out, or generate a swarm")
    if max_speed is not None and not 0.1 <= max_speed <= 20:
        raise InputError(f"--max-speed: {max_speed} is not from 0.1 to 20 m/s")
    make_folder(out)
    texts = {}
    for index in range(count):
        document = worlds.generate(kind.value, seed, index, vehicles=vehicles, faults=faults, max_speed_mps=max_speed)
        texts[out / f"{document['name']}.yaml"] = worlds.as_yaml(document).encode()
    try:
        for path, text in texts.items():
            if path.exists() and path.read_bytes() != text:
                raise InputError(f"{path}: is there already, with other contents; choose another --out or --seed")
        for path, text in texts.items():
            path.write_bytes(text)
    except OSError as error:
        raise InputError(f"{error.filename or out}: {error.strerror}; choose another --out") from error
    typer.echo(f"Wrote {count} to {out}. Fly them with: companion sim {out}/*.yaml --out runs")
