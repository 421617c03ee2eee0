"""`companion lidar scan`."""

import math
import time
from contextlib import suppress
from typing import Annotated

import typer

from companion.cli.fleet_options import printable
from companion.cli.lidar_options import ConfigFile, Mode, ModelName, Port, failing_with_status_1, find_setup
from drivers.lidar.errors import LidarError

FRAME_S = 0.15


def scan(
    port: Port = None,
    config: ConfigFile = None,
    model: ModelName = None,
    mode: Mode = None,
    radius: Annotated[float, typer.Option(min=0.2, max=100, help="Metres from the lidar to the edge.")] = 4.0,
    seconds: Annotated[float | None, typer.Option(min=0, help="Stop after so long. Default: at Ctrl-C.")] = None,
    page_port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Of the page for a browser. Default: 8081, or a free one.")
    ] = None,
) -> None:
    """Find the lidar and show what it sees, here and in a browser. Stop the service first."""
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    from companion.lidar_tools.bench import Bench
    from companion.lidar_tools.page import serve_page
    from companion.lidar_tools.picture import Sight, as_svg, as_text, sight_of

    if math.isnan(radius):
        raise typer.BadParameter("is not a number", param_hint="--radius")
    terminal = Console()

    def sight() -> Sight:
        return sight_of(bench.scans, bench.feed.info, bench.feed.problem, lidar, radius)

    def frame() -> Text:
        now = sight()
        lines = Text("\n".join(map(printable, now.lines)))
        rows = terminal.height - len(lines.wrap(terminal, terminal.width)) - 3
        drawn = f"{lines}\n{as_text(now, terminal.width, rows)}"
        return Text(drawn if terminal.encoding.startswith("utf") else drawn.encode("ascii", "replace").decode())

    with failing_with_status_1():
        lidar = find_setup(config, port, model, mode).config.lidar
        with Bench(lidar) as bench, serve_page(lambda: as_svg(sight()), page_port) as address:
            typer.echo(f"Open {address} to see it in a browser. Ctrl-C stops it.")
            bench.collect(2, 0)
            ends_s = time.monotonic() + (math.inf if seconds is None else seconds)
            with suppress(KeyboardInterrupt), Live(frame(), console=terminal, auto_refresh=False) as live:
                while time.monotonic() < ends_s:
                    time.sleep(FRAME_S)
                    live.update(frame(), refresh=True)
            if bench.feed.problem:
                raise LidarError(bench.feed.problem)
