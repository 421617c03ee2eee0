"""`companion bench`: the project's own benchmarks."""

import json
import os
import platform
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any

import typer

from companion.config.errors import InputError
from sitl.cli.choices import BenchPart, BenchPlanner, WorldKind

CAPS_MPS = (2.0, 4.0)
BEAMS = (160, 800, 3200, 8000, 32_000)
PEERS = (0, 9, 30, 100)


def bench(
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object in place of tables.")] = False,
    part: Annotated[list[BenchPart] | None, typer.Option(help="Repeatable. Default: all but endurance.")] = None,
    seed: Annotated[int, typer.Option(min=0, max=10**9, help="Of the generated worlds.")] = 0,
    count: Annotated[int, typer.Option(min=1, max=100_000, help="Flights: worlds of each kind.")] = 4,
    kind: Annotated[list[WorldKind] | None, typer.Option(help="Flights, repeatable. Default: all.")] = None,
    planner: Annotated[list[BenchPlanner] | None, typer.Option(help="Flights, repeatable. Default: all.")] = None,
    cap: Annotated[list[float] | None, typer.Option(help="Flights: top speed, repeatable. Default: 2 and 4.")] = None,
    faults: Annotated[bool, typer.Option("--faults", help="Flights: with random faults.")] = False,
    jobs: Annotated[int | None, typer.Option(min=1, help="Flights at a time. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Flights: on this Dask scheduler, tcp://HOST:PORT.")] = None,
    beams: Annotated[list[int] | None, typer.Option(min=8, max=100_000, help="Beams and rule, repeatable.")] = None,
    peers: Annotated[list[int] | None, typer.Option(min=0, max=249, help="Peers, repeatable.")] = None,
    step_seconds: Annotated[int, typer.Option(min=1, max=60, help="Beams and peers: of each flight.")] = 15,
    service_seconds: Annotated[int, typer.Option(min=1, max=10_000, help="Service: of real-time flight.")] = 30,
    busy_core: Annotated[bool, typer.Option("--busy-core", help="Service: keep another core busy.")] = False,
    loaded: Annotated[bool, typer.Option("--loaded", help="Service: with the odometry and the gateway on.")] = False,
    beside: Annotated[
        Path | None, typer.Option(help="Compare speed and cost with this other checkout, in place of the usual parts.")
    ] = None,
    scenario: Annotated[
        list[Path] | None, typer.Option(help="Beside, repeatable: what `sim` is timed on. Default: generated traps.")
    ] = None,
    rounds: Annotated[int, typer.Option(min=1, max=100, help="Beside: how often each figure is measured.")] = 3,
    minutes: Annotated[int, typer.Option(min=1, max=200, help="Endurance: of simulated flight.")] = 60,
    turn_radius: Annotated[
        float | None, typer.Option(help="Flights: limits.min_turn_radius_m. A wider turn lifts the thrust bound.")
    ] = None,
) -> None:
    """Measure flights, step times, lidar decoding and the live service. The default run takes several minutes."""
    from sitl.bench import endurance, flights, steps
    from sitl.bench.tables import print_table
    from sitl.stepped.batch import open_executor

    parts = set(part or (() if beside else set(BenchPart) - {BenchPart.ENDURANCE}))
    if not all(0.1 <= cap_mps <= 20 for cap_mps in cap or ()):
        raise InputError("--cap: give speeds from 0.1 to 20 m/s")
    if turn_radius is not None and not 0.1 <= turn_radius <= 100:
        raise InputError("--turn-radius: give one from 0.1 to 100 m")
    results: dict[str, Any] = {"format": 1, "seed": seed, "machine": _machine()}

    def record(name: str, figures: Any) -> None:
        results[name] = figures
        if not as_json:
            print_table(name, figures)

    if BenchPart.FLIGHTS in parts:
        kinds, planners = [each.value for each in kind or WorldKind], _planners(planner)
        campaign = flights.Campaign(count, seed, faults, turn_radius)
        with open_executor(jobs or os.cpu_count() or 1, scheduler) as executor:
            record("flights", flights.compare_planners(kinds, cap or CAPS_MPS, planners, campaign, executor))
    if BenchPart.BEAMS in parts:
        record("steps_by_beams", steps.steps_by_beams(beams or BEAMS, step_seconds, seed))
    if BenchPart.PEERS in parts:
        record("steps_by_peers", steps.steps_by_peers(peers or PEERS, step_seconds, seed))
    if BenchPart.RULE in parts:
        record("heading_rule", steps.rule_by_beams(beams or BEAMS))
    if BenchPart.DECODING in parts:
        from sitl.bench.decoding import compare_decoders

        record("decoding", compare_decoders())
    if BenchPart.SERVICE in parts:
        from sitl.bench.service import measure_service

        record("service", measure_service(service_seconds, busy_core, seed, loaded=loaded))
    if BenchPart.ENDURANCE in parts:
        record("endurance", endurance.fly_long(minutes, seed))
    if beside:
        from sitl.bench.beside import compare

        record("beside", compare(beside, scenario or (), service_seconds, rounds, seed))
    if as_json:
        typer.echo(json.dumps(results, indent=2))


def _planners(chosen: list[BenchPlanner] | None) -> list[str]:
    if find_spec("pyrvo") is not None or (chosen and BenchPlanner.ORCA not in chosen):
        return [each.value for each in chosen or BenchPlanner]
    if chosen:
        raise ModuleNotFoundError(name="pyrvo")
    typer.echo("ORCA is left out: it needs the [orca] extra.", err=True)
    return [BenchPlanner.GUARDED.value, BenchPlanner.PAPER.value]


def _machine() -> dict[str, Any]:
    return {
        "architecture": platform.machine(),
        "cores": os.cpu_count(),
        "python": platform.python_version(),
        "numpy": version("numpy"),
        "reactive-companion": version("reactive-companion"),
    }
