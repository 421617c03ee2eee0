"""`companion check`."""

import asyncio
import json
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.config_file import DEFAULT_HELP, find_config

_COLOURS = {"pass": "green", "warn": "yellow", "fail": "red"}


def check(
    config: Annotated[Path | None, typer.Argument(help=f"The vehicle's configuration file. {DEFAULT_HELP}")] = None,
    fix: Annotated[bool, typer.Option("--fix", help="Change the PX4 parameters that do not pass.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Preflight check of the file, the lidar, PX4 and the fleet link. Stop the service first."""
    from companion.config.reader import load_config
    from companion.service.checks.evidence import Verdict
    from companion.service.preflight import check_once

    findings, changes = asyncio.run(check_once(load_config(find_config(config)), fix))
    failures = sum(finding.verdict is Verdict.FAIL for finding in findings)
    if as_json:
        checks = [finding._asdict() for finding in findings]
        typer.echo(json.dumps({"passed": not failures, "checks": checks, "changed": changes}))
    else:
        for change in changes:
            typer.echo(f"Changed {change}")
        width = max(len(finding.name) for finding in findings)
        for name, verdict, text, remedy in findings:
            typer.echo(f"{typer.style(verdict, fg=_COLOURS[verdict], bold=True)}  {name:{width}}  {text}")
            if remedy:
                typer.echo(f"      {'':{width}}  -> {remedy}")
        typer.echo(f"Not ready to fly: {failures} failed." if failures else "Ready to fly.")
    if failures:
        raise typer.Exit(1)
