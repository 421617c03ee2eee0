"""Real services without satellites. On real PX4 its receiver really loses the fix."""

import asyncio
import signal
from itertools import groupby
from math import dist

import numpy as np
import pytest

from companion.service.log.reader import FlightLog
from drivers.data.report import FlightState
from sitl.live.options import Options
from sitl.live.rig import Rig
from tests.indoors import worlds
from tests.live.pacing import Pacer


async def arrive(rig, goals_m):
    """Gives how far from its goal each vehicle really is when it says that it has arrived."""
    await asyncio.gather(*(rig.go_to(each, goal_m) for each, goal_m in goals_m.items()))
    await rig.sleep(2)
    await rig.until(lambda: all(rig.state_of(each) is FlightState.HOLDING for each in goals_m), 70, "the arrival")
    return [dist(rig.vehicles[each].truth[1:3], goal_m) for each, goal_m in goals_m.items()]


def watch_failsafes(rig):
    seen = set()
    rig.on_step.append(lambda: seen.update(v.id for v in rig.vehicles.values() if v.ground.status.failsafe))
    return seen


@pytest.mark.px4
@pytest.mark.timeout(600)
@pytest.mark.parametrize("seed", range(1, 6))
async def test_into_the_building_and_out_again(px4_build, tmp_path, seed):
    scenario = worlds.demo(seed)
    async with Rig(scenario, tmp_path, Options(px4=px4_build, physics="ours")) as rig:
        failsafes = watch_failsafes(rig)
        await rig.take_off()
        rig.zero_s = rig.time_s
        inside_m = await arrive(rig, {each.id: each.goal for each in scenario.vehicles})
        outside_m = await arrive(rig, {each.id: each.start for each in scenario.vehicles})
        print(f"Seed {seed}: {np.round(inside_m, 2)} m from the goals, and {np.round(outside_m, 2)} from the starts")
        assert max(inside_m) < 0.5
        assert max(outside_m) < 0.8
        assert not failsafes
    for log in tmp_path.glob("*.mcap"):
        estimates = [
            tick.status.estimate for _, tick, _ in FlightLog(log).run_ticks() if tick.status and tick.status.in_air
        ]
        assert [used for used, _ in groupby(each.by_satellites for each in estimates)][-3:] == [True, False, True]


@pytest.mark.px4
@pytest.mark.timeout(600)
async def test_a_hover_of_five_minutes(px4_build, tmp_path):
    async with Rig(worlds.room(), tmp_path, Options(px4=px4_build, physics="ours")) as rig:
        await rig.take_off()
        await rig.sleep(3)
        track = []
        rig.on_step.append(lambda: track.append(rig.vehicles[1].truth[1:4]))
        await rig.sleep(300)
        moved_m = np.linalg.norm(np.array(track) - track[0], axis=1).max()
        print(f"Moved at most {moved_m:.2f} m in the hover")
        assert moved_m < 0.3
        assert rig.state_of(1) is FlightState.HOLDING


@pytest.fixture(params=["built-in", pytest.param("px4", marks=pytest.mark.px4)])
async def in_a_room(request, tmp_path, monkeypatch):
    """A rig with no satellites, and with no service yet."""
    real = request.param == "px4"
    options = Options(px4=request.getfixturevalue("px4_build"), physics="ours") if real else Options(speed=4.0)
    rig = Rig(worlds.room(), tmp_path, options, services=False)
    if not real:
        Pacer(tmp_path / "rig-clock").pace(rig, monkeypatch)
    async with rig:
        yield rig
        print(rig.vehicles[1].log_path.read_text())


async def test_with_no_satellites_it_takes_off_flies_outlasts_a_stalled_planner_returns_and_lands(in_a_room):
    rig, vehicle = in_a_room, in_a_room.vehicles[1]
    vehicle.make_stallable()
    vehicle.start_service()
    failsafes = watch_failsafes(rig)
    await rig.take_off()
    assert (await rig.client.move(1, 7, -2)).accepted
    await rig.until(lambda: dist(vehicle.truth[1:3], (7, -2)) < 0.3, 30, "the goal")

    vehicle.stall_planner(True)
    await rig.sleep(8)  # PX4 would have lost its position after 5 s
    vehicle.stall_planner(False)
    assert dist(vehicle.truth[1:3], (7, -2)) < 0.6
    await rig.until(lambda: rig.state_of(1) is FlightState.HOLDING, 10, "the planner")

    assert (await rig.client.return_home(1)).accepted
    await rig.until(lambda: not vehicle.ground.status.armed, 60, "the landing")
    assert dist(vehicle.truth[1:3], (0, 0)) < 0.5
    assert not failsafes


@pytest.mark.px4
async def test_when_the_service_dies_px4_descends_within_seconds(px4_build, tmp_path):
    async with Rig(worlds.room(), tmp_path, Options(px4=px4_build, physics="ours")) as rig:
        await rig.take_off()
        vehicle, died_s = rig.vehicles[1], rig.time_s
        before = vehicle.truth
        await vehicle.stop_service(signal.SIGKILL)
        await rig.until(lambda: vehicle.truth.down_m > before.down_m + 0.4, 12, "the descent")
        began_s = rig.time_s - died_s
        await rig.until(lambda: vehicle.truth.down_m > -0.05, 20, "the floor")
        print(
            f"It had sunk 0.4 m after {began_s:.1f} s, and came down {dist(vehicle.truth[1:3], before[1:3]):.2f} m away"
        )
        assert began_s > 4
