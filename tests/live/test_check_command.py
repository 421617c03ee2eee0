"""`companion check` and the start of `companion run`, on real ports."""

import asyncio
import json
import os
import random

from drivers.data.setpoint import Request, RequestKind
from tests.live.flying import PILLAR, companion

AS_DELIVERED = {"COM_OBL_RC_ACT": 0, "COM_RC_OVERRIDE": 1}


async def _check(flight, *options):
    status, output, errors = await companion("check", flight.vehicle.config_path, "--json", *options)
    assert errors == ""
    report = json.loads(output)
    assert status == (0 if report["passed"] else 1)
    return {each["name"]: each for each in report["checks"]}, report["changed"]


def _failed(checks):
    return {name for name, each in checks.items() if each["verdict"] == "fail"}


async def test_parameters_change_only_on_fix(stand, autopilot):
    flight = await stand(autopilot, [PILLAR])
    ground = flight.vehicle.ground
    for name, value in AS_DELIVERED.items():
        await ground.write_parameter(name, value)
    checks, changed = await _check(flight)
    assert (_failed(checks), changed) == (set(AS_DELIVERED), [])
    assert {name: await ground.read_parameter(name) for name in AS_DELIVERED} == AS_DELIVERED
    assert "(ahead)" in checks["lidar mounting"]["text"]

    status, output, _ = await companion("check", flight.vehicle.config_path, "--fix")
    print(output)
    assert status == 0
    assert "Changed COM_OBL_RC_ACT from 0 to 5\n" in output
    assert [await ground.read_parameter(name) for name in AS_DELIVERED] == [5, 3]
    assert flight.cable.setpoints == 0


async def test_fix_changes_nothing_while_armed(stand):
    flight = await stand()
    ground = flight.vehicle.ground
    await ground.write_parameter("COM_RC_OVERRIDE", 1)
    ground.request(Request(RequestKind.TAKEOFF, 0.0))
    ground.request(Request(RequestKind.ARM))
    checks, changed = await _check(flight, "--fix")
    assert (_failed(checks), changed) == ({"COM_RC_OVERRIDE", "--fix"}, [])
    assert await ground.read_parameter("COM_RC_OVERRIDE") == 1


async def test_a_wrong_baud_rate_a_missing_lidar_and_an_open_key_are_all_diagnosed_in_one_run(stand, tmp_path):
    flight = await stand()
    line, device = os.openpty()
    for descriptor in (line, device):
        flight.stack.callback(os.close, descriptor)
    os.set_blocking(line, False)
    garble = random.Random(2)
    flight.rig.on_step.append(lambda: _write_if_read(line, garble.randbytes(20)))
    flight.configure("px4", url=f"serial://{os.ttyname(device)}:57600")
    flight.configure("lidar", port=str(tmp_path / "unplugged"))
    flight.rig.key_path.chmod(0o644)
    checks, _ = await _check(flight, "--fix")
    assert _failed(checks) == {"PX4 link", "lidar", "key"}
    assert "baud rate" in checks["PX4 link"]["remedy"]
    assert "unplugged" in checks["lidar"]["text"]
    assert "chmod 600" in checks["key"]["remedy"]


def _write_if_read(descriptor, data):
    try:
        os.write(descriptor, data)
    except BlockingIOError:
        return


async def test_a_second_process_on_the_same_link_or_lidar_is_refused_and_disturbs_nothing(stand, tmp_path):
    flight = await stand()
    flight.vehicle.start_service()
    await flight.until_told("Ready")
    same = flight.vehicle.config_path
    same_lidar = tmp_path / "other.yaml"
    same_lidar.write_text(same.read_text().replace("url: udp://127.0.0.1", "url: udp://127.0.0.2"))
    results = await asyncio.gather(companion("check", same), companion("run", same), companion("run", same_lidar))
    for (status, _, errors), key in zip(results, ("px4.url", "px4.url", "lidar.port"), strict=True):
        assert status == 2
        assert errors.startswith(f"error: {key}: ")
        assert "in use by another" in errors
    await flight.insist(flight.client.takeoff)
