"""The last release's own processes in one fleet with today's."""

import asyncio
import json
import os
import subprocess
import sys
from dataclasses import replace
from math import dist

import pytest

from drivers.data.command import ItemKind, Mission, MissionItem
from drivers.data.geodesy import to_global
from sitl.live.rig import Rig
from tests.live.flying import CLEARANCE_M, PATIENCE_S, companion, scenario_with
from tests.live.pacing import Pacer
from tests.released import RELEASE, has_release, unpack_release

pytestmark = pytest.mark.skipif(not has_release(), reason=f"this copy has no history back to {RELEASE}")

OLD, NEW = 1, 2
STARTS = {OLD: (0, 0), NEW: (16, 0)}


async def released_companion(release, rig, *words):
    command = [sys.executable, "-m", "companion.cli", *map(str, words), "--link", rig.fleet_url, "--key", rig.key_path]
    environment = os.environ | {"PYTHONPATH": str(release)}
    options = {"cwd": release, "env": environment, "stdin": subprocess.DEVNULL, "capture_output": True, "timeout": 120}
    done = await asyncio.to_thread(subprocess.run, [*command, "--json"], check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads(done.stdout)


async def test_old_and_new_command_each_other_and_pass_head_on(autopilot, tmp_path, monkeypatch):
    release = unpack_release(tmp_path / "release")
    ends = [{"id": each, "start": STARTS[each], "goal": STARTS[OLD + NEW - each]} for each in STARTS]
    rig = Rig(scenario_with(vehicles=ends), tmp_path, autopilot, services=False)
    if not autopilot.px4:
        Pacer(tmp_path / "rig-clock").pace(rig, monkeypatch)
    async with rig:
        old, new = rig.vehicles[OLD], rig.vehicles[NEW]
        old.run_from(release)
        for vehicle in (old, new):
            vehicle.start_service()
        await rig.take_off()
        gaps_m = []
        rig.on_step.append(lambda: gaps_m.append(dist(old.truth[1:3], new.truth[1:3])))

        there = MissionItem(1, ItemKind.WAYPOINT, to_global(old.aircraft.scenario_origin, *STARTS[NEW])[:2])
        refused = await rig.client.mission(OLD, Mission((there, MissionItem(2, ItemKind.PAUSE))))
        assert (refused.accepted, "older release" in refused.reason) == (False, True)
        latitude_deg, longitude_deg, _ = to_global(new.aircraft.scenario_origin, *STARTS[OLD])
        await released_companion(release, rig, "goto", NEW, "--lat", latitude_deg, "--lon", longitude_deg)
        plain = await rig.client.mission(OLD, Mission((replace(there, yaw_rad=1.0),)))
        assert (plain.accepted, "passes over the headings" in plain.reason) == (True, True)

        def have_swapped():
            return max(dist(old.truth[1:3], STARTS[NEW]), dist(new.truth[1:3], STARTS[OLD])) < 1.2

        await rig.until(have_swapped, PATIENCE_S, "the two arrivals")
        told = await released_companion(release, rig, "status")
    print(f"least gap {min(gaps_m):.2f} m")
    assert CLEARANCE_M <= min(gaps_m) < 6
    assert [(each["id"], each["ready"] is not None) for each in told] == [(OLD, True), (NEW, True)]
    assert ("lidar masked" in old.log_path.read_text(), "lidar masked" in new.log_path.read_text()) == (False, True)
    status, _, errors = await companion("report", tmp_path / f"vehicle-{OLD}-00001.mcap")
    assert status == 0, errors
