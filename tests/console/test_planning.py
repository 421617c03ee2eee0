"""The Mission tab and the small screens, in a real browser, on vehicles that only answer."""

import itertools
import json
from dataclasses import replace

import pytest
from playwright.async_api import expect

from companion.client import load_mission
from companion.console.requests import RequestError, parse_request
from drivers.data.command import CommandKind, ItemKind, Source
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint
from drivers.data.report import FlightState, LastCommand
from tests.console.browser import operating
from tests.console.test_page import MARKUP
from tests.fleet.air import ORIGIN
from tests.fleet.standins import until

PHONES = ({"width": 390, "height": 844}, {"width": 844, "height": 390}, {"width": 667, "height": 375})


def waypoint_file(*rows):
    text = "\n".join(["QGC WPL 110", *(f"{number} 0 {row} 1" for number, row in enumerate(rows))])
    return {"name": f"{MARKUP}.waypoints", "mimeType": "text/plain", "buffer": text.encode("utf-16")}


def row(north_m, east_m, height_m=5):
    return "3 16 0 0 0 0 {} {} {}".format(*to_global(ORIGIN, north_m, east_m)[:2], height_m)


async def test_a_file_is_opened_edited_shown_and_started_as_it_was_shown(console, tmp_path):
    first, _ = console.vehicles
    first.report = replace(first.report, state=FlightState.HOLDING)
    async with operating(console.address) as operator:
        page = operator.page
        await operator.row(1).click()
        await operator.turn_to("Mission")
        file = waypoint_file(
            row(10, 0), row(10, 10, 50), "3 206 5 0 1 0 0 0 0", "3 183 9 1 0 0 0 0 0", "3 177 1 2 0 0 0 0 0"
        )
        await page.set_input_files("#plan-file", file)
        await expect(page.locator("#plan-status")).to_contain_text(f"{MARKUP}.waypoints: 4 items")
        await expect(page.locator("#items")).to_contain_text("photo every 5 m")
        await page.set_input_files("#plan-file", {"name": "a.plan", "mimeType": "text/plain", "buffer": b'{"fileType"'})
        await expect(page.locator("#banner")).to_contain_text("a.plan was not opened: line 1: this is not valid JSON")

        await operator.click_map(-5, 5)
        await expect(page.locator("#question")).to_be_hidden()
        await operator.drag((10, 10), (14, 6))
        await operator.enter("#item-height", "30")
        await operator.click_map(10, 0)
        await operator.press("Remove")
        await expect(page.locator("#items")).to_contain_text("jump to 1, 2 times")
        await operator.press("Undo")
        await expect(page.locator("#items")).to_contain_text("jump to 2, 2 times")
        await page.reload()
        await operator.row(1).click()
        await operator.turn_to("Mission")
        await expect(page.locator("#plan-status")).to_contain_text("up to 30.0 m high")

        start = await page.locator("#start").bounding_box()
        await operator.press("Start…")
        await expect(page.locator("#review")).to_be_visible()
        confirm = await page.locator("#review-start").bounding_box()
        assert confirm["x"] + confirm["width"] < start["x"]  # or a double tap would start it
        for words in (MARKUP, "item 2 climbs from 5.0 to 30.0 m", "item 4: passed over"):
            await expect(page.locator("#review")).to_contain_text(words)
        assert not first.obeyed and await page.locator("img").count() == 0
        await operator.press("Start mission")
        await expect(operator.row(1)).to_contain_text("missionaccepted")
        await operator.turn_to("Mission")
        saved = load_mission(await operator.save_plan(tmp_path))
    (command,) = first.obeyed
    assert [item.kind for item in command.mission.items] == [item.kind for item in saved.items]
    assert [item.kind for item in saved.items] == [ItemKind.WAYPOINT] * 2 + [ItemKind.PAYLOAD, ItemKind.JUMP]
    for moved in (command.mission.items[1], saved.items[1]):
        assert (
            to_local(ORIGIN, GeoPoint(*moved.place))[:2] == pytest.approx((14, 6), abs=0.2) and moved.altitude_m == 30
        )


async def test_a_long_upload_shows_its_progress_and_a_fence_is_set_alone(console):
    first, second = console.vehicles
    console.client._station._commanding.rate_per_s = 4000
    async with operating(console.address) as operator:
        page = operator.page
        await operator.row(1).click()
        await operator.turn_to("Mission")
        await operator.press("+ Keep out")
        for corner in ((10, 0), (15, 0)):
            await operator.click_map(*corner)
        await operator.press("Set fence")
        await expect(page.locator("#banner")).to_contain_text("was not set: fence item 1: its polygon needs at least 3")
        await operator.click_map(15, 8)
        await operator.press("Set fence")
        await operator.press("Set")
        await until(lambda: first.obeyed)
        assert (first.obeyed[0].kind, [len(area) for area in first.obeyed[0].mission.keep_out]) == (
            CommandKind.FENCE,
            [3],
        )

        await page.set_input_files("#plan-file", waypoint_file(*(row(index, 5) for index in range(1000))))
        await expect(page.locator("#plan-status")).to_contain_text("1000 items")
        await operator.press("Start…")
        await operator.press("Start mission")
        await page.wait_for_function("() => document.querySelector('#uploads progress')?.value > 0")
        await operator.press("Hold")
        await expect(page.locator("#uploads")).to_be_empty()
        await expect(operator.row(1)).to_contain_text("holdaccepted")
    assert not second.obeyed


async def test_heights_go_with_commands_land_and_return_ask_and_others_commands_show(console):
    first, second = console.vehicles
    async with operating(console.address) as operator:
        page = operator.page
        await operator.row(1).click()
        for order, height in (("Take off", "4.5"), ("Land", ""), ("Return", "")):
            await operator.press(order)
            count = len(first.obeyed)
            if height:
                await page.fill("#height", "-3")
                await page.click("#confirm")
                await page.fill("#height", height)
            await expect(page.locator("#question")).to_contain_text("vehicle 1")
            await page.click("#confirm")
            await until(lambda: len(first.obeyed) > count)  # noqa: B023
        await operator.click_map(12, 5)
        await page.fill("#height", "6")
        await operator.press("Go")
        await expect(operator.row(1)).to_contain_text("gotoaccepted")
        sent = [(command.kind.name, command.height_m) for command in first.obeyed]
        assert sent == [("TAKEOFF", 4.5), ("LAND", None), ("RETURN", None), ("GOTO", 6)]

        for vehicle in (first, second):
            last = LastCommand(0.0, CommandKind.RETURN, Source.STATION, "", True, "")
            vehicle.view = replace(vehicle.view, last_command=last, last_mission_item=12, voltage_v=15.5)
            await expect(operator.row(vehicle.report.vehicle_id)).to_contain_text("returnstation")
        for words in ("item 4 of 12", "15.5 V", "3.0 m"):
            await expect(operator.row(2)).to_contain_text(words)
        await expect(page.locator("#details")).to_contain_text("47.397742, 8.545594")


async def test_on_a_phone_the_map_has_room_and_no_button_lies_on_another_or_off_the_screen(console):
    shown = """buttons => buttons.filter(each => each.checkVisibility() && !each.closest('.scrolls'))
        .map(each => [each.textContent, each.getBoundingClientRect().toJSON(), each.scrollWidth > each.clientWidth])"""
    async with operating(console.address, PHONES[0], has_touch=True) as operator:
        page = operator.page
        await operator.row(1).click()
        for size, tab in itertools.product(PHONES, ("Fleet", "Mission")):
            await page.set_viewport_size(size)
            await operator.turn_to(tab)
            await operator.press("Land")
            assert (await page.locator("#map").bounding_box())["height"] > 240
            buttons = await page.eval_on_selector_all("button", shown)
            for name, box, clipped in buttons:
                assert box["right"] <= size["width"] and box["bottom"] <= size["height"] and not clipped, (size, name)
            for (name, a, _), (other, b, _) in itertools.combinations(buttons, 2):
                apart = max(
                    a["left"] - b["right"], b["left"] - a["right"], a["top"] - b["bottom"], b["top"] - a["bottom"]
                )
                assert apart > -0.5, (size, name, other)


async def test_the_console_starts_only_a_plan_that_it_has_checked_and_not_refused(console):
    refused = await console.source.read_plan(waypoint_file("3 84 0 0 0 0 0 0 5")["buffer"], 1)
    assert "NAV_VTOL_TAKEOFF" in refused["refusal"] and refused["labels"][0].startswith("REFUSED")
    for name in (refused["name"], "unknown"):
        request = {"do": "mission", "vehicles": [1], "plan": name, "seen_s": console.source.picture()["time_s"]}
        with pytest.raises(RequestError, match="has not checked this plan, or refused it"):
            console.source.act(parse_request(json.dumps(request)))
