"""`companion plan`."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.cli.fleet_options import Json, printable
from companion.cli.pictures import can_draw
from companion.config.errors import InputError
from drivers.data.command import Mission, counted

if TYPE_CHECKING:
    from companion.config.schema import Config
    from companion.flight.preview import Preview, Start


def plan(
    file: Annotated[Path, typer.Argument(help="A .plan or QGC WPL 110 file.")],
    config: Annotated[
        Path | None, typer.Option(help="A vehicle's configuration, for its speed and limits. Default: none.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Draw the route and its heights into this .png file.")] = None,
    as_json: Json = False,
) -> None:
    """Say how a mission would be flown. It needs no vehicle and no key."""
    from companion.config.missions import load_mission
    from companion.config.reader import load_config
    from companion.flight.preview_text import summary

    if out and out.suffix.lower() != ".png":
        raise InputError(f"{out}: --out must name a .png file")
    seen = preview_of(file, load_mission(file), load_config(config) if config else None)
    if out and can_draw(required=True):
        from companion.cli.plan_picture import draw

        draw(seen, file.name, out)
    if as_json:
        typer.echo(json.dumps(summary(seen) | {"picture": out and str(out)}))
    else:
        typer.echo("\n".join(preview_lines(file, seen)))
        typer.echo(f"Picture: {out}" if out else "For a picture, add --out FILE.png")


def preview_of(file: Path, mission: Mission, config: "Config | None" = None, start: "Start | None" = None) -> "Preview":
    from companion.flight.preview import preview

    try:
        return preview(mission, config, start)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None


def preview_lines(file: Path, seen: "Preview") -> Iterator[str]:
    """What matters most comes last, next to the prompt."""
    from companion.flight.preview_text import climb_text, headline, item_text

    mission = seen.mission
    yield from _section("Items", [f"{item.number:4}  {item_text(item)}" for item in mission.items], indent="")
    if mission.fences or mission.keep_out:
        inside, outside = counted(len(mission.fences), "area"), counted(len(mission.keep_out), "area")
        yield f"Geofence: {inside} to stay inside, and {outside} to stay out of"
    climbs = [climb_text(change, seen.knows_heights) for change in seen.height_changes]
    yield from _section("Blind climbs and descents, in which the lidar sees nothing above or below", climbs)
    yield from _section("Changed, passed over, or worth knowing", seen.notes)
    yield f"{printable(str(file))}: {headline(seen)}"


def _section(title: str, lines: Sequence[str], indent: str = "  ") -> list[str]:
    return [f"{title}:", *(indent + line for line in lines)] if lines else []
