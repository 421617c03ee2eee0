"""What the service relies on in PX4's failsafes and estimator, asked of the built-in autopilot and real PX4 alike."""

import asyncio
from math import dist, radians, remainder, tau

import pytest
from mavsdk.asyncio.plugins.mission_raw import MissionItem, MissionRawAsync

from drivers.data.geodesy import to_global, to_local
from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from sitl.autopilot.model import SCENARIO_ORIGIN
from tests.px4.failsafes import ENDS_IN, Failsafes
from tests.px4.support import mavsdk_system
from tests.px4.test_conformance import connected, insist

ON_SIH = ["built-in", pytest.param("sih", marks=pytest.mark.px4)]
ON_OUR_SENSORS = ["built-in", pytest.param("ours", marks=pytest.mark.px4)]


async def lift_off(rig, link, height_m):
    takeoff = Request(RequestKind.TAKEOFF, link.status.origin.altitude_m - link.pose.down_m + height_m)
    await insist(rig, link, lambda: link.status.armed, takeoff, Request(RequestKind.ARM))
    await rig.until(lambda: link.status.in_air and link.status.mode is not Mode.TAKEOFF, 40, "the take-off's end")


@pytest.mark.parametrize("cause", ENDS_IN)
@pytest.mark.parametrize("autopilot", ON_SIH)
async def test_a_failsafe_hides_behind_a_lost_stream_outlasts_it_and_ends_on_any_mode(autopilot, cause, tmp_path):
    async with connected(autopilot, tmp_path) as (rig, vehicle, link):

        def stream():
            link.send_setpoint(Setpoint((0, 0, -8), (0, 0, 0), (0, 0, 0), 0.0))

        def shows():
            return link.status.mode, link.status.failsafe

        await vehicle.ground.write_parameter("COM_FAIL_ACT_T", 12.0)
        failsafes = await Failsafes.prepare(rig, vehicle.ground)
        await lift_off(rig, link, 8)
        rig.on_step.append(stream)
        await insist(rig, link, lambda: link.status.mode is Mode.OFFBOARD, Request(RequestKind.OFFBOARD))
        rig.on_step.remove(stream)
        await rig.until(lambda: shows() == (Mode.HOLD, True), 30, "the failsafe for the lost stream")

        await failsafes.start(cause)
        await rig.sleep(2.5)
        assert shows() == (Mode.HOLD, True)
        rig.on_step.append(stream)
        await rig.sleep(2.5)
        assert shows() == (Mode.HOLD, True)
        await rig.sleep(9)
        await rig.until(lambda: shows() == (ENDS_IN[cause], True), 5, "the failsafe's action")

        await insist(rig, link, lambda: not link.status.failsafe, Request(RequestKind.HOLD))
        await rig.sleep(2)
        assert shows() == (Mode.HOLD, False)  # although its cause is still there


@pytest.mark.parametrize("autopilot", ON_OUR_SENSORS)
async def test_the_heading_is_corrected_in_the_climb_and_the_position_goes_without_satellites(autopilot, tmp_path):
    async with connected(autopilot, tmp_path) as (rig, vehicle, link):

        def heading_error_rad():
            return remainder(link.pose.yaw_rad - vehicle.truth.yaw_rad, tau)

        def off_m():
            on_earth = to_global(link.status.origin, *link.pose[1:4])
            return dist(to_local(SCENARIO_ORIGIN, on_earth)[:2], vehicle.truth[1:3])

        vehicle.aircraft.stand_on_iron(radians(15))
        await rig.until(lambda: heading_error_rad() > radians(9), 60, "the wrong heading")
        await rig.sleep(3)
        resets, wrong_rad = link.pose.reset_count, heading_error_rad()
        await lift_off(rig, link, 6)
        assert link.pose.reset_count != resets and abs(heading_error_rad()) < wrong_rad / 2
        rig.on_step.append(lambda: link.send_setpoint(Setpoint((12, 0, -6), (0, 0, 0), (0, 0, 0), 0.0)))
        await insist(rig, link, lambda: link.status.mode is Mode.OFFBOARD, Request(RequestKind.OFFBOARD))
        await rig.until(lambda: link.pose.north_m > 11.5 and abs(link.pose.vn_mps) < 0.2, 30, "the setpoint")
        assert off_m() < 0.6  # the correction has not turned the frame

        estimate = link.status.estimate
        assert estimate.valid and not estimate.dead_reckoning and estimate.accuracy.horizontal_m < 0.3
        vehicle.aircraft.set_fix(False)
        await rig.until(lambda: link.status.estimate.dead_reckoning, 30, "dead reckoning")
        assert link.status.estimate.valid and not link.status.failsafe
        await rig.until(lambda: not link.status.estimate.valid and link.status.failsafe, 30, "the loss")
        heard_s = link.pose.time_s
        await rig.until(lambda: link.pose.time_s > heard_s + 1, 10, "poses, which go on")
        assert link.status.origin and link.status.mode is Mode.LAND


@pytest.mark.parametrize("autopilot", ON_SIH)
async def test_a_take_off_can_lead_into_the_stored_mission(autopilot, tmp_path):
    async with connected(autopilot, tmp_path) as (rig, vehicle, link):
        place = to_global(SCENARIO_ORIGIN, 40, 0)
        x, y = round(place.latitude_deg * 1e7), round(place.longitude_deg * 1e7)
        item = MissionItem(0, 6, mavlink.MAV_CMD_NAV_WAYPOINT, 1, 1, 0.0, 0.0, 0.0, 0.0, x, y, 4.0, 0)
        async with mavsdk_system(vehicle.ground_station_url) as system:
            await asyncio.wait_for(MissionRawAsync(system).upload_mission([item]), 60)
        await link.write_parameter("COM_TAKEOFF_ACT", 1)
        await lift_off(rig, link, 3)
        await rig.until(lambda: link.status.mode is Mode.MISSION, 10, "Mission mode")
