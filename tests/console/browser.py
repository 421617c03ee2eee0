"""The system's Chromium, and what an operator does with the page."""

import json
import os
import shutil
from contextlib import asynccontextmanager

import pytest
from playwright.async_api import async_playwright, expect

LAPTOP, TABLET = {"width": 1366, "height": 768}, {"width": 820, "height": 1180}
PATIENCE_MS = 90_000
_NAMES = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")
_OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
]
expect.set_options(timeout=PATIENCE_MS)


def find_chromium():
    for name in filter(None, (os.environ.get("CHROMIUM"), *_NAMES)):
        if path := shutil.which(name):
            return path
    return pytest.fail("Chromium is missing: run `sudo apt-get install chromium`, or set CHROMIUM to its path", False)


class Operator:
    def __init__(self, page):
        self.page = page
        self.picture = {"vehicles": []}
        self.errors = []
        page.on("pageerror", lambda error: self.errors.append(error))
        page.on("websocket", lambda socket: socket.on("framereceived", self._keep_picture))

    def _keep_picture(self, text):
        if "vehicles" in (message := json.loads(text)):
            self.picture = message

    def vehicle(self, vehicle_id):
        return next(each for each in self.picture["vehicles"] if each["id"] == vehicle_id)

    def row(self, vehicle_id):
        return self.page.locator(f'tr[data-vehicle="{vehicle_id}"]')

    async def press(self, name):
        await self.page.get_by_role("button", name=name, exact=True).click()

    async def map_frame(self):
        """North and east of the map's middle, and its pixels a metre."""
        return await self.page.eval_on_selector(
            "#map", "m => [m.dataset.north, m.dataset.east, m.dataset.scale].map(Number)"
        )

    async def pixel(self, north_m, east_m):
        """Where this place is on the page, or None if it is not in the map's clear part."""
        north, east, scale = await self.map_frame()
        box = await self.page.locator("#map").bounding_box()
        right, down = (east_m - east) * scale, (north - north_m) * scale
        if abs(right) > box["width"] / 2 - 70 or abs(down) > box["height"] / 2 - 20:
            return None
        return box["x"] + box["width"] / 2 + right, box["y"] + box["height"] / 2 + down

    async def click_map(self, north_m, east_m):
        while not (pixel := await self.pixel(north_m, east_m)):
            await self.press("Zoom out")
        await self.page.mouse.click(*pixel)

    async def drag(self, start, end):
        mouse = self.page.mouse
        await mouse.move(*await self.pixel(*start))
        await mouse.down()
        await mouse.move(*await self.pixel(*end), steps=3)
        await mouse.up()

    async def turn_to(self, tab):
        await self.page.get_by_role("tab", name=tab).click()

    async def enter(self, field, text):
        await self.page.fill(field, text)
        await self.page.press(field, "Enter")

    async def colour(self, north_m, east_m):
        """Of the map there: "red", "green", "blue" or "grey"."""
        read = """(map, [x, y]) =>
            [...map.getContext("2d").getImageData(x, y - map.getBoundingClientRect().y, 1, 1).data]"""
        *parts, _ = await self.page.eval_on_selector("#map", read, await self.pixel(north_m, east_m))
        return ("red", "green", "blue")[parts.index(max(parts))] if max(parts) - min(parts) > 60 else "grey"

    async def save_plan(self, folder):
        async with self.page.expect_download() as download:
            await self.press("Save")
        await (await download.value).save_as(folder / "saved.plan")
        return folder / "saved.plan"


@asynccontextmanager
async def operating(address, size=LAPTOP, **options):
    """Opens the console. Fails if the page raised an error meanwhile."""
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=find_chromium(), args=_OFFLINE)
        try:
            operator = Operator(await browser.new_page(viewport=size, **options))
            operator.page.set_default_timeout(PATIENCE_MS)
            await operator.page.goto(address)
            yield operator
            assert operator.errors == []
        finally:
            await browser.close()
