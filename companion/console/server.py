"""The console's web server: static files, one WebSocket, and routes for maps, plans and tiles.

A browser gets a picture only when it asks for the next, so a slow one sees fewer pictures, nothing queues for it,
and nobody waits for it.
"""

import asyncio
import errno
import json
import logging
import socket
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from importlib.resources import files
from typing import Any, Protocol

from aiohttp import WSMsgType, web
from aiohttp.http import HttpProcessingError

from companion.config.errors import InputError
from companion.config.text import MAX_FILE_BYTES
from companion.console.access import HEADERS, Access
from companion.console.requests import Action, Next, RequestError, parse_request
from companion.console.tiles import Tiles

PICTURE_PERIOD_S = 0.125
MAX_BROWSERS = 32
MAX_REQUEST_BYTES = 32_768
PING_PERIOD_S = 20.0
TILE_CACHING = "private, max-age=604800"  # a week, as OpenStreetMap asks
_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript", "svg": "image/svg+xml"}
_LOG = logging.getLogger(__name__)
# Bytes that are not HTTP, or a browser that hangs up, need no traceback in the operator's terminal.
_THEIR_FAULTS = (HttpProcessingError, ConnectionError)
_LOG.addFilter(lambda record: not (record.exc_info and isinstance(record.exc_info[1], _THEIR_FAULTS)))


class Source(Protocol):
    """Where the pictures come from: the live fleet, or flight logs."""

    async def run(self) -> None:
        """Background work, cancelled when the console stops."""

    def picture(self) -> dict[str, Any]: ...

    def map(self, vehicle_id: int) -> dict[str, Any]:
        """It is large and changes slowly, so a page asks for it when the picture says that it has changed."""

    async def read_plan(self, raw: bytes, vehicle_id: int | None) -> dict[str, Any]:
        """A mission file, and how that vehicle would fly it. Raises `RequestError`."""

    def act(self, action: Action) -> None:
        """Returns at once. Raises `RequestError`."""


class _Site:
    def __init__(self, source: Source, tiles: Tiles | None) -> None:
        self._source, self._tiles = source, tiles
        self._planning = asyncio.Lock()  # one at a time, so that they leave the fleet link its share of the processor
        self._files = {entry.name: entry.read_bytes() for entry in (files("companion.console") / "page").iterdir()}
        self._picture, self._pictured_s = "", float("-inf")
        self._browsers: dict[int, web.Request] = {}

    async def serve_file(self, request: web.Request) -> web.Response:
        name = request.match_info["name"] or "index.html"
        kind = _TYPES.get(name.rpartition(".")[2])
        if name not in self._files or kind is None:
            raise web.HTTPNotFound
        return web.Response(body=self._files[name], content_type=kind, charset="utf-8", headers=HEADERS)

    async def serve_map(self, request: web.Request) -> web.Response:
        return web.json_response(self._source.map(int(request.match_info["vehicle"])), headers=HEADERS)

    async def serve_plan(self, request: web.Request) -> web.Response:
        raw, vehicle = await request.read(), request.match_info["vehicle"]
        try:
            async with self._planning:
                return web.json_response(await self._source.read_plan(raw, int(vehicle) or None), headers=HEADERS)
        except RequestError as error:
            return web.json_response({"error": str(error)}, status=422, headers=HEADERS)

    async def serve_ground(self, _: web.Request) -> web.Response:
        return web.json_response(self._tiles and self._tiles.told, headers=HEADERS)

    async def serve_tile(self, request: web.Request) -> web.Response:
        numbers = (int(request.match_info[name]) for name in ("zoom", "column", "row"))
        if self._tiles is None or (image := await self._tiles.image(*numbers)) is None:
            raise web.HTTPNotFound
        return web.Response(body=image[0], content_type=image[1], headers=HEADERS | {"Cache-Control": TILE_CACHING})

    async def serve_socket(self, request: web.Request) -> web.WebSocketResponse:
        if len(self._browsers) >= MAX_BROWSERS:
            raise web.HTTPServiceUnavailable(text="Too many browsers are open on this console.")
        browser = web.WebSocketResponse(max_msg_size=MAX_REQUEST_BYTES, heartbeat=PING_PERIOD_S, compress=False)
        try:
            await browser.prepare(request)
        except ValueError:  # aiohttp lets this out for a handshake that is not ASCII
            raise web.HTTPBadRequest(text="That is no WebSocket handshake.") from None
        wanted = asyncio.Event()
        self._browsers[id(request)] = request
        showing = asyncio.create_task(self._show(browser, wanted))
        try:
            with suppress(ConnectionError):
                async for message in browser:
                    if message.type in (WSMsgType.TEXT, WSMsgType.BINARY):
                        await self._obey(message.data, browser, wanted)
        finally:
            showing.cancel()
            del self._browsers[id(request)]
        return browser

    def drop_browsers(self) -> None:
        """Without a closing handshake, which a stalled browser would never finish."""
        for request in self._browsers.values():
            if request.transport:
                request.transport.abort()

    async def _obey(self, text: str | bytes, browser: web.WebSocketResponse, wanted: asyncio.Event) -> None:
        try:
            request = parse_request(text)
            if isinstance(request, Next):
                wanted.set()
            else:
                self._source.act(request)
        except RequestError as error:
            await browser.send_json({"refusal": str(error)})
        await asyncio.sleep(0)  # a burst of requests must not keep the loop from the fleet link

    async def _show(self, browser: web.WebSocketResponse, wanted: asyncio.Event) -> None:
        with suppress(ConnectionError):
            while await wanted.wait():
                wanted.clear()
                if time.monotonic() - self._pictured_s >= PICTURE_PERIOD_S:
                    self._pictured_s = time.monotonic()
                    self._picture = json.dumps(self._source.picture(), separators=(",", ":"), allow_nan=False)
                await browser.send_str(self._picture)
                await asyncio.sleep(PICTURE_PERIOD_S)


@asynccontextmanager
async def serve_console(
    source: Source, *, host: str = "127.0.0.1", port: int = 8080, token: str | None = None, tiles: Tiles | None = None
) -> AsyncIterator[str]:
    """Serves the page while the context lasts, and gives the address to open. Port 0 picks a free one."""
    access, site = Access(host, token), _Site(source, tiles)
    application = web.Application(middlewares=[access.check], client_max_size=MAX_FILE_BYTES)
    application.add_routes(
        [
            web.get("/socket", site.serve_socket),
            web.get("/maps/{vehicle:[0-9]{1,3}}", site.serve_map),
            web.post("/plans/{vehicle:[0-9]{1,3}}", site.serve_plan),
            web.get("/tiles", site.serve_ground),
            web.get("/tiles/{zoom:[0-9]{1,2}}/{column:[0-9]{1,8}}/{row:[0-9]{1,8}}", site.serve_tile),
            web.get("/{name:[a-z.]*}", site.serve_file),
        ]
    )
    runner = web.AppRunner(application, access_log=None, logger=_LOG, shutdown_timeout=1.0)
    await runner.setup()
    background = asyncio.create_task(source.run())
    try:
        try:
            await web.TCPSite(runner, host, port).start()
        except (OSError, ValueError) as error:
            if isinstance(error, OSError) and error.errno == errno.EADDRINUSE:
                raise InputError(f"port {port} is in use, perhaps by another console; choose another --port") from None
            raise InputError(f"cannot listen on {host}:{port} ({error}); choose another --port or --host") from None
        name = socket.gethostname() if host in ("", "0.0.0.0", "::") else f"[{host}]" if ":" in host else host
        yield f"http://{name}:{runner.addresses[0][1]}/" + (f"?token={access.token}" if access.token else "")
    finally:
        background.cancel()
        site.drop_browsers()
        await runner.cleanup()
        if tiles:
            await tiles.close()
