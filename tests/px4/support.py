"""Small scenarios, an independent ground station, and messages as PX4 sends them."""

import asyncio
import math
import os
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import pytest
from mavsdk.asyncio import ComponentType, Configuration, Mavsdk

from drivers.mavlink.framing import Encoder, mavlink
from sitl.live.options import Options
from sitl.scenario import Scenario

AUTOPILOTS = ["built-in", pytest.param("sih", marks=pytest.mark.px4), pytest.param("ours", marks=pytest.mark.px4)]


def options_for(autopilot, speed):
    if autopilot == "built-in":
        return Options(speed=speed)
    return Options(px4=Path(os.environ["PX4_BUILD_DIR"]), physics=autopilot, speed=speed)


def scenario_data(**changes):
    return {
        "format": 1,
        "name": "short",
        "time_limit_s": 90,
        "defaults": {
            "airframe": {"mass_kg": 1.2, "max_thrust_n": 24, "drag_coefficient": 1.0, "drag_area_m2": 0.1},
            "limits": {"clearance_m": 1.5, "max_speed_mps": 1.8, "max_obstacle_speed_mps": 0.5},
            "lidar": {"range_m": 12, "beams": 400, "noise_m": 0.02, "dropout": 0.05},
        },
        "vehicles": [{"id": 3, "start": [4, -2], "goal": [16, -2]}],
    } | changes


def short_scenario(**changes):
    return Scenario.model_validate(scenario_data(**changes))


async def eventually(condition, timeout_s=30):
    async with asyncio.timeout(timeout_s):
        while not condition():  # noqa: ASYNC110
            await asyncio.sleep(0.01)


async def wait_ready(link, timeout_s):
    """The link's diagnosis, as soon as it is empty or after `timeout_s`."""
    with suppress(TimeoutError):
        await eventually(lambda: not link.diagnose(), timeout_s)
        return ""
    return link.diagnose()


@asynccontextmanager
async def mavsdk_system(url):
    async with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as mavsdk:
        await mavsdk.add_any_connection(url.replace("udp://", "udpin://"))
        system = await mavsdk.first_autopilot(30)
        assert system is not None
        yield system


def packed(message, system=1, component=1):
    return Encoder(system, component).pack(message)


def heartbeat(autopilot=mavlink.MAV_AUTOPILOT_PX4, base_mode=0, custom_mode=0):
    return mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_QUADROTOR, autopilot, base_mode, custom_mode, 3, 3)


def odometry(time_s, place=(0, 0, 0), attitude=(1, 0, 0, 0), velocity=(0, 0, 0), frames=(1, 1), resets=0):
    unknown = [math.nan] * 21
    motion = (*place, attitude, *velocity, 0, 0, 0)
    return mavlink.MAVLink_odometry_message(round(time_s * 1e6), *frames, *motion, unknown, unknown, resets)
