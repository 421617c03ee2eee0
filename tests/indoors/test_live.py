"""Real services without satellites. On real PX4 its receiver really loses the fix."""

import asyncio
from math import dist

import numpy as np
import pytest

from drivers.data.report import FlightState
from sitl.live.options import Options
from sitl.live.rig import Rig
from tests.indoors import worlds


async def arrive(rig, goals_m):
    """Gives how far from its goal each vehicle really is when it says that it has arrived."""
    await asyncio.gather(*(rig.go_to(each, goal_m) for each, goal_m in goals_m.items()))
    await rig.sleep(2)
    await rig.until(lambda: all(rig.state_of(each) is FlightState.HOLDING for each in goals_m), 120, "the arrival")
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
        assert not any(each.ground.status.estimate.by_satellites for each in rig.vehicles.values())
        outside_m = await arrive(rig, {each.id: each.start for each in scenario.vehicles})
        print(f"Seed {seed}: {np.round(inside_m, 2)} m from the goals, and {np.round(outside_m, 2)} from the starts")
        assert max(inside_m) < 0.5
        assert max(outside_m) < 0.8
        assert not failsafes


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
