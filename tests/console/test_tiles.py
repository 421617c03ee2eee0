"""The ground under the map: tiles from a file or from the user's server, and a floor plan."""

import io
import math
import sqlite3
from contextlib import asynccontextmanager, closing

import aiohttp
import pytest
from aiohttp import web
from PIL import Image
from playwright.async_api import expect
from yarl import URL

from companion.config.errors import InputError
from companion.console.server import serve_console
from companion.console.tiles import open_tiles
from tests.console.browser import operating
from tests.console.test_page import MARKUP
from tests.fleet.air import ORIGIN

ZOOM = 19
COLUMN = int((ORIGIN.longitude_deg + 180) / 360 * 2**ZOOM)
ROW = int((1 - math.asinh(math.tan(math.radians(ORIGIN.latitude_deg))) / math.pi) / 2 * 2**ZOOM)
NO_TILES = [
    *(
        f"/tiles/{path}"
        for path in ("0/0/0", "1/0/0", "1/1/0", "1/2/0", "99/0/0", "1/-1/0", "1/0", "1/0/0/0", "1/0/0.png")
    ),
    *(
        f"/tiles/{path}"
        for path in ("../field.mbtiles", "%2e%2e/%2e%2e/etc/passwd", "1/0/0%20OR%201=1", "1/0/" + "9" * 30)
    ),
    "/field.mbtiles",
]


def png(colour):
    Image.new("RGB", (256, 256), colour).save(data := io.BytesIO(), "PNG")
    return data.getvalue()


def mbtiles(path, tiles, credit=""):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("CREATE TABLE metadata (name, value)")
        database.execute("INSERT INTO metadata VALUES ('attribution', ?)", [credit])
        rows = [(zoom, column, 2**zoom - 1 - row, data) for (zoom, column, row), data in tiles.items()]
        database.executemany("INSERT INTO tiles VALUES (?, ?, ?, ?)", rows)
    return str(path)


async def get(address, path):
    async with aiohttp.ClientSession() as session, session.get(URL(address.rstrip("/") + path, encoded=True)) as answer:
        return answer.status, answer.content_type, await answer.read()


@asynccontextmanager
async def tile_server(asked):
    async def serve(request):
        asked.append(request.path_qs)
        if request.path == "/1/1/0.png":
            raise web.HTTPFound("/private")
        is_tile = request.path in (f"/{ZOOM}/{COLUMN}/{ROW}.png", "/private")
        return web.Response(body=png("red") if is_tile else b"<script>alert(1)</script>", content_type="image/png")

    runner = web.ServerRunner(web.Server(serve))
    await runner.setup()
    await web.TCPSite(runner, "127.0.0.1", 0).start()
    try:
        yield f"http://127.0.0.1:{runner.addresses[0][1]}"
    finally:
        await runner.cleanup()


async def test_a_files_tile_route_serves_its_images_and_nothing_else(console, tmp_path):
    tiles = {(ZOOM, COLUMN, ROW): png("red"), (1, 0, 0): b"<svg onload=alert(1)>", (1, 1, 0): "text"}
    async with serve_console(
        console.source, port=0, tiles=open_tiles(mbtiles(tmp_path / "field.mbtiles", tiles))
    ) as address:
        assert await get(address, f"/tiles/{ZOOM}/{COLUMN}/{ROW}") == (200, "image/png", png("red"))
        assert [(await get(address, path))[0] for path in NO_TILES] == [404] * len(NO_TILES)
    assert (await get(console.address, f"/tiles/{ZOOM}/{COLUMN}/{ROW}"))[0] == 404
    assert (await get(console.address, "/tiles"))[2] == b"null"


async def test_an_address_is_asked_only_for_tiles_and_its_key_stays_on_the_console(console):
    async with (
        tile_server(asked := []) as server,
        serve_console(console.source, port=0, tiles=open_tiles(server + "/{z}/{x}/{y}.png?key=secret")) as address,
    ):
        assert b"secret" not in (await get(address, "/tiles"))[2] and not asked
        assert await get(address, f"/tiles/{ZOOM}/{COLUMN}/{ROW}?key=other") == (200, "image/png", png("red"))
        assert [(await get(address, path))[0] for path in NO_TILES] == [404] * len(NO_TILES)
    assert asked == [f"/{path}.png?key=secret" for path in (f"{ZOOM}/{COLUMN}/{ROW}", "0/0/0", "1/0/0", "1/1/0")]


def test_a_source_that_gives_no_images_is_refused_with_the_cause(tmp_path):
    (tmp_path / "notes").write_text("no database, but long enough to be read as one" * 9)
    sources = {
        "no such file": str(tmp_path / "absent"),
        "no MBTiles file": str(tmp_path / "notes"),
        "holds no tiles": mbtiles(tmp_path / "empty", {}),
        "export raster tiles": mbtiles(tmp_path / "vector", {(0, 0, 0): b"\x1f\x8b"}),
        "begins with http": "file:///{z}/{x}/{y}",
        "holds {z}": "http://127.0.0.1/tiles",
        "in place of {s}": "http://{s}.localhost/{z}/{x}/{y}",
    }
    for cause, source in sources.items():
        with pytest.raises(InputError) as refusal:
            open_tiles(source)
        assert cause in str(refusal.value)


async def test_a_tile_and_a_floor_plan_lie_where_they_belong_and_their_names_stay_text(console, tmp_path):
    tiles = open_tiles(mbtiles(tmp_path / "field", {(ZOOM, COLUMN, ROW): png("red")}), MARKUP)
    side_m = 2 * math.pi * 6_371_000 * math.cos(math.radians(ORIGIN.latitude_deg)) / 2**ZOOM
    west_m = -((ORIGIN.longitude_deg + 180) / 360 * 2**ZOOM % 1) * side_m
    async with serve_console(console.source, port=0, tiles=tiles) as address, operating(address) as operator:
        page = operator.page
        await expect(operator.row(2)).to_be_visible()
        await operator.press("Zoom out")
        await operator.press("Zoom out")
        await expect(page.locator("#map")).to_have_attribute("data-tiles", "1")
        await expect(page.locator("#credit")).to_have_text(MARKUP)
        assert await operator.colour(-0.7, west_m + 1) == "red" != await operator.colour(-0.7, west_m - 1)

        await operator.turn_to("Ground")
        await page.set_input_files("#floor-file", {"name": "plan.png", "mimeType": "image/png", "buffer": b"no image"})
        await expect(page.locator("#banner")).to_contain_text("plan.png is no image")
        await page.set_input_files("#floor-file", {"name": MARKUP, "mimeType": "image/png", "buffer": png("blue")})
        await expect(page.locator("#floor-status")).to_contain_text(MARKUP)
        await operator.enter("#floor-width", "10")
        north_m, east_m, _ = await operator.map_frame()
        await operator.drag((north_m, east_m), (25, west_m - 8))
        assert await operator.colour(22, west_m - 11) == "blue" != await operator.colour(22, west_m - 14.5)
        await page.wait_for_function(
            "async () => (await (await import('./storage.js')).recall('floor plan')).width === 10"
        )
        await page.reload()
        await operator.turn_to("Ground")
        await expect(page.locator("#floor-width")).to_have_value("10.00")
        assert await page.locator("img").count() == 0
