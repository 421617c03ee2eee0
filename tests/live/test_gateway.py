"""Programs that know nothing of us fly through the gateway of a real service."""

import asyncio
import os
import re
import socket
import sys
from contextlib import closing
from math import dist
from pathlib import Path

import numpy as np
import pytest

from companion.service.log.reader import FlightLog
from companion.service.log.replay import replay
from drivers.data.command import CommandKind, Source
from drivers.data.report import FlightState
from drivers.data.status import Mode
from sitl.live.options import Options
from sitl.px4.process import LOOPBACK, Ports
from tests.flight.watched import block
from tests.live.flying import CLEARANCE_M

ROOT = Path(__file__).resolve().parents[2]
OUTSIDE = ROOT / "tests" / "programs" / "outside"
CUP = [block(8, 8.3, -3, 3), block(5, 8, -3.3, -3), block(5, 8, 3, 3.3)]
WALL, SHORT_WALL = [block(6, 6.3, -30, 30)], [block(6, 6.3, -2.5, 2)]
PILLARS = [{"circle": at, "radius_m": 0.3} for at in ([4, 1.2], [5.5, 6.5], [1, 11], [-4.5, 8.5], [-5, 3.5])]
PATIENCE_S = 150


async def started(flight, script, *arguments, address="{port}", scheme="udpout"):
    """Starts the service with a gateway, and a program on it."""
    ports = Ports()
    flight.stack.callback(ports.release)
    flight.configure("gateway", url=f"{scheme}://{LOOPBACK}:{ports.service}")
    flight.vehicle.start_service()
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [sys.executable, "-I", script, address.format(port=ports.service), *arguments]
    program = await asyncio.create_subprocess_exec(*command, stdout=asyncio.subprocess.PIPE, env=environment)
    flight.stack.callback(lambda: program.returncode is None and program.kill())
    return program


async def flown(flight, *arguments, **options):
    """What the program printed."""
    program = await started(flight, *arguments, **options)
    await flight.rig.until(lambda: program.returncode is not None, PATIENCE_S, "the program's end")
    output = (await program.stdout.read()).decode()
    assert program.returncode == 0, output
    print(f"least clearance {flight.least_clearance_m:.2f} m")
    assert flight.least_clearance_m > 0.9 * CLEARANCE_M
    return output


@pytest.mark.px4
async def test_mavsdk_flies_over_tcp(stand, px4_build):
    flight = await stand(Options(px4=px4_build), CUP)
    script = ROOT / "examples" / "mavsdk_positions.py"
    assert "Landed" in await flown(flight, script, address="tcpin://127.0.0.1:{port}", scheme="tcp")


async def test_mavsdk_positions_go_round_a_cup_and_the_log_replays(stand, with_our_sensors):
    flight = await stand(with_our_sensors, CUP)
    output = await flown(flight, ROOT / "examples" / "mavsdk_positions.py", address="udpin://127.0.0.1:{port}")
    assert "Landed" in output and dist(flight.place, (14, 0)) < 1.2
    await flight.vehicle.stop_service()
    (path,) = flight.rig.directory.glob("*.mcap")
    ticks = [tick.input for tick in FlightLog(path).run_ticks()]
    asked = [command.kind for tick in ticks for command in tick.commands if command.source is Source.PROGRAM]
    assert asked[-3:] == [CommandKind.ARM, CommandKind.STEER, CommandKind.LAND]
    assert any(tick.target and tick.target.position_m == (14, 0) for tick in ticks)
    result = await asyncio.to_thread(replay, path)
    assert (result.ticks, result.differing, result.stopped) == (len(ticks), 0, ""), result.first_difference


async def test_a_mavsdk_velocity_stops_at_a_wall_and_slides_along_it(stand, autopilot):
    flight = await stand(autopilot, WALL)
    await flown(flight, OUTSIDE / "with_mavsdk.py", "velocity")
    assert flight.least_clearance_m < CLEARANCE_M + 0.8 and flight.place[1] > 5


async def test_mavsdk_body_velocities_with_a_yaw_rate_circle_among_pillars(stand, autopilot):
    flight = await stand(autopilot, PILLARS)
    await flown(flight, OUTSIDE / "with_mavsdk.py", "body")
    assert np.ptp(flight.track, axis=0).min() > 5


async def test_mavsdk_goes_to_a_location_round_a_wall_and_returns(stand, with_our_sensors):
    flight = await stand(with_our_sensors, SHORT_WALL)
    await flown(flight, OUTSIDE / "with_mavsdk.py", "goto")
    assert dist(flight.place, (0, 0)) < 1.2 and Mode.RETURN not in flight.modes


async def test_a_mavsdk_mission_is_uploaded_flown_round_a_wall_and_reported(stand, autopilot):
    flight = await stand(autopilot, SHORT_WALL)
    await flown(flight, OUTSIDE / "with_mavsdk.py", "mission")
    assert dist(flight.place, (12, 0)) < 1.5 and Mode.MISSION not in flight.modes


async def test_mavsdks_attitude_targets_are_refused_with_the_reason(stand, autopilot):
    flight = await stand(autopilot, WALL)
    assert "refused" in await flown(flight, OUTSIDE / "with_mavsdk.py", "attitude")
    assert "attitude and rate targets cannot be guarded" in flight.journal
    assert dist(flight.place, (0, 0)) < 1


async def test_pymavlink_goes_round_a_wall_with_telemetry_at_its_rate(stand, autopilot):
    flight = await stand(autopilot, SHORT_WALL)
    output = await flown(flight, OUTSIDE / "with_pymavlink.py")
    assert float(re.search(r"rate (\S+)", output)[1]) == pytest.approx(10, abs=1)
    await flight.until_told("The program's setpoints stopped")
    await flight.until_reports(FlightState.HOLDING)
    await flight.stop()
    assert (flight.state, flight.mode) == (FlightState.HOLDING, Mode.OFFBOARD)


@pytest.mark.parametrize("who", ["operator", "pilot"])
async def test_a_program_that_keeps_asking_does_not_undo_a_hold(stand, autopilot, who):
    flight = await stand(autopilot)
    await started(flight, OUTSIDE / "with_pymavlink.py")
    await flight.until(lambda: flight.place[0] > 1, "the departure")
    if who == "operator":
        assert (await flight.client.hold(1)).accepted
    else:
        flight.vehicle.ground.set_mode(Mode.HOLD)
    await flight.until(lambda: "the operator must resume first" in flight.journal, "the refusal")
    await flight.rig.sleep(5)
    assert flight.place[0] < 6
    assert flight.mode is (Mode.OFFBOARD if who == "operator" else Mode.HOLD)
    await flight.insist(flight.client.resume)
    await flight.until(lambda: flight.place[0] > 11, "the arrival")


async def test_a_flood_on_the_gateway_changes_nothing(stand):
    flight, ports = await stand(), Ports()
    flight.stack.callback(ports.release)
    flight.configure("gateway", url=f"udp://{LOOPBACK}:{ports.service}")
    await flight.cruise()
    noise = [b"\xfd" * 1400, b"\xfd\0" * 700, os.urandom(900), b"\xfe"]
    with closing(socket.socket(socket.AF_INET, socket.SOCK_DGRAM)) as sender:
        flight.rig.on_step.append(lambda: [sender.sendto(each, (LOOPBACK, ports.service)) for each in noise * 10])
        setpoints, began_s = flight.cable.setpoints, flight.rig.time_s
        await flight.rig.sleep(5)
        flight.rig.on_step.pop()
    assert flight.cable.setpoints - setpoints > 25 * (flight.rig.time_s - began_s)
    assert (flight.modes, flight.speed_mps > 1.8) == ([Mode.OFFBOARD], True)
    assert "more traffic than it reads" in flight.journal
