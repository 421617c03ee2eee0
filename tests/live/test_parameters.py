"""PX4's parameters, as the running service and `companion check` find them."""

import asyncio
from math import dist

import pytest

from companion.service.checks.reader import ParameterReader, names_of
from companion.service.checks.releases import release_of
from drivers.data.status import Mode
from sitl.autopilot.server.parameters import defaults_of
from sitl.live.options import Options
from tests.live.flying import companion
from tests.live.test_whole_flight import _upload


async def _fix(flight):
    status, output, _ = await companion("check", flight.vehicle.config_path, "--fix")
    assert status == 0, output
    # A rig that runs faster than real time needs its longer time-out back.
    await flight.vehicle.ground.write_parameter("COM_OF_LOSS_T", flight.vehicle.aircraft.parameters["COM_OF_LOSS_T"])
    return output


async def test_a_stored_mission_is_never_started_by_our_takeoff(stand, autopilot):
    flight = await stand(autopilot)
    ground = flight.vehicle.ground
    await asyncio.to_thread(_upload, flight)
    await ground.write_parameter("COM_TAKEOFF_ACT", 1)
    flight.vehicle.start_service()
    await flight.until(lambda: "COM_TAKEOFF_ACT: 1" in flight.notices or "Ready" in flight.journal, "the checks")
    outcome = await flight.client.takeoff(1)
    assert not outcome.accepted
    assert "COM_TAKEOFF_ACT" in outcome.reason
    assert not ground.status.armed

    await flight.vehicle.stop_service()
    assert "Changed COM_TAKEOFF_ACT from 1 to 0\n" in await _fix(flight)
    await flight.hover()
    await flight.rig.sleep(3.0)
    assert flight.modes[-1] is Mode.OFFBOARD
    assert Mode.MISSION not in flight.modes
    assert max(dist(place, (0, 0)) for place in flight.track) < 2.0
    assert len(await ground.download_mission()) >= 3


@pytest.mark.parametrize(
    ("release", "name", "value", "better"), [("v1.14", "MIS_TAKEOFF_ALT", 2.5, 2), ("main", "MAN_OVERRIDE_SPD", -1, 1)]
)
async def test_another_release_flies_after_fix(stand, release, name, value, better):
    flight = await stand()
    flight.vehicle.aircraft.server.parameters.imitate(release)
    await flight.vehicle.ground.write_parameter(name, value)
    assert f"Changed {name} from {value} to {better}\n" in await _fix(flight)
    await flight.hover()


async def test_the_operator_is_told_while_the_wind_limit_cannot_act(stand):
    flight = await stand()
    flight.vehicle.start_service()
    await flight.until_told("limits.max_wind_mps cannot act: EKF2_DRAG_CTRL is 0")
    await flight.vehicle.ground.write_parameter("EKF2_DRAG_CTRL", 1)  # the built-in autopilot still estimates no wind
    await flight.until(lambda: "Check pass: wind limit" in flight.journal, "the new value")
    await flight.until(lambda: "max_wind_mps" not in flight.notices, "the warning's end")
    await flight.rig.take_off()
    await flight.until_told("limits.max_wind_mps cannot act: no wind estimate arrives")
    assert flight.mode is Mode.OFFBOARD


@pytest.mark.px4
async def test_real_px4_gives_what_we_expect_of_its_release_as_the_built_in_autopilot_does(stand, px4_build):
    flight = await stand(Options(px4=px4_build))
    reader = ParameterReader(flight.vehicle.ground.read_parameter)
    await reader.refresh()
    release = release_of(reader.values)
    expected = defaults_of(release.value) | flight.vehicle.aircraft.parameters
    expected["COM_RC_IN_MODE"] = 1  # the simulator's start-up script asks for a joystick
    names = names_of(release)
    assert {name: reader.values[name] for name in names} == pytest.approx({name: expected[name] for name in names})
