"""Flight logs in the console."""

import asyncio
import math
import re
import signal
import sys

import pytest
from playwright.async_api import expect

from companion.config.errors import InputError
from companion.console.replay import Replay
from companion.console.requests import HoldAll, Playback, RequestError
from companion.service.log.reader import FlightLog
from companion.service.log.report import account_of
from sitl.scenario import Scenario
from sitl.stepped.runner import fly
from tests.console.browser import operating

AIRFRAME = {"mass_kg": 2.0, "max_thrust_n": 40, "drag_coefficient": 1.0, "drag_area_m2": 0.1}
SCENARIO = {
    "format": 1,
    "name": "abreast",
    "seed": 1,
    "altitude_m": 3,
    "time_limit_s": 40,
    "defaults": {"airframe": AIRFRAME, "limits": {"clearance_m": 1.0}, "lidar": {"range_m": 12}},
    "vehicles": [{"id": 1, "start": [0, 0], "goal": [8, 0]}, {"id": 2, "start": [0, 10], "goal": [8, 10]}],
    "obstacles": [{"circle": [4, 5], "radius_m": 1}],
}


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("logs")
    fly(Scenario.model_validate(SCENARIO), log_folder=folder)
    return sorted(folder.glob("*.mcap"))


def seek(replay, position_s, **fields):
    replay.act(Playback(do="playback", position_s=position_s, **fields))
    return replay.picture()


def test_seeking_shows_both_vehicles_on_one_map_as_they_were(logs):
    replay = Replay(logs)
    end = seek(replay, 1e9)
    for vehicle, goal in zip(end["vehicles"], [(8, 0), (8, 10)], strict=True):
        assert math.dist(vehicle["at"], goal) < 0.5
        assert len(vehicle["trail"]) > 10
        assert vehicle["returns"]
    assert min(math.dist(point, (4, 5)) for point in end["vehicles"][1]["returns"]) == pytest.approx(1, abs=0.3)
    assert replay.map(2)["walls"] and end["vehicles"][0]["command"]["kind"] == "goto"
    start = seek(replay, -5.0)
    assert not replay.map(2)["walls"]
    assert math.dist(start["vehicles"][1]["at"], (0, 10)) < 0.5
    assert len(start["events"]) < len(end["events"])
    with pytest.raises(RequestError, match="replay"):
        replay.act(HoldAll(do="hold_all"))


def test_playback_runs_at_its_speed_and_stops_at_the_end(logs, monkeypatch):
    clock = type("Clock", (), {"now_s": 0.0, "monotonic": staticmethod(lambda: clock.now_s)})
    monkeypatch.setattr("companion.console.replay.time", clock)
    replay = Replay(logs)
    seek(replay, 1.0, speed=4.0, playing=True)
    clock.now_s += 0.5
    assert replay.picture()["playback"]["position_s"] == 3.0
    clock.now_s += 100
    playback = replay.picture()["playback"]
    assert (playback["position_s"], playback["playing"]) == (playback["duration_s"], False)
    assert seek(replay, None, playing=True)["playback"]["position_s"] == 0


@pytest.mark.parametrize(("later_s", "apart"), [(2.0, False), (86_400.0, True)])
def test_logs_line_up_by_wall_clock_without_the_time_between_them(logs, monkeypatch, later_s, apart):
    alone_s = Replay(logs[:1]).picture()["playback"]["duration_s"]
    monkeypatch.setattr(FlightLog, "wall_offset_s", property(lambda log: 1e9 + later_s * (log.config.id - 1)))
    replay = Replay(logs[::-1])
    assert [vehicle["lost"] for vehicle in seek(replay, 1e9)["vehicles"]] == [apart, False]
    picture = seek(replay, 1.5)
    assert [vehicle["id"] for vehicle in picture["vehicles"]] == [1]
    assert picture["playback"]["duration_s"] == pytest.approx(alone_s + min(later_s, alone_s), abs=0.2)
    assert ("one after another" in picture["warning"]) == apart


def test_a_log_cut_short_plays_with_a_warning(logs, tmp_path):
    cut = tmp_path / "cut.mcap"
    cut.write_bytes(logs[0].read_bytes()[: logs[0].stat().st_size * 9 // 10])
    picture = seek(Replay([cut, logs[1]]), 1e9)
    assert "cut.mcap" in picture["warning"]
    assert math.dist(picture["vehicles"][0]["at"], (0, 0)) > 1


def test_one_log_twice_is_refused(logs):
    with pytest.raises(InputError, match="logs of one flight"):
        Replay([logs[0], logs[0]])


async def test_the_command_serves_a_replay_that_plays_and_seeks(logs):
    command = sys.executable, "-m", "companion.cli", "console", "--port", "0", "--log", *logs
    process = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE)
    try:
        async with operating((await process.stdout.readline()).split()[-1].decode()) as operator:
            page = operator.page
            await operator.press("Play")
            await expect(page.locator("#hold-all")).to_be_hidden()
            await page.select_option("#speed", "16")
            await expect(page.locator("#events li:not(.coming)", has_text="Arrived")).to_have_count(2)
            await expect(page.locator("#play")).to_have_text("Play")
            await page.locator("#seek").fill("1")
            await expect(page.locator("#events li.coming").first).to_contain_text("rrived")
            # The first log's clock is shown, and `companion report` prints the same times.
            arrival = next(event for event in account_of(FlightLog(logs[0])).events if event.text == "Arrived")
            await page.locator("#events li", has_text=f"{arrival.time_s:.2f} s1Arrived").click()
            await expect(page.locator("#clock")).to_have_text(f"{arrival.time_s:.2f} s")
            await expect(page.locator("#events")).to_contain_text(re.compile(r"Command: goto \(47\.\d{7}, 8\.\d{7}\)"))
            process.send_signal(signal.SIGINT)
            assert await process.wait() == 0
    finally:
        if process.returncode is None:
            process.kill()
