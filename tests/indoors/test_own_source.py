"""Real PX4 with no satellites, on a user's own visual odometry or optical flow."""

import cmath
import signal
from contextlib import asynccontextmanager
from math import dist, nan

import pytest

from companion.config.indoors import Indoors, Odometry
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.encoding import quaternion_of
from sitl.autopilot.model import STEP_S
from sitl.live.options import Options
from sitl.live.rig import Rig
from sitl.scenario import Rangefinders
from tests.indoors import worlds

pytestmark = pytest.mark.px4


@asynccontextmanager
async def standing(px4_build, tmp_path, **keys):
    scenario = worlds.room()
    scenario = scenario.model_copy(update={"vehicles": (scenario.vehicles[0].model_copy(update=keys),)})
    async with Rig(scenario, tmp_path, Options(px4=px4_build, physics="ours"), services=False) as rig:
        yield rig, rig.vehicles[1]


def feed_visual_odometry(rig, vehicle, frame):
    """In place of the lidar's, on a PX4 with no compass."""
    vehicle.config = vehicle.config.model_copy(update={"odometry": Odometry(), "indoors": Indoors(no_satellites=True)})

    def send():
        truth, unknown = vehicle.truth, [nan] * 21
        pose = *truth[1:4], quaternion_of(*truth[7:10])
        vehicle.ground.send(
            mavlink.MAVLink_odometry_message(0, frame, frame, *pose, *[nan] * 6, unknown, unknown, 0, 0)
        )

    rig.on_step.append(send)


def feed_optical_flow(rig, vehicle):
    lockstep = vehicle.aircraft._lockstep

    def send():
        truth, turned_rad = vehicle.truth, [STEP_S * each for each in lockstep.body.body_rates_radps]
        passed_rad = complex(*truth[4:6]) * cmath.rect(STEP_S, -truth.yaw_rad) / max(-truth.down_m, 0.1)
        flow_rad = turned_rad[0] - passed_rad.imag, turned_rad[1] + passed_rad.real
        message = mavlink.MAVLink_hil_optical_flow_message(
            0, 0, round(STEP_S * 1e6), *flow_rad, *turned_rad, 20, 255, 0, -1
        )
        lockstep.sensors.extra.append(message)

    rig.on_step.append(send)


async def there_and_back(rig, vehicle):
    vehicle.start_service()
    await rig.take_off()
    assert (await rig.client.move(1, 6, -2)).accepted
    await rig.until(lambda: dist(vehicle.truth[1:3], (6, -2)) < 0.7, 30, "the goal")
    assert (await rig.client.return_home(1)).accepted
    await rig.until(lambda: not vehicle.ground.status.armed, 60, "the landing")
    assert dist(vehicle.truth[1:3], (0, 0)) < 0.7


async def test_it_flies_on_visual_odometry(px4_build, tmp_path):
    async with standing(px4_build, tmp_path) as (rig, vehicle):
        feed_visual_odometry(rig, vehicle, mavlink.MAV_FRAME_LOCAL_NED)
        await there_and_back(rig, vehicle)


async def test_it_flies_on_optical_flow(px4_build, tmp_path):
    async with standing(px4_build, tmp_path, odometry=Odometry(), rangefinders=Rangefinders(down_m=8)) as (
        rig,
        vehicle,
    ):
        feed_optical_flow(rig, vehicle)
        await there_and_back(rig, vehicle)


async def test_optical_flow_holds_the_vehicle_when_the_lidars_position_dies(px4_build, tmp_path):
    async with standing(px4_build, tmp_path, rangefinders=Rangefinders(down_m=8)) as (rig, vehicle):
        feed_optical_flow(rig, vehicle)
        vehicle.start_service()
        await rig.take_off()
        before = vehicle.truth
        await vehicle.stop_service(signal.SIGKILL)
        await rig.sleep(12)
        assert dist(vehicle.truth[1:4], before[1:4]) < 0.6


async def test_odometry_with_no_north_is_refused(px4_build, tmp_path):
    async with standing(px4_build, tmp_path) as (rig, vehicle):
        feed_visual_odometry(rig, vehicle, mavlink.MAV_FRAME_LOCAL_FRD)
        vehicle.start_service()
        await rig.until(lambda: "Hold would become a landing" in rig.describe(), 30, "the refusal")
        await rig.sleep(5)
        assert "Hold would become a landing" in (await rig.client.takeoff(1)).reason
