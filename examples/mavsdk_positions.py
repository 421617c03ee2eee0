"""A plain MAVSDK program: it takes off by a setpoint, flies 14 m north in offboard mode, and lands.

    python examples/mavsdk_positions.py [ADDRESS]

It knows nothing of obstacles, or of Reactive Companion.
"""

import asyncio
import sys
from math import dist

from mavsdk.asyncio import ComponentType, Configuration, Mavsdk
from mavsdk.asyncio.plugins.action import ActionAsync, ActionError
from mavsdk.asyncio.plugins.offboard import OffboardAsync, PositionNedYaw
from mavsdk.asyncio.plugins.telemetry import TelemetryAsync


async def main(address: str) -> None:
    async with Mavsdk(Configuration.create_with_component_type(ComponentType.COMPANION_COMPUTER)) as mavsdk:
        await mavsdk.add_any_connection(address)
        system = await mavsdk.first_autopilot(60)
        action, offboard, telemetry = ActionAsync(system), OffboardAsync(system), TelemetryAsync(system)

        async def fly_to(north_m: float, east_m: float, down_m: float) -> None:
            await offboard.set_position_ned(PositionNedYaw(north_m, east_m, down_m, 0.0))
            async for state in telemetry.subscribe_position_velocity_ned():
                here = state.position
                if dist((here.north_m, here.east_m, here.down_m), (north_m, east_m, down_m)) < 0.3:
                    print(f"At {north_m:g} m north", flush=True)
                    return

        while not await telemetry.armed():
            try:
                await action.arm()
            except ActionError:  # the vehicle is not ready yet
                await asyncio.sleep(1)
        await offboard.set_position_ned(PositionNedYaw(0.0, 0.0, 0.0, 0.0))
        await offboard.start()
        await fly_to(0.0, 0.0, -3.0)
        await fly_to(14.0, 0.0, -3.0)
        await action.land()
        async for armed in telemetry.subscribe_armed():
            if not armed:
                break
        print("Landed")


asyncio.run(main(sys.argv[1] if len(sys.argv) > 1 else "udpin://127.0.0.1:14540"))
