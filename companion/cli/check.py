"""`companion check`."""

import asyncio
import json
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from companion.cli.config_file import DEFAULT_HELP, default_config, find_config
from companion.config.errors import InputError

if TYPE_CHECKING:
    from companion.service.checks.evidence import Finding

_COLOURS = {"pass": "green", "warn": "yellow", "fail": "red"}


class Part(StrEnum):
    LIDAR = "lidar"


def check(
    config: Annotated[Path | None, typer.Argument(help=f"The vehicle's configuration file. {DEFAULT_HELP}")] = None,
    fix: Annotated[bool, typer.Option("--fix", help="Change the PX4 parameters that do not pass.")] = False,
    only: Annotated[Part | None, typer.Option(help="Check this alone, with no PX4 and no configuration.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Preflight check of the file, the lidar, PX4 and the fleet link. Stop the service first."""
    from companion.config.reader import load_config
    from companion.service.checks.evidence import Verdict
    from companion.service.preflight import check_once

    if only and fix:
        raise InputError("--fix changes PX4's parameters, which --only lidar does not read; leave one out")
    findings, changes = (
        (_check_lidar(config), []) if only else asyncio.run(check_once(load_config(find_config(config)), fix))
    )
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
        passed = "The lidar works." if only else "Ready to fly."
        typer.echo(f"Not ready to fly: {failures} failed." if failures else passed)
    if failures:
        raise typer.Exit(1)


def _check_lidar(named: Path | None) -> "list[Finding]":
    from companion.cli.lidar_options import find_setup
    from companion.config.reader import load_config
    from companion.lidar_tools.check import check_alone
    from companion.service.checks.evidence import Finding
    from drivers.lidar.errors import LidarError

    # A file is checked as it stands: its port is the one that the service would open.
    path = named or default_config()
    try:
        return check_alone(load_config(path) if path else find_setup(None).config, is_configured=path is not None)
    except LidarError as error:
        return [Finding.of_problem("lidar", str(error))]
