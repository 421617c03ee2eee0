"""What a ground station sees of us and of the autopilot: the same on the built-in autopilot as on real PX4."""

import math
from contextlib import AsyncExitStack, asynccontextmanager

import pytest

from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4 import messages
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.px4.messages import AUTOPILOT
from drivers.mavlink.px4.obstacle_distance import obstacle_distance
from sitl.autopilot.server.obstacle_map import bins_of_v1_15, bins_of_v1_16
from sitl.live.rig import Rig
from tests.px4.station import COMPANION, Station
from tests.px4.support import options_for, short_scenario, wait_ready

pytestmark = pytest.mark.parametrize("autopilot", ["built-in", pytest.param("sih", marks=pytest.mark.px4)])


@asynccontextmanager
async def watched(autopilot, directory):
    options = options_for(autopilot, speed=8 if autopilot == "built-in" else 2)
    async with AsyncExitStack() as stack:
        rig = await stack.enter_async_context(Rig(short_scenario(), directory, options, services=False))
        vehicle = rig.vehicles[3]
        if autopilot == "built-in":
            vehicle.aircraft.server.parameters.values |= {"CP_DIST": -1.0, "MPC_POS_MODE": 4}
        link = await stack.enter_async_context(Px4Link(vehicle.config.px4.url))
        assert await wait_ready(link, 60) == ""
        station = Station(rig, vehicle)
        stack.callback(station.close)
        await station.connect()
        yield rig, vehicle, link, station


async def test_only_what_has_no_address_is_forwarded_and_it_fits_the_radio(autopilot, tmp_path):
    async with watched(autopilot, tmp_path) as (rig, vehicle, link, station):
        rig.on_step.append(lambda: link.send_obstacles(link.clock.now(), [5.0] * 72, 0.0, 0.2, 12.0))
        await rig.until(lambda: station.messages(COMPANION, "OBSTACLE_DISTANCE"), 30, "OBSTACLE_DISTANCE")
        critical = [f"{number:<49}." for number in range(32)]
        for text in critical:
            link.send_text(text, mavlink.MAV_SEVERITY_CRITICAL)
        burst_bytes_per_s = await station.companion_bytes_per_s(7)
        print(f"forwarded {burst_bytes_per_s:.0f} bytes a second during the burst")
        assert burst_bytes_per_s <= 300
        await rig.until(lambda: len(station.messages(COMPANION, "STATUSTEXT")) >= len(critical), 30, "every text")
        assert [message.text for message in station.messages(COMPANION, "STATUSTEXT")] == critical
        names = {frame.decode().get_type() for frame in station.frames(COMPANION)}
        assert names == {"HEARTBEAT", "STATUSTEXT", "OBSTACLE_DISTANCE"}

        link.send(mavlink.MAVLink_timesync_message(0, 1))
        await rig.until(lambda: station.messages(COMPANION, "TIMESYNC"), 30, "a TIMESYNC without an address")

        await vehicle.ground.write_parameter("CP_DIST", 2.0)
        await rig.sleep(1)
        assert 300 < await station.companion_bytes_per_s(4) < 1200


async def test_a_download_times_out_unless_it_is_acknowledged(autopilot, tmp_path):
    async with watched(autopilot, tmp_path) as (rig, _, link, station):

        def timeouts():
            return [each for each in station.messages(AUTOPILOT, "STATUSTEXT") if "timeout" in each.text]

        assert await link.download_mission() == await link.download_fence() == []
        await rig.sleep(7)
        assert not timeouts()

        asked_s = rig.time_s
        link.send(mavlink.MAVLink_mission_request_list_message(3, AUTOPILOT, mavlink.MAV_MISSION_TYPE_FENCE))
        await rig.until(timeouts, 30, "the time-out")
        assert rig.time_s - asked_s > 4.5


async def test_the_obstacle_map_holds_what_we_send_and_is_read_as_modelled(autopilot, tmp_path):
    async with watched(autopilot, tmp_path) as (rig, vehicle, link, station):
        needed = await station.position_mode_with_collision_prevention()
        await link.write_parameter("CP_DIST", 2.0)
        station.send(
            messages.command(3, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, mavlink.MAVLINK_MSG_ID_OBSTACLE_DISTANCE, 1e5)
        )
        offered = []

        def offer():
            vehicle.ground.send(mavlink.MAVLink_manual_control_message(3, 0, 0, 0, 0, 0))
            if link.status.mode is not Mode.POSITION:
                vehicle.ground.set_mode(Mode.POSITION)
            for message in offered:
                link.send(message)

        async def map_of(message):
            """Each message needs a distance of its own, by which the map is known to have taken it."""
            offered[:], since_s, own_cm = [message], rig.time_s, max(message.distances)

            def maps():
                streamed = station.messages(AUTOPILOT, "OBSTACLE_DISTANCE", since_s)
                return [
                    each.distances[: round(360 / each.increment_f)] for each in streamed if own_cm in each.distances
                ]

            await rig.until(maps, 30, "the obstacle map")
            return maps()[-1]

        rig.on_step.append(offer)
        wall_m = 8.0
        for position_mode in (3, 4) if autopilot == "built-in" else (needed,):
            await link.write_parameter("MPC_POS_MODE", position_mode)
            read = bins_of_v1_16 if position_mode == 4 else bins_of_v1_15
            for yaw_deg, pole_deg in ((0, 0), (1, 0), (92, 90), (178, 180), (-44, 315), (11, 15), (0, 355)):
                wall_m += 0.1
                sectors_m = [3.0 if 5 * number == pole_deg else wall_m for number in range(72)]
                message = obstacle_distance(0.0, sectors_m, math.radians(yaw_deg), 0.2, 12.0)
                bins = await map_of(message)
                assert bins == read(message)
                assert abs(math.remainder(yaw_deg + bins.index(300) * 360 / len(bins) - pole_deg, 360)) <= 7.5

            # Why our sectors lie exactly on the bins: beside them, a pole dead ahead is lost.
            message.angle_offset, message.distances = -1.0, [300, *range(1001, 1072)]
            bins = await map_of(message)
            assert bins == read(message)
            assert 300 not in bins
