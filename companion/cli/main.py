"""The `companion` command. It loads only the command asked for, so the on-board process stays small."""

import errno
import os
import sys
from importlib.metadata import EntryPoint, entry_points, version
from typing import Annotated

import typer

from companion.cli.help import PlainCommand
from companion.config.errors import InputError

GROUP = "companion.commands"
DISTRIBUTION = "reactive-companion"
EXTRA_OF_MODULE = {"matplotlib": "sim", "aiohttp": "console", "pyrvo": "orca", "distributed": "cluster"}
BUILT_IN = {
    "init": "init:init",
    "keygen": "keygen:keygen",
    "limits": "limits:limits",
    "check": "check:check",
    "run": "run:run",
    "console": "console:console",
    "status": "status:status",
    "takeoff": "command:takeoff",
    "goto": "command:goto",
    "follow": "command:follow",
    "hold": "command:hold",
    "resume": "command:resume",
    "land": "command:land",
    "return": "command:return_home",
    "plan": "plan:plan",
    "mission": "mission:mission",
    "fence": "mission:fence",
    "replay": "replay:replay",
    "report": "report:report",
    "lidar": "lidar:lidar",
}


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(version(DISTRIBUTION))
        raise typer.Exit


def _options(
    _: Annotated[bool, typer.Option("--version", callback=_show_version, help="Print the version.")] = False,
) -> None:
    """Obstacle and traffic avoidance for PX4 in offboard mode. Start with `companion demo`."""


def build_app(wanted: str | None = None) -> typer.Typer:
    """The application with the command `wanted`, or with all of them when that is no command's name."""
    points = {name: EntryPoint(name, f"companion.cli.{target}", GROUP) for name, target in BUILT_IN.items()}
    points |= {point.name: point for point in entry_points(group=GROUP)}
    app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.callback()(_options)
    for name in [wanted] if wanted in points else points:
        command = points[name].load()
        if isinstance(command, typer.Typer):
            app.add_typer(command, name=name)
        else:
            app.command(name, cls=PlainCommand)(command)
    return app


def main() -> None:
    # Our matrices are small: BLAS threads would only spin beside the setpoint stream.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        build_app(sys.argv[1] if len(sys.argv) > 1 else None)(prog_name="companion")
    except InputError as error:
        typer.echo(f"error: {error}", err=True)
        sys.exit(2)
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT):
            raise
        typer.echo(f"error: cannot write {error.filename or 'the output'}: {error.strerror}", err=True)
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # or Python fails again as it flushes at exit
        sys.exit(2)
    except ModuleNotFoundError as error:
        extra = EXTRA_OF_MODULE.get((error.name or "").partition(".")[0])
        if extra is None:
            raise
        typer.echo(f"error: this needs {error.name}; install {DISTRIBUTION} with its [{extra}] extra", err=True)
        sys.exit(2)
