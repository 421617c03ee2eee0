"""`companion sitl`: flights by real processes."""

from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.pictures import draws_flights
from companion.config.errors import InputError
from sitl.cli.choices import GATEWAY_PORT, GatewayPort, PlannerChoice


class PhysicsChoice(StrEnum):
    SIH = "sih"
    OURS = "ours"


def sitl(
    scenarios: Annotated[list[Path], typer.Argument(metavar="SCENARIO...", help="Scenario files.")],
    out: Annotated[Path, typer.Option(help="Each flight writes a folder here, named after its scenario.")],
    px4: Annotated[
        Path | None, typer.Option(metavar="BUILD_DIR", help="Fly this PX4 SITL build, not the built-in autopilot.")
    ] = None,
    physics: Annotated[
        PhysicsChoice, typer.Option(help="With --px4: its own quadrotor in still air, or the scenario's in wind.")
    ] = PhysicsChoice.SIH,
    attach: Annotated[bool, typer.Option("--attach", help="Fly PX4 SIH instances that you have started.")] = False,
    instance: Annotated[int, typer.Option(min=0, max=9, help="With --attach: the first vehicle's instance.")] = 0,
    speed: Annotated[float, typer.Option(help="Simulated seconds in a real one, if the machine keeps up.")] = 1.0,
    slowdown: Annotated[float, typer.Option(help="Give each service a processor this many times slower.")] = 1.0,
    planner: Annotated[PlannerChoice | None, typer.Option(help="Default: the scenario's, or guarded.")] = None,
    lidar: Annotated[str, typer.Option(metavar="MODEL", help="The lidar to emulate, as lidar.model.")] = "S2",
    qgc: Annotated[bool, typer.Option("--qgc", help="Send telemetry to a QGroundControl on this machine.")] = False,
    adopt: Annotated[bool, typer.Option("--adopt", help="Fly a ground station's buttons with avoidance.")] = False,
    gateway: Annotated[
        bool, typer.Option("--gateway", help="Fly no goals: wait on the ground for your own program.")
    ] = False,
    gateway_port: GatewayPort = GATEWAY_PORT,
    plot: Annotated[
        bool | None, typer.Option("--plot/--no-plot", help="Draw flight.png. Default: only for a single flight.")
    ] = None,
) -> None:
    """Fly scenarios with the real service, lidar driver and links, on the built-in autopilot or on PX4."""
    from sitl.live.flight import fly, run_until_stopped
    from sitl.live.options import STOCK_STATION_PORT, Options
    from sitl.live.rig import Rig
    from sitl.live.waiting import stand_by
    from sitl.output.folder import make_folder
    from sitl.stepped.batch import load_scenarios

    loaded = load_scenarios(scenarios)
    options = Options(
        px4=px4,
        physics=physics.value,
        attach=attach,
        first_instance=instance,
        speed=speed,
        slowdown=slowdown,
        planner=planner.value if planner else None,
        ground_station_port=STOCK_STATION_PORT if qgc else None,
        adopts_buttons=adopt,
        lidar=lidar,
        gateway_port=gateway_port if gateway else None,
    )
    for scenario in loaded:
        options.check(scenario)
    if gateway:
        if len(loaded) > 1:
            raise InputError("--gateway waits for your program in one world; give one scenario")
        make_folder(out / loaded[0].name)
        with suppress(KeyboardInterrupt):
            run_until_stopped(stand_by(Rig(loaded[0], out / loaded[0].name, options)))
        return
    plot = draws_flights(plot, len(loaded))
    make_folder(out)

    passed = 0
    for scenario in loaded:
        if options.on_sih and (any(scenario.wind.mean_mps) or scenario.wind.turbulence_mps):
            typer.echo(f"warning: {scenario.name}: PX4's SIH has no wind; --physics ours has", err=True)
        if scenario.errors != "none":
            typer.echo(
                f"warning: {scenario.name}: errors: {scenario.errors} is not applied, so this flight has only the "
                "errors of its real processes and autopilot; `companion sim` applies it",
                err=True,
            )
        typer.echo(f"Flying {scenario.name}")
        summary = run_until_stopped(fly(scenario, out, options, plot=plot))
        typer.echo(summary.line())
        passed += summary.passed
    typer.echo(f"passed {passed}/{len(loaded)}; output in {out}")
    if passed < len(loaded):
        raise typer.Exit(1)
