"""`companion sim`: stepped flights."""

from functools import partial
from pathlib import Path
from statistics import median
from typing import Annotated

import typer

from companion.cli.pictures import draws_flights
from sitl.cli.choices import ErrorsChoice, PlannerChoice


def sim(
    scenarios: Annotated[list[Path], typer.Argument(metavar="SCENARIO...", help="Scenario files.")],
    out: Annotated[Path, typer.Option(help="Each flight writes a folder here, named after its scenario.")],
    jobs: Annotated[int, typer.Option(min=1, help="Flights at a time.")] = 1,
    planner: Annotated[PlannerChoice | None, typer.Option(help="Default: the scenario's, or guarded.")] = None,
    errors: Annotated[
        ErrorsChoice | None,
        typer.Option(help="Errors of estimate, timing, mounting and airframe. Default: the scenario's, or none."),
    ] = None,
    plot: Annotated[
        bool | None, typer.Option("--plot/--no-plot", help="Draw flight.png. Default: only for a single flight.")
    ] = None,
    log: Annotated[bool, typer.Option("--log", help="Write each vehicle's flight log.")] = False,
) -> None:
    """Fly scenarios in the built-in simulator: seeded, and faster than real time."""
    from sitl.output.folder import make_folder
    from sitl.stepped.batch import fly_into, load_scenarios, open_executor, run_all

    loaded = [each.with_errors(errors.value if errors else None) for each in load_scenarios(scenarios)]
    plot = draws_flights(plot, len(loaded))
    make_folder(out)
    flight = partial(fly_into, out=out, planner=planner.value if planner else None, plot=plot, log=log)
    with open_executor(min(jobs, len(loaded))) as executor:
        summaries = run_all(flight, loaded, executor, "Flying", lambda summary: print(summary.line(), flush=True))

    passed = [summary for summary in summaries if summary.passed]
    slowdowns = [summary.slowdown for summary in passed if summary.slowdown is not None]
    typer.echo(
        f"passed {len(passed)}/{len(summaries)}, collisions {sum(each.outcome == 'collided' for each in summaries)}"
        + (f", median slowdown {median(slowdowns):.2f}" if slowdowns else "")
        + f"; output in {out}"
    )
    if len(passed) < len(summaries):
        raise typer.Exit(1)
