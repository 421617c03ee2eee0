"""The page in a real browser, on vehicles that only answer."""

import math
from dataclasses import replace

import pytest
from playwright.async_api import expect

from companion.console.server import serve_console
from drivers.data.command import CommandKind
from drivers.data.geodesy import to_local
from drivers.data.pose import GeoPoint
from drivers.data.report import Event, FlightState, Notice, Severity, VehicleView
from tests.console.browser import TABLET, operating
from tests.fleet.standins import until

MARKUP = "<img src=x onerror=alert(1)><b>bold</b>"


async def test_commands_go_to_the_selection_and_risky_ones_ask_first(console):
    first, second = console.vehicles
    async with operating(console.address) as operator:
        page = operator.page
        await expect(page.get_by_role("button", name="Land")).to_be_disabled()
        await operator.row(1).click()
        await operator.press("Take off")
        await expect(page.locator("#question")).to_contain_text("Take off vehicle 1?")
        await operator.row(2).click()
        await expect(page.locator("#question")).to_be_hidden()
        await operator.press("Take off")
        await operator.press("HOLD ALL")
        await until(lambda: first.obeyed and second.obeyed)
        assert [command.kind for command in first.obeyed + second.obeyed] == [CommandKind.HOLD] * 2

        second.refusal = "too windy"
        await operator.row(1).locator("input").click()
        await operator.click_map(12.0, 5.0)
        await expect(page.locator("#question")).to_contain_text("2 vehicles (1, 2) to the yellow marks, 12 m north")
        await operator.press("Go")
        await expect(operator.row(1)).to_contain_text("gotoaccepted")
        await expect(operator.row(2)).to_contain_text("gotoREFUSED")
        for part in ("#notices", "#banner"):
            await expect(page.locator(part)).to_contain_text("too windy")
    for vehicle in console.vehicles:
        assert math.dist(to_local(vehicle.report.position, GeoPoint(*vehicle.obeyed[1].place))[:2], (12, 0)) < 0.2


async def test_the_selection_follows_the_leader_that_is_tapped_at_its_present_offset(console):
    first, second = console.vehicles
    async with operating(console.address) as operator:
        await operator.row(2).click()
        await operator.press("Follow")
        await expect(operator.page.locator("#confirm")).to_be_hidden()
        await operator.row(1).click()
        await expect(operator.page.locator("#question")).to_contain_text("Have vehicle 2 follow vehicle 1")
        await operator.page.locator("#confirm").click()
        await until(lambda: second.obeyed)
    (command,) = first.obeyed + second.obeyed
    assert (command.kind, command.leader) == (CommandKind.FOLLOW, 1)
    assert command.offset_m == pytest.approx(to_local(first.report.position, second.report.position)[:2], abs=0.1)


async def test_text_stays_text_unknowns_are_dashes_and_a_dead_console_shows(console):
    first, second = console.vehicles
    first.view = replace(first.view, limited_by=MARKUP, notices=(Notice(MARKUP, Severity.ERROR, MARKUP, MARKUP, True),))
    first.link.publish(None, events=[Event(0.0, Severity.ERROR, MARKUP), Event(0.0, Severity.INFO, "all is well")])
    second.report, second.view = None, VehicleView(2, 0.0, FlightState.IDLE)
    server = serve_console(console.source, port=0, token="correct-horse")
    async with operating(await server.__aenter__()) as operator:
        page = operator.page
        for part in ("#notices", "#events", "#rows"):
            await expect(page.locator(part)).to_contain_text(MARKUP)
        assert await page.locator("img").count() == 0
        assert "token" not in page.url
        await expect(page.locator("#events")).to_contain_text("all is well")
        await page.select_option("#severity", "error")
        await expect(page.locator("#events")).not_to_contain_text("all is well")
        await expect(operator.row(2).locator("td > span").nth(5)).to_have_text("\N{EN DASH} / \N{EN DASH}")

        await server.__aexit__(None, None, None)
        await expect(page.locator("#banner")).to_contain_text("No connection")
        await expect(page.locator("#hold-all")).to_be_disabled()


async def test_fingers_select_pan_and_pinch_without_setting_a_goal(console):
    async with operating(console.address, TABLET, has_touch=True) as operator:
        page = operator.page
        await expect(operator.row(2)).to_be_visible()
        await page.touchscreen.tap(*await operator.pixel(*operator.vehicle(2)["at"]))
        await expect(operator.row(2).locator("input")).to_be_checked()
        screen = await page.context.new_cdp_session(page)

        async def gesture(*steps):
            for kind, fingers in zip(("touchStart", "touchMove", "touchEnd"), (*steps, ()), strict=True):
                points = [{"x": x, "y": 200, "id": number} for number, x in enumerate(fingers)]
                await screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
            return await operator.map_frame()

        north, east, scale = await operator.map_frame()
        assert await gesture([300], [400]) == pytest.approx([north, east - 100 / scale, scale])
        assert (await gesture([300, 400], [250, 450]))[2] == pytest.approx(2 * scale)
        await expect(page.locator("#question")).to_be_hidden()
