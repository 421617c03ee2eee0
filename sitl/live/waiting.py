"""Real services that stand on the ground and wait for somebody else's commands, until they are interrupted."""

import math
import shlex

from drivers.data.report import FlightState
from sitl.live.rig import Rig


async def wait_for_commands(rig: Rig) -> None:
    """Says where the vehicles can be reached. Obstacles begin to move when the first vehicle does."""

    def start_obstacles() -> None:
        if rig.zero_s is None and any(rig.state_of(each) is FlightState.FLYING for each in rig.vehicles):
            rig.zero_s = rig.time_s

    for vehicle in rig.vehicles.values():
        if url := vehicle.config.gateway.url:
            address = url.partition("://")[2]
            print(f"Gateway of vehicle {vehicle.id}: udpin://{address} for MAVSDK, udpin:{address} for pymavlink")
    print("For `companion status` and the other commands, in another terminal:")
    print(f"  export COMPANION_LINK={rig.fleet_url} COMPANION_KEY={shlex.quote(str(rig.key_path))}")
    print(f"Flight logs: {rig.directory}", flush=True)
    rig.on_step.append(start_obstacles)
    await rig.sleep(math.inf)


async def stand_by(rig: Rig) -> None:
    async with rig:
        print("The vehicles wait on the ground for your program. Ctrl-C ends the simulation.")
        await wait_for_commands(rig)
