"""A newcomer's first flight: `companion demo --live`, flown from a real browser."""

import asyncio
import json
import math
import os
import re
import signal
import sys
from contextlib import asynccontextmanager
from pathlib import Path

import numpy as np
import pytest
from mavsdk import ComponentType, Configuration, Mavsdk
from mavsdk.plugins.mission_raw import MissionRaw
from playwright.async_api import expect

from companion.client import load_mission
from drivers.mavlink.framing import Encoder, mavlink
from sitl.demo import DEMO_SCENARIO
from sitl.scenario import load_scenario
from tests.console.browser import operating
from tests.fleet.standins import until

BEHIND_M = 5.0


@asynccontextmanager
async def live_demo(out):
    """The demo's process and the address that it prints."""
    command = sys.executable, "-m", "companion.cli", "demo", "--live", "--port", "0", "--out", out
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    try:
        line = await asyncio.wait_for(process.stdout.readline(), 120)
        yield process, re.search(r"http://\S+", line.decode())[0]
    finally:
        if process.returncode is None:
            process.send_signal(signal.SIGINT)
        await asyncio.wait_for(process.wait(), 60)


def service_of(demo, vehicle_id):
    """The id of the demo's child process that is this vehicle's `companion run`."""
    for children in Path(f"/proc/{demo.pid}/task").glob("*/children"):
        for child in children.read_text().split():
            if re.search(rf"\0run\0[^\0]*\D{vehicle_id}\.yaml", Path(f"/proc/{child}/cmdline").read_text()):
                return int(child)
    raise LookupError(f"vehicle {vehicle_id} has no service")


@pytest.mark.timeout(600)
async def test_take_off_fly_round_an_obstacle_hold_all_and_lose_a_vehicle(tmp_path):
    scenario = load_scenario(DEMO_SCENARIO)
    start, clearance_m = scenario.vehicles[0].start, scenario.vehicles[0].limits.clearance_m
    tree = min((each for each in scenario.obstacles if each.circle), key=lambda each: math.dist(each.circle, start))
    beyond = 1 + BEHIND_M / math.dist(tree.circle, start)

    async with live_demo(tmp_path) as (demo, address), operating(address) as operator:
        page = operator.page
        await expect(page.locator("#summary")).to_have_text(re.compile(r"^Ready .2$"))
        home = operator.vehicle(1)["at"]
        tree_at = [home[axis] + tree.circle[axis] - start[axis] for axis in (0, 1)]
        goal = [home[axis] + (tree.circle[axis] - start[axis]) * beyond for axis in (0, 1)]

        await operator.press("All")
        await operator.press("Take off")
        await page.click("#confirm")
        await expect(page.locator("#summary")).to_have_text(re.compile(r"^Holding .2$"))
        assert operator.vehicle(1)["height_m"] == pytest.approx(scenario.altitude_m, abs=1)

        await operator.row(1).click()
        await operator.click_map(*goal)
        await operator.press("Go")
        await expect(operator.row(1)).to_contain_text("Flying")
        await expect(page.locator("#events")).to_contain_text("Arrived")
        await expect(operator.row(1)).to_contain_text("Holding")
        flown = operator.vehicle(1)
        assert math.dist(flown["at"], goal) < 0.7
        assert min(math.dist(point, tree_at) for point in flown["trail"]) - tree.radius_m >= clearance_m
        assert any(math.dist(point, tree_at) < tree.radius_m + 0.5 for point in flown["returns"])

        await operator.click_map(*home)
        await operator.press("Go")
        await until(lambda: operator.vehicle(1)["speed_mps"] > 0.5, 90)
        await operator.press("HOLD ALL")
        for vehicle_id in (1, 2):
            await expect(operator.row(vehicle_id)).to_contain_text("holdaccepted")
        await until(lambda: operator.vehicle(1)["state"] == "holding" and operator.vehicle(1)["speed_mps"] < 0.2, 90)
        assert math.dist(operator.vehicle(1)["at"], home) > 2

        os.kill(service_of(demo, 2), signal.SIGKILL)
        await expect(operator.row(2)).to_contain_text("LOST")
        await expect(operator.row(1)).to_contain_text("Holding")
    assert demo.returncode == 0


@pytest.mark.timeout(600)
async def test_draw_a_mission_and_a_geofence_fly_them_and_save_a_plan_that_mavsdk_reads(tmp_path):
    async with live_demo(tmp_path) as (_, address), operating(address) as operator:
        page = operator.page
        await expect(page.locator("#summary")).to_have_text(re.compile(r"^Ready .2$"))
        north_m, east_m = operator.vehicle(1)["at"]

        async def draw(tool, *offsets):
            await operator.press(tool)
            for north, east in offsets:
                await operator.click_map(north_m + north, east_m + east)

        await operator.row(1).click()
        await operator.turn_to("Mission")
        await draw("+ Waypoint", (0, 4), (9, 2))
        await page.select_option("#ending", "land")
        await draw("+ Fence", (-5, -8), (-5, 12), (14, 12), (14, -8))
        await draw("+ Keep out", (3, 2), (3, 6), (5, 6), (5, 2))
        await operator.press("Start…")
        for words in ("4 items", "item 1 climbs from 0.0 to 3.0 m", "item 3: its leg crosses the geofence"):
            await expect(page.locator("#review")).to_contain_text(words)
        await operator.press("Start mission")
        await expect(operator.row(1)).to_contain_text("item 3 of 4")
        known = await (await page.request.get(f"{address}maps/1")).json()
        assert ([point["number"] for point in known["route"]], len(known["fences"]), len(known["keep_out"])) == (
            [2, 3, 4],
            1,
            1,
        )
        await expect(operator.row(1)).to_contain_text("Landing")
        flown = [(north - north_m, east - east_m) for north, east in operator.vehicle(1)["trail"]]
        assert math.dist(flown[-1], (9, 2)) < 1
        assert max(east for north, east in flown if 3 < north < 5) < 0.5  # round the area, by the clearance less 0.5 m
        assert (await (await page.request.get(f"{address}maps/1")).json())["walls"]  # of the tree
        await operator.turn_to("Mission")
        saved = await operator.save_plan(tmp_path)

    with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as mavsdk:
        read = await asyncio.to_thread(imported_by_mavsdk, mavsdk, saved)
    assert [item.command for item in read.mission_items] == [22, 16, 16, 21]
    assert [item.command for item in read.geofence_items] == [5001] * 4 + [5002] * 4
    ours = [item.place for item in load_mission(saved).items]
    assert np.array([(item.x, item.y) for item in read.mission_items]) / 1e7 == pytest.approx(np.array(ours), abs=1e-7)
    plan = json.loads(saved.read_text())  # QGroundControl requires these too
    assert {"groundStation", "rallyPoints"} <= plan.keys() and plan["mission"]["plannedHomePosition"][2] > 400


def imported_by_mavsdk(mavsdk, path):
    """Its importer is part of a plugin, and a plugin needs a vehicle to have been heard."""
    mavsdk.add_any_connection("raw://")
    beat = mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_QUADROTOR, mavlink.MAV_AUTOPILOT_PX4, 0, 0, 0, 3)
    mavsdk.pass_received_raw_bytes(Encoder(1, 1).pack(beat))
    return MissionRaw(mavsdk.first_autopilot(60)).import_qgroundcontrol_mission(str(path))
