"""Late telemetry, a slow link, a lidar that loses bytes or its cable, and a flood."""

import asyncio
import os
import signal
import sys
import tty
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from companion.service.log.reader import FlightLog
from companion.service.statistics import read_statistics
from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.address import parse_url
from drivers.mavlink.transport import make_transport
from sitl.live.options import Options
from tests.live.flying import CLEARANCE_M, PILLAR

BEHIND_THE_PILLAR = (13.0, 0.0)


async def test_late_telemetry_is_known_as_late_and_only_the_newest_pose_is_flown_on(stand):
    flight = await stand()
    await flight.vehicle.ground.write_parameter("COM_OF_LOSS_T", 5.0)  # the stall is then no failsafe
    await flight.cruise()
    channel = flight.vehicle.aircraft.service_channel
    channel.stalled = True
    await flight.rig.sleep(2.0)
    channel.stalled = False
    await flight.until_told("No recent position from PX4")
    await flight.reach_cruise()
    await flight.rig.sleep(1.0)
    await flight.vehicle.stop_service()

    ticks = list(FlightLog(next(flight.rig.directory.glob("*.mcap"))).ticks())
    newest_s, ages_s = 0.0, []
    for tick in ticks:
        newest_s = max([newest_s, *(pose.time_s for pose in tick.input.poses)])
        ages_s.append(tick.input.now_s - newest_s)
    flying = [(tick, age_s) for tick, age_s in zip(ticks, ages_s, strict=True) if tick.output.reference]
    assert max(age_s for _, age_s in flying) > 1.5
    assert all(tick.output.state is FlightState.BRAKING for tick, age_s in flying if age_s > 1.0)
    assert all(age_s <= 0.5 for tick, age_s in flying if tick.output.source)


async def test_it_does_not_take_off_until_the_link_and_the_parameters_pass(stand):
    flight = await stand()
    channel, ground = flight.vehicle.aircraft.service_channel, flight.vehicle.ground
    channel.most_hz = 4
    await ground.write_parameter("COM_OBL_RC_ACT", 3)
    flight.vehicle.start_service()
    await flight.until_told("poses a second arrive")
    assert "poses a second arrive" in (await flight.client.takeoff(1)).reason

    channel.most_hz = 1000
    await flight.until_told("COM_OBL_RC_ACT: 3")
    assert "COM_OBL_RC_ACT" in (await flight.client.takeoff(1)).reason
    assert not ground.status.armed
    assert await ground.read_parameter("COM_OBL_RC_ACT") == 3

    await ground.write_parameter("COM_OBL_RC_ACT", 5)
    await flight.insist(flight.client.takeoff)
    await flight.until(lambda: ground.status.armed, "arming")


def _as_serial_line(flight, baud):
    """Puts a pseudo-terminal between the cable and the service."""
    line, device = os.openpty()
    tty.setraw(device)
    os.set_blocking(line, False)

    def write(data):
        with suppress(BlockingIOError):
            os.write(line, data)

    loop, end = asyncio.get_running_loop(), make_transport(flight.cable.service_url)
    end.open(lambda data: (end.keep_sender(), write(data)))
    loop.add_reader(line, lambda: end.send(os.read(line, 1024)))
    for close in (partial(os.close, line), partial(os.close, device), end.close, partial(loop.remove_reader, line)):
        flight.stack.callback(close)
    flight.configure("px4", url=f"serial://{os.ttyname(device)}:{baud}")


async def test_it_flies_over_a_slow_serial_line_with_a_warning(stand, autopilot):
    flight = await stand(replace(autopilot, speed=1.0))  # a line's capacity is in real time
    _as_serial_line(flight, 115_200)
    flight.vehicle.start_service()
    await flight.until_told("poses a second on serial")
    await flight.rig.take_off()
    await flight.rig.go_to(1, (2.0, 0.0))
    await flight.arrive((2.0, 0.0))
    assert flight.modes[-1] is Mode.OFFBOARD


async def test_an_unplugged_lidar_holds_the_vehicle_until_it_is_reopened(stand):
    flight = await stand(obstacles=[PILLAR])
    flight.configure("flight", handover_after_s=120.0)
    lidar = flight.vehicle.lidar
    await flight.hover()
    await flight.rig.go_to(1, BEHIND_THE_PILLAR)
    for _ in range(5):
        lidar.lose_bytes(1)
        await flight.rig.sleep(0.35)
    lidar.unplug()
    await flight.until_told("The lidar is not connected")
    await flight.until_reports(FlightState.BRAKING)
    await flight.stop()
    assert (flight.state, flight.mode) == (FlightState.BRAKING, Mode.OFFBOARD)
    lidar.plug()
    await flight.arrive(BEHIND_THE_PILLAR)
    assert flight.least_clearance_m >= CLEARANCE_M


async def test_a_service_under_nohup_outlives_its_terminal_and_its_lidar_is_taken_over_after_a_kill(stand):
    flight = await stand(obstacles=[PILLAR])
    flight.vehicle.command.insert(0, "nohup")
    flight.vehicle.start_service()
    await flight.until_told("Ready")
    flight.vehicle.process.send_signal(signal.SIGHUP)
    await flight.rig.sleep(2.0)
    assert await flight.vehicle.stop_service(signal.SIGKILL) == -signal.SIGKILL
    assert flight.vehicle.lidar.scanning
    flight.vehicle.start_service()
    await flight.until(lambda: flight.journal.count("Ready") == 2, "the restart")
    assert flight.journal.count("nearest return 6.") == 2


def _memory_mb(process_id):
    return int(Path(f"/proc/{process_id}/statm").read_text().split()[1]) * 4096 / 1e6


async def test_a_flood_on_the_fleet_link_starves_neither_the_stream_nor_the_planner(stand):
    flight = await stand(Options(speed=2.0))  # the rig's own radio and client have to read the flood too
    flight.configure("fleet", url=flight.rig.fleet_url)
    await flight.cruise()
    process_id, link = flight.vehicle.process.pid, parse_url(flight.rig.fleet_url)
    before_mb, before_s, before = _memory_mb(process_id), flight.rig.time_s, flight.cable.setpoints
    start_m = flight.place[0]
    script = Path(__file__).with_name("flood.py")
    flood = await asyncio.create_subprocess_exec(sys.executable, script, str(link.number), "4")
    assert await flood.wait() == 0
    assert flight.modes == [Mode.OFFBOARD]
    # Unstarved it is 50 setpoints and 2 m a second; the rest is for a loaded machine.
    assert flight.cable.setpoints - before > 15 * (flight.rig.time_s - before_s)
    assert flight.place[0] - start_m > 0.5 * (flight.rig.time_s - before_s)
    assert _memory_mb(process_id) - before_mb < 20
    await flight.insist(flight.client.hold)
    await flight.vehicle.stop_service()
    print(read_statistics(flight.vehicle.config))
