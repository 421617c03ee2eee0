"""Steps: a flight by the installed unit, and what it leaves behind."""

import json
from base64 import b64decode
from math import dist, hypot

from companion.service.log.reader import FlightLog
from companion.service.log.report import account_of
from drivers.data.status import Mode
from sitl.world.geometry import World
from tests.pi.guest.pi import LOGS, Pi
from tests.pi.guest.wiring import CLEARANCE_M, GOAL_NORTH_M, SCENARIO

LIDAR_NOISE_M = 0.1  # five deviations


async def flight(pi: Pi) -> str:
    rig, vehicle, pid = pi.rig, pi.rig.vehicles[1], (await pi.unit())["MainPID"]
    await pi.command("takeoff 1 --yes")
    await rig.until(lambda: vehicle.truth.down_m < -2.7 and abs(vehicle.truth.vd_mps) < 0.1, 40, "the hover")
    await pi.guest.until("systemctl show companion -p StatusText | grep holding")
    track = []
    rig.on_step.append(lambda: track.append(vehicle.truth))

    def has_arrived() -> bool:
        return dist(vehicle.truth[1:3], (GOAL_NORTH_M, 0)) < 0.8 and hypot(*vehicle.truth[4:6]) < 0.2

    await pi.command(f"goto 1 --north {GOAL_NORTH_M}")
    await rig.until(has_arrived, 60, "the arrival")
    rig.on_step.pop()
    times_s, places_m = [pose.time_s for pose in track], [pose[1:3] for pose in track]
    least_m = World(SCENARIO.obstacles).clearance_m(times_s, places_m).min()
    assert least_m > CLEARANCE_M - LIDAR_NOISE_M, least_m
    assert (await pi.unit())["MainPID"] == pid
    return f"{least_m:.2f} m from the pillar at the nearest, at {rig.options.speed:g} times real speed"


async def stop_in_the_air(pi: Pi) -> None:
    aircraft = pi.rig.vehicles[1].aircraft
    assert aircraft.ground.status.mode is Mode.OFFBOARD, aircraft.ground.status
    await pi.stop()
    await pi.rig.sleep(1)
    assert aircraft.ground.status.mode is Mode.HOLD, aircraft.ground.status
    assert "Could not stop" not in await pi.journal()
    aircraft.ground.set_mode(Mode.LAND)


async def logs(pi: Pi) -> str:
    statistics = json.loads(await pi.guest.run(f"cat {LOGS}/vehicle-1-statistics.json"))
    assert statistics["streamed_s"] > 0 and statistics["peak_memory_mb"] > 0, statistics
    copy = pi.rig.directory / "flight.mcap"
    copy.write_bytes(b64decode(await pi.guest.run(f"base64 $(ls -S {LOGS}/*.mcap | sed -n 1p)")))
    log = FlightLog(copy)
    assert account_of(log).flown and not log.warnings, log.warnings
    return f"median step {statistics['tick_ms']['median']:.0f} ms, peak memory {statistics['peak_memory_mb']:.0f} MB"
