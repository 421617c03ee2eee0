"""`companion campaign`: how often flights fail."""

import json
import os
import shlex
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from sitl.cli.choices import WorldKind

if TYPE_CHECKING:
    from sitl.bench.campaign import Flown


def campaign(
    out: Annotated[Path, typer.Option(help="Results are kept here. Run the same command again to go on.")],
    count: Annotated[int, typer.Option(min=1, max=1_000_000, help="Flights in all.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, max=10**9, help="Another seed gives other worlds.")] = 0,
    kind: Annotated[list[WorldKind] | None, typer.Option(help="Repeatable. Default: all.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Flights at a time. Default: one for each core.")] = None,
    scheduler: Annotated[str | None, typer.Option(help="Fly on this Dask scheduler, tcp://HOST:PORT.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
) -> None:
    """Fly many generated worlds with typical errors and random faults, and give the rates of failure."""
    from sitl.bench.campaign import CONFIDENCE, failure_path, fly_campaign, worlds_of
    from sitl.stepped.batch import open_executor

    def repeat_command(flown: "Flown") -> str:
        return shlex.join(["companion", "sim", str(failure_path(out, flown.name)), "--out", str(out / "runs"), "--log"])

    def tell(flown: "Flown") -> None:
        if not flown.passed:
            typer.echo(f"{flown.name} has failed", err=True)

    kinds = list(dict.fromkeys(each.value for each in kind or WorldKind))
    with open_executor(jobs or os.cpu_count() or 1, scheduler) as executor:
        results = fly_campaign(worlds_of(kinds, seed, count), out, executor, tell)
    total, failed = _rates(results), [each for each in results if not each.passed]
    by_kind = {name: _rates(own) for name in kinds if (own := [each for each in results if each.world.kind == name])}
    if as_json:
        failures = [{"name": each.name, "reason": each.reason, "repeat": repeat_command(each)} for each in failed]
        typer.echo(json.dumps(total | {"confidence": CONFIDENCE, "kinds": by_kind, "failures": failures}))
    else:
        for each in failed:
            typer.echo(f"{each.name}: {each.reason}\n  {repeat_command(each)}")
        for name, rates in (by_kind | {"all": total}).items():
            typer.echo(f"{name:10} {rates['passed']} of {rates['flights']} passed, {rates['collisions']} collided")
        typer.echo(
            f"With {CONFIDENCE:.0%} confidence, fewer than {total['most_failure_rate']:.2%} of such flights fail, "
            f"and fewer than {total['most_collision_rate']:.2%} collide."
        )
    if total["collisions"]:
        raise typer.Exit(1)


def _rates(results: "Sequence[Flown]") -> dict[str, Any]:
    from sitl.bench.campaign import upper_bound

    flights, passed = len(results), sum(each.passed for each in results)
    collisions = sum(each.collided for each in results)
    return {
        "flights": flights,
        "passed": passed,
        "collisions": collisions,
        "most_failure_rate": upper_bound(flights - passed, flights),
        "most_collision_rate": upper_bound(collisions, flights),
    }
