"""Plain MAVSDK programs: python with_mavsdk.py PORT FLIGHT. They wait on telemetry, so any speed of time will do."""

import asyncio
import sys
from math import degrees, dist, hypot

from mavsdk.asyncio import ComponentType, Configuration, Mavsdk
from mavsdk.asyncio.plugins.action import ActionAsync, ActionError
from mavsdk.asyncio.plugins.mission_raw import MissionItem, MissionRawAsync
from mavsdk.asyncio.plugins.offboard import (
    Attitude,
    OffboardAsync,
    OffboardError,
    VelocityBodyYawspeed,
    VelocityNedYaw,
)
from mavsdk.asyncio.plugins.param import ParamAsync
from mavsdk.asyncio.plugins.telemetry import FlightMode, TelemetryAsync

DEGREES_PER_M = degrees(1 / 6_371_000)


async def first(stream, condition=bool):
    async for value in stream:
        if condition(value):
            return value
    raise EOFError


class Drone:
    def __init__(self, system):
        self.action, self.offboard, self.telemetry = ActionAsync(system), OffboardAsync(system), TelemetryAsync(system)
        self.missions, self.parameters = MissionRawAsync(system), ParamAsync(system)

    async def until(self, condition):
        """Of north, east, down and speed."""
        await first(
            self.telemetry.subscribe_position_velocity_ned(),
            lambda now: condition(
                now.position.north_m,
                now.position.east_m,
                now.position.down_m,
                hypot(now.velocity.north_m_s, now.velocity.east_m_s),
            ),
        )

    async def in_mode(self, mode):
        await first(self.telemetry.subscribe_flight_mode(), lambda now: now == mode)

    async def sleep(self, duration_s):
        began_us = (await first(self.telemetry.subscribe_attitude_euler())).timestamp_us
        await first(
            self.telemetry.subscribe_attitude_euler(), lambda now: now.timestamp_us > began_us + duration_s * 1e6
        )

    async def arm(self):
        while True:
            try:
                return await self.action.arm()
            except ActionError:
                await asyncio.sleep(0.3)

    async def take_off(self):
        await self.arm()
        await self.action.takeoff()
        await self.until(lambda north, east, down, speed: down < -1.2)
        await self.in_mode(FlightMode.HOLD)

    async def land(self, how):
        await how()
        await first(self.telemetry.subscribe_armed(), lambda armed: not armed)

    async def velocity(self):
        """From the ground, and then at a wall."""
        await self.arm()
        await self.offboard.set_velocity_ned(VelocityNedYaw(0.0, 0.0, 0.0, 0.0))
        await self.offboard.start()
        await self.offboard.set_velocity_ned(VelocityNedYaw(0.0, 0.0, -1.0, 0.0))
        await self.until(lambda north, east, down, speed: down < -2.6)
        await self.offboard.set_velocity_ned(VelocityNedYaw(2.0, 0.0, 0.0, 0.0))
        await self.sleep(8)
        await self.offboard.set_velocity_ned(VelocityNedYaw(1.4, 1.4, 0.0, 45.0))
        await self.until(lambda north, east, down, speed: east > 6)
        await self.offboard.stop()
        await self.in_mode(FlightMode.HOLD)

    async def body(self):
        await self.take_off()
        await self.offboard.set_velocity_body(VelocityBodyYawspeed(1.5, 0.0, 0.0, 15.0))
        await self.offboard.start()
        await self.in_mode(FlightMode.OFFBOARD)
        await self.sleep(25)
        await self.offboard.stop()

    async def goto(self):
        await self.action.set_takeoff_altitude(3.5)
        await self.take_off()
        await self.until(lambda north, east, down, speed: down < -3.1)
        here = await first(self.telemetry.subscribe_position())
        await self.action.goto_location(
            here.latitude_deg + 12 * DEGREES_PER_M, here.longitude_deg, here.absolute_altitude_m, 0.0
        )
        await self.until(lambda north, east, down, speed: dist((north, east), (12, 0)) < 1)
        await self.action.return_to_launch()
        await self.in_mode(FlightMode.RETURN_TO_LAUNCH)
        await self.land(lambda: asyncio.sleep(0))

    async def mission(self):
        home = await first(self.telemetry.subscribe_home())
        items = [
            MissionItem(
                *(number, 6, 16, int(number == 0), 1, 0.0, 0.0, 0.0, float("nan")),
                round((home.latitude_deg + north_m * DEGREES_PER_M) * 1e7),
                round(home.longitude_deg * 1e7),
                *(3.0, 0),
            )
            for number, north_m in enumerate((2, 12))
        ]
        await self.missions.upload_mission(items)
        assert len(await self.missions.download_mission()) == 2
        assert await self.parameters.get_param_int("COM_OBL_RC_ACT") == 5
        await self.arm()
        await self.missions.start_mission()
        await self.in_mode(FlightMode.MISSION)
        await first(self.missions.subscribe_mission_progress(), lambda now: now.current == now.total)

    async def attitude(self):
        await self.take_off()
        await self.offboard.set_attitude(Attitude(0.0, -30.0, 0.0, 0.7))
        try:
            await self.offboard.start()
        except OffboardError as error:
            print("refused:", error)
        await self.sleep(2)


async def main(port, flight):
    async with Mavsdk(Configuration.create_with_component_type(ComponentType.GROUND_STATION)) as mavsdk:
        await mavsdk.add_any_connection(f"udpin://127.0.0.1:{port}")
        await getattr(Drone(await mavsdk.first_autopilot(60)), flight)()


asyncio.run(main(*sys.argv[1:]))
