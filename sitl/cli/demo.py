"""`companion demo`: the paper's two vehicles fly into a building."""

from pathlib import Path
from typing import Annotated

import typer

from companion.cli.pictures import can_draw
from companion.config.errors import InputError
from sitl.cli.choices import GATEWAY_PORT, GatewayPort


def demo(
    out: Annotated[Path, typer.Option(help="The flight's folder is made here.")] = Path("runs"),
    live: Annotated[bool, typer.Option("--live", help="Fly real services in real time, from the console.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="The console's port with --live; 0 picks one.")] = 8080,
    gateway: Annotated[bool, typer.Option("--gateway", help="With --live: let your own program fly too.")] = False,
    gateway_port: GatewayPort = GATEWAY_PORT,
) -> None:
    """Fly the paper's two vehicles out of the wind into a building, and draw the flight."""
    from sitl.demo import DEMO_SCENARIO
    from sitl.scenario import load_scenario

    if gateway and not live:
        raise InputError("--gateway needs vehicles that fly in real time; add --live")
    scenario = load_scenario(DEMO_SCENARIO)
    if live:
        from sitl.live.demo import fly_live

        fly_live(scenario, out, port, gateway_port if gateway else None)
        return

    from sitl.stepped.batch import fly_into

    plot = can_draw(required=False)
    typer.echo(f"Flying {DEMO_SCENARIO}")
    summary = fly_into(scenario, out, plot=plot, log=True, film=plot)
    typer.echo(summary.line())
    if plot:
        typer.echo(f"Picture: {out / scenario.name / 'flight.png'}, and a moving one in flight.gif beside it")
    typer.echo(f"In {out / scenario.name}: truth.csv, summary.json and a flight log for each vehicle")
    if not summary.passed:
        raise typer.Exit(1)
