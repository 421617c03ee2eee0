"""The same expectations of the built-in autopilot and of real PX4, so that the two cannot drift apart."""

import asyncio
import math
from contextlib import AsyncExitStack, asynccontextmanager, closing

import pytest
from mavsdk.asyncio.plugins.action import ActionAsync
from mavsdk.asyncio.plugins.mission_raw import MissionItem, MissionRawAsync
from mavsdk.asyncio.plugins.offboard import OffboardAsync, PositionNedYaw

from drivers.data.geodesy import to_global, to_local
from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import Mode
from drivers.mavlink.framing import Deframer, mavlink
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.transport import make_transport
from sitl.autopilot.model import SCENARIO_ORIGIN
from sitl.live.rig import Rig
from tests.px4.support import AUTOPILOTS, mavsdk_system, options_for, packed, short_scenario, wait_ready

pytestmark = pytest.mark.parametrize("autopilot", AUTOPILOTS)


@asynccontextmanager
async def connected(autopilot, directory):
    options = options_for(autopilot, speed=6 if autopilot == "built-in" else 2)
    async with AsyncExitStack() as stack:
        rig = await stack.enter_async_context(Rig(short_scenario(), directory, options, services=False))
        link = await stack.enter_async_context(Px4Link(rig.vehicles[3].config.px4.url))
        assert await wait_ready(link, 60) == ""
        await rig.until(lambda: link.status.origin and link.status.home and link.status.battery_share, 30, "status")
        yield rig, rig.vehicles[3], link


async def insist(rig, link, condition, *requests):
    for _ in range(30):
        for request in requests:
            link.request(request)
        await rig.sleep(1)
        if condition():
            return
    pytest.fail(f"{requests} had no effect: {link.status}")


async def test_offboard_and_its_failsafe(autopilot, tmp_path):
    async with connected(autopilot, tmp_path) as (rig, vehicle, link):

        def stream():
            link.send_setpoint(Setpoint((3, -2, -3), (0, 0, 0), (0, 0, 0), 1.0))

        async def expect(mode, failsafe=False):
            await rig.until(lambda: (link.status.mode, link.status.failsafe) == (mode, failsafe), 60, mode)

        assert (link.system_id, link.status.armed, link.status.in_air) == (3, False, False)
        assert link.status.battery_share > 0.4
        assert to_local(SCENARIO_ORIGIN, link.status.origin) == pytest.approx((4, -2, 0), abs=1.5)

        # Disarmed, offboard is granted with no stream; it is arming that fails.
        await insist(rig, link, lambda: link.status.mode is Mode.OFFBOARD, Request(RequestKind.OFFBOARD))
        await insist(rig, link, lambda: link.status.refusal.startswith("arm "), Request(RequestKind.ARM))
        assert not link.status.armed

        takeoff = Request(RequestKind.TAKEOFF, link.status.origin.altitude_m - link.pose.down_m + 3)
        await insist(rig, link, lambda: link.status.armed, takeoff, Request(RequestKind.ARM))
        await rig.until(lambda: link.status.in_air and link.status.mode is Mode.HOLD, 40, "the end of the take-off")
        assert vehicle.truth.down_m == pytest.approx(-3, abs=1.5)

        await insist(rig, link, lambda: link.status.refusal.startswith("offboard "), Request(RequestKind.OFFBOARD))
        assert link.status.mode is Mode.HOLD
        rig.on_step.append(stream)
        await insist(rig, link, lambda: link.status.mode is Mode.OFFBOARD, Request(RequestKind.OFFBOARD))
        assert link.status.refusal == ""
        await rig.until(lambda: math.dist(vehicle.truth[1:3], (7, -4)) < 0.8, 30, "the setpoint")
        await rig.until(lambda: abs(vehicle.truth.yaw_rad - 1) < 0.2, 30, "the heading")

        rig.on_step.remove(stream)
        await expect(Mode.HOLD, failsafe=True)
        rig.on_step.append(stream)
        await expect(Mode.OFFBOARD)  # by itself

        rig.on_step.remove(stream)
        await expect(Mode.HOLD, failsafe=True)
        await insist(rig, link, lambda: not link.status.failsafe, Request(RequestKind.HOLD))
        rig.on_step.append(stream)
        await rig.sleep(3)
        assert link.status.mode is Mode.HOLD  # a commanded Hold prevents that

        before = link.pose
        vehicle.aircraft.reset_estimator((3, 0))
        await rig.until(lambda: link.pose.reset_count != before.reset_count, 10, "the reset counter")
        await rig.until(lambda: link.pose.north_m - before.north_m > 2, 1, "the jump")

        await insist(rig, link, lambda: link.status.mode is Mode.LAND, Request(RequestKind.LAND))
        await rig.until(lambda: not link.status.in_air and not link.status.armed, 60, "the landing")


async def test_between_arming_and_lift_off(autopilot, tmp_path):
    async with connected(autopilot, tmp_path) as (rig, vehicle, link):
        heights_m, ground_m = [], vehicle.truth.down_m
        rig.on_step.append(lambda: heights_m.append(ground_m - vehicle.truth.down_m))

        async def arm_to_take_off(then):
            """`then` is sent a moment after arming, well within the spool-up."""
            for _ in range(30):
                link.request(Request(RequestKind.TAKEOFF, link.status.origin.altitude_m - link.pose.down_m + 4))
                link.request(Request(RequestKind.ARM))
                await rig.sleep(0.3)
                link.request(Request(then))
                await rig.sleep(1)
                if link.status.armed:
                    return
            pytest.fail(f"it did not arm: {link.status}")

        # Land keeps it down, but disarming brings back the mode before.
        await arm_to_take_off(then=RequestKind.LAND)
        await rig.until(lambda: not link.status.armed and link.status.mode is Mode.TAKEOFF, 30, "take-off mode")
        assert max(heights_m) < 0.2

        # Hold does not, and the vehicle counts as flying before it has left the ground.
        await arm_to_take_off(then=RequestKind.HOLD)
        await rig.until(lambda: link.status.in_air, 10, "the thrust ramp")
        assert max(heights_m) < 0.2
        await rig.until(lambda: heights_m[-1] > 2.5, 20, "the climb")
        assert link.status.mode is Mode.HOLD

        await insist(rig, link, lambda: link.status.mode is Mode.LAND, Request(RequestKind.LAND))
        await rig.until(lambda: not link.status.armed and link.status.mode is Mode.HOLD, 60, "Hold after disarming")


async def test_parameters_and_stored_items(autopilot, tmp_path):
    def item(number, command, frame, north_m, east_m, kind, first=0.0):
        place = to_global(SCENARIO_ORIGIN, north_m, east_m)
        x, y = round(place.latitude_deg * 1e7), round(place.longitude_deg * 1e7)
        return MissionItem(number, frame, command, int(number == 0), 1, first, 0.0, 0.0, 0.0, x, y, 4.0, kind)

    async with connected(autopilot, tmp_path) as (_, vehicle, link):
        for name, value in {"COM_OBL_RC_ACT": 4, "COM_RC_OVERRIDE": 2, "MPC_TILTMAX_AIR": 40.5}.items():
            await link.write_parameter(name, value)
            back = await vehicle.ground.read_parameter(name)
            assert (back, type(back)) == (value, type(value))
        assert await link.download_mission() == []

        corners = [(-50, -50), (-50, 50), (60, 0)]
        vertex, waypoint = mavlink.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, mavlink.MAV_CMD_NAV_WAYPOINT
        async with mavsdk_system(vehicle.ground_station_url) as system:
            missions = MissionRawAsync(system)
            await missions.upload_mission([item(n, waypoint, 6, 10 * n, 5, 0, first=2.0) for n in range(3)])
            await missions.upload_geofence([item(n, vertex, 5, *at, 1, first=3.0) for n, at in enumerate(corners)])
        mission, fence = await asyncio.gather(link.download_mission(), link.download_fence())
    assert [(each.sequence, each.command, each.params[0], each.altitude_m) for each in mission] == [
        (number, waypoint, 2, 4) for number in range(3)
    ]
    assert mission[2].latitude_deg == pytest.approx(to_global(SCENARIO_ORIGIN, 20, 5).latitude_deg, abs=2e-7)
    assert [(each.command, each.params[0]) for each in fence] == [(vertex, 3)] * 3


async def test_what_we_broadcast_reaches_a_ground_station(autopilot, tmp_path):
    async with connected(autopilot, tmp_path) as (rig, vehicle, link):
        heard, station = set(), Deframer(stream=False)
        transport = make_transport(vehicle.ground_station_url)

        def take(data):
            transport.keep_sender()
            heard.update(frame.decode().get_type() for frame in station.feed(data) if frame.component == link.component)

        def talk():
            transport.send(packed(mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, 8, 0, 0, 4, 3), 255, 190))
            link.send_text("Holding")
            link.send_obstacles(link.clock.now(), [5.0] * 72, 0.0, 0.2, 12.0)
            return heard >= {"HEARTBEAT", "STATUSTEXT", "OBSTACLE_DISTANCE"}

        transport.open(take)
        with closing(transport):
            await rig.until(talk, 30, "our messages at the ground station")


async def test_mavsdk_arms_and_flies_it(autopilot, tmp_path):
    async with (
        connected(autopilot, tmp_path) as (rig, vehicle, link),
        mavsdk_system(vehicle.ground_station_url) as system,
    ):
        action, offboard = ActionAsync(system), OffboardAsync(system)
        await rig.sleep(3)
        await action.arm()
        await action.takeoff()
        await rig.until(lambda: link.status.in_air and link.status.mode is Mode.HOLD, 40, "the take-off")
        await offboard.set_position_ned(PositionNedYaw(4.0, 0.0, -3.0, 0.0))
        await offboard.start()
        await rig.until(lambda: math.dist(vehicle.truth[1:3], (8, -2)) < 0.8, 30, "the setpoint")
        goal = to_global(SCENARIO_ORIGIN, 8, 2, -3)
        await action.goto_location(*goal, 0.0)
        await rig.until(lambda: math.dist(vehicle.truth[1:3], (8, 2)) < 0.8, 30, "the ground station's goal")
        assert link.status.mode is Mode.HOLD
        await action.land()
        await rig.until(lambda: not link.status.armed, 60, "the landing")
