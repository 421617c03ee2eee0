"""A survey as QGroundControl saves it, with a camera, on real PX4."""

import asyncio
import json
import re
import sys
from contextlib import asynccontextmanager
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from companion.client import load_mission
from drivers.data.geodesy import to_global
from drivers.data.report import FlightState, Severity
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4 import messages
from drivers.mavlink.transport import make_transport
from sitl.live import aircraft
from sitl.live.options import Options
from sitl.px4.process import LOOPBACK, Ports
from sitl.world.geometry import World
from tests.flight.lines import off_the_lines_m
from tests.px4.station import Station

pytestmark = [pytest.mark.px4, pytest.mark.timeout(600)]

OBSTACLES = [{"circle": [19, 0.2], "radius_m": 0.8}, {"polygon": [[17, 15], [19, 15], [19, 17.5], [17, 17.5]]}]
TRANSECTS = [((4, 0), (34, 0)), ((34, 8), (4, 8)), ((4, 16), (34, 16))]
TRIGGER_M = 5.0
DETOUR_M = 6.0  # from an obstacle


def command(number, *params):
    return {"type": "SimpleItem", "command": number, "frame": 2, "params": [*params, *[0] * (7 - len(params))]}


def survey(origin, path):
    def waypoint(place):
        params = [0, 0, 0, None, *to_global(origin, *place)[:2], 3]
        return {"type": "SimpleItem", "command": 16, "frame": 3, "params": params}

    legs = [
        item
        for entry, end in TRANSECTS
        for item in (waypoint(entry), command(206, TRIGGER_M, 0, 1), waypoint(end), command(206, 0, 0, 1))
    ]
    pattern = {"type": "ComplexItem", "complexItemType": "survey", "TransectStyleComplexItem": {"Items": legs}}
    takeoff = command(22, 0, 0, 0, None, 0, 0, 3) | {"frame": 3}
    items = [command(530, 0, 0), takeoff, pattern, command(2500), command(93, 2, -1, -1, -1), command(2501)]
    path.write_text(json.dumps({"fileType": "Plan", "mission": {"items": [*items, command(21) | {"frame": 3}]}}))
    return load_mission(path)


def with_parameters(monkeypatch, **values):
    required = aircraft.required_parameters
    monkeypatch.setattr(aircraft, "required_parameters", lambda *given: required(*given) | values)


@asynccontextmanager
async def camera_on(station):
    """Shares the station's link, as a router would. Gives a list that holds what it was asked once it has ended."""
    ports, asked, pipe = Ports(), [], asyncio.subprocess.PIPE
    script = Path(__file__).with_name("mavsdk_camera.py")
    process = await asyncio.create_subprocess_exec(sys.executable, script, str(ports.service), stdin=pipe, stdout=pipe)
    cable = make_transport(f"udpout://{LOOPBACK}:{ports.service}")
    cable.open(station.send_bytes)
    station.tap = cable.send
    try:
        while (line := await process.stdout.readline()) != b"ready\n":
            assert line, "the camera did not start"
        yield asked
    finally:
        asked += (await process.communicate(b""))[0].decode().split("\n")
        cable.close()
        ports.release()


async def test_a_survey_keeps_to_its_lines_round_two_obstacles_and_the_camera_takes_its_photos(
    stand, px4_build, tmp_path, monkeypatch
):
    with_parameters(monkeypatch, TRIG_MODE=4)
    # On PX4's own quadrotor, whose sensors are noisier, the estimate and the tracking together err by up to a metre.
    flight = await stand(Options(px4=px4_build, physics="ours"), OBSTACLES)
    station = Station(flight.rig, flight.vehicle)
    flight.stack.callback(station.close)
    flight.vehicle.start_service()
    async with camera_on(station) as asked:
        await station.connect()
        # A camera's port is in Onboard mode, where this stream is on by default.
        station.send(
            messages.command(1, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_CAMERA_TRIGGER, 1e4)
        )
        mission = survey(flight.vehicle.aircraft.scenario_origin, tmp_path / "survey.plan")
        await flight.insist(lambda vehicle_id: flight.client.mission(vehicle_id, mission))
        await flight.rig.until(lambda: flight.state is FlightState.LANDING, 200, "the landing")

    track = np.array(flight.track)
    track = track[np.argmax(track[:, 0] > TRANSECTS[0][0][0]) :]  # the survey begins at its first line
    clearances_m = World(flight.rig.scenario.obstacles).clearance_m(np.zeros(len(track)), track)
    off_m = off_the_lines_m(track, [place for transect in TRANSECTS for place in transect])
    triggers = station.messages(messages.AUTOPILOT, "CAMERA_TRIGGER")
    print(
        f"clearance {clearances_m.min():.2f}, off {off_m[clearances_m > DETOUR_M].max():.2f}, {len(triggers)} triggers"
    )
    print(f"over 1 m off within {clearances_m[off_m > 1].max():.1f} m of an obstacle; the camera got {asked}")
    assert clearances_m.min() > 1.4
    assert off_m[clearances_m > DETOUR_M].max() < 1
    assert 3 * 30 / TRIGGER_M <= len(triggers) <= 3 * (30 / TRIGGER_M + 3)
    assert all(later.seq == earlier.seq + 1 for earlier, later in pairwise(triggers))
    # PX4 repeats a capture command whose answer is late, with the same number, and this camera obeys each.
    capture = (mavlink.MAV_CMD_IMAGE_START_CAPTURE, mavlink.MAV_COMP_ID_CAMERA)
    sent = station.messages(messages.AUTOPILOT, "COMMAND_LONG")
    numbers = [each.param4 for each in sent if (each.command, each.target_component) == capture]
    assert (len(set(numbers)), asked.count("photo")) == (len(triggers), len(numbers))
    assert [word for word in asked if word in ("mode", "start-video", "stop-video")] == [
        "mode",
        "start-video",
        "stop-video",
    ]
    assert not [
        event.text for _, event in flight.client.events if "Mission" in event.text and event.severity < Severity.INFO
    ]


async def test_with_px4s_defaults_and_no_camera_the_missing_answers_are_reported(stand, px4_build, tmp_path):
    flight = await stand(Options(px4=px4_build))
    flight.vehicle.start_service()
    mission = survey(flight.vehicle.aircraft.scenario_origin, tmp_path / "survey.plan")
    await flight.insist(lambda vehicle_id: flight.client.mission(vehicle_id, mission))
    await flight.until_told("Mission item 1: the camera did not answer 'camera mode'")
    await flight.until_told("Mission item 4: PX4's camera trigger did not answer 'trigger by distance'; set TRIG_MODE")
    assert flight.state is FlightState.FLYING


async def test_px4_accepts_the_gimbal_the_region_of_interest_and_the_home_and_levels_the_gimbal_after(
    stand, px4_build, tmp_path, monkeypatch
):
    with_parameters(monkeypatch, MNT_MODE_IN=4, MNT_MODE_OUT=0)
    flight = await stand(Options(px4=px4_build, physics="ours"))  # PX4's own quadrotor can land over a metre off
    station = Station(flight.rig, flight.vehicle)
    flight.stack.callback(station.close)
    flight.vehicle.start_service()

    def placed(number, north_m, east_m, height_m):
        place = to_global(flight.vehicle.aircraft.scenario_origin, north_m, east_m)[:2]
        return command(number, 0, 0, 0, None, *place, height_m) | {"frame": 3}

    items = [command(1001, -2, -2, -1, -1), command(1000, -30, 0, None, None), placed(16, 6, 0, 3), command(93, 2)]
    items += [placed(195, 6, 20, 1), placed(179, 2, 5, 0), placed(16, 6, 4, 3), command(93, 3), command(20)]
    (tmp_path / "look.plan").write_text(json.dumps({"fileType": "Plan", "mission": {"items": items}}))
    await flight.insist(lambda vehicle_id: flight.client.mission(vehicle_id, load_mission(tmp_path / "look.plan")))

    def pitch_deg():
        w, x, y, z = station.messages(messages.AUTOPILOT, "GIMBAL_DEVICE_ATTITUDE_STATUS")[-1].q
        return np.degrees(np.arcsin(2 * (w * y - z * x)))

    await flight.until(lambda: flight.view and flight.view.mission_item == 4, "the first wait")
    assert pitch_deg() == pytest.approx(-30, abs=8)
    await flight.until(lambda: flight.view.mission_item == 8, "the second wait")
    assert flight.vehicle.truth.yaw_rad == pytest.approx(np.pi / 2, abs=0.25)
    assert flight.vehicle.ground.status.home[:2] == pytest.approx((2, 5), abs=1)
    await flight.until_reports(FlightState.IDLE)
    assert flight.place == pytest.approx((2, 5), abs=1)
    assert pitch_deg() == pytest.approx(0, abs=8)
    assert not [
        event.text for _, event in flight.client.events if "Mission" in event.text and event.severity < Severity.INFO
    ]


async def test_a_stored_missions_jump_and_photo_are_flown_as_they_were_uploaded(stand, px4_build, monkeypatch):
    with_parameters(monkeypatch, TRIG_MODE=1)
    flight = await stand(Options(px4=px4_build))
    station = Station(flight.rig, flight.vehicle)
    flight.stack.callback(station.close)
    await flight.hover()
    await station.connect()
    station.send(messages.command(1, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_CAMERA_TRIGGER, 1e4))

    def waypoint(*place):
        degrees_e7 = (round(each * 1e7) for each in to_global(flight.vehicle.aircraft.scenario_origin, *place)[:2])
        return (mavlink.MAV_FRAME_GLOBAL_RELATIVE_ALT_INT, 16, 0, 1, 0, 0, 0, np.nan, *degrees_e7, 3)

    photo, jump = (2, 203, 0, 1, 0, 0, 0, 0, 1, 0, 0), (2, 177, 0, 1, 1, 1, 0, 0, 0, 0, 0)
    items = [waypoint(3, 0), waypoint(3, 4), photo, waypoint(0, 4), jump, waypoint(0, 0)]
    await station.upload_items(items)
    await flight.insist(flight.client.mission)
    await flight.until_told("Mission item 6 done")
    assert re.findall(r"Mission item (\d) done", flight.journal) == list("124246")
    assert len(station.messages(messages.AUTOPILOT, "CAMERA_TRIGGER")) == 2
