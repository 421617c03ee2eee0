"""`companion console`."""

import asyncio
import signal
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Annotated

import typer

from companion.cli.fleet_options import Key, Link, make_client
from companion.config.errors import InputError
from companion.config.links import LOOPBACK_FLEET_URL


def console(
    files: Annotated[list[Path] | None, typer.Argument(metavar="[FILE]...", help="Flight logs, with --log.")] = None,
    log: Annotated[bool, typer.Option("--log", help="Replay the flight logs FILE... and join no link.")] = False,
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 8080,
    host: Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs a token.")] = "127.0.0.1",
    token: Annotated[
        str | None, typer.Option(envvar="COMPANION_TOKEN", help="Default: a new one, where one is needed.")
    ] = None,
    tiles: Annotated[
        str | None,
        typer.Option(help="The ground under the map: an MBTiles file, or an address with {z}/{x}/{y}. Default: none."),
    ] = None,
    tiles_credit: Annotated[str, typer.Option(help="The line of credit that the tiles' provider asks for.")] = "",
    link: Link = LOOPBACK_FLEET_URL,
    key: Key = None,
) -> None:
    """Watch and command the fleet from a browser, or replay flight logs there."""
    from companion.console.live import LiveFleet
    from companion.console.server import Source, serve_console
    from companion.console.tiles import open_tiles

    if log != bool(files):
        raise InputError("to replay flight logs, write `companion console --log FILE...`")

    ground = open_tiles(tiles, tiles_credit) if tiles else None

    async def serve() -> None:
        async with AsyncExitStack() as stack:
            source: Source
            if files:
                from companion.console.replay import Replay

                source = Replay(files)
            else:
                source = LiveFleet(await stack.enter_async_context(make_client(link, key, watch=True)))
            address = await stack.enter_async_context(
                serve_console(source, host=host, port=port, token=token, tiles=ground)
            )
            stop = asyncio.Event()
            for number in (signal.SIGINT, signal.SIGTERM):
                asyncio.get_running_loop().add_signal_handler(number, stop.set)
            typer.echo(f"Console: {address}\nPress Ctrl-C to stop it.")
            await stop.wait()

    asyncio.run(serve())
