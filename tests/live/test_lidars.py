"""The real service on each other kind of lidar."""

import asyncio
from dataclasses import replace

import pytest

from tests.live.flying import CLEARANCE_M, PILLAR
from tests.log.flights import companion

GOAL = (13.0, 0.0)


@pytest.mark.parametrize("lidar", ["LD06", "socket", "mavlink"])
async def test_it_flies_round_a_pillar_and_its_log_replays(stand, autopilot, lidar, tmp_path):
    flight = await stand(replace(autopilot, lidar=lidar), [PILLAR])
    await flight.hover()
    await flight.rig.go_to(1, GOAL)
    await flight.arrive(GOAL)
    assert flight.least_clearance_m >= CLEARANCE_M
    assert await flight.vehicle.stop_service() == 0
    assert f"Check pass: lidar: {lidar}" in flight.journal
    replayed = await asyncio.to_thread(companion, "replay", tmp_path / "vehicle-1-00001.mcap", "--verify")
    assert replayed.returncode == 0, replayed.stdout
