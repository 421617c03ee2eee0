"""Latency, jitter, processor share and memory of a real `companion run`, flying to and fro in real time."""

import asyncio
import os
import signal
import socket
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import cycle
from math import dist
from pathlib import Path
from tempfile import TemporaryDirectory

from companion.config.reader import load_config
from companion.service.statistics import read_statistics
from drivers.mavlink.framing import Encoder, mavlink
from drivers.rplidar.protocol import AnswerFormat
from sitl.bench.flights import Row
from sitl.generators.worlds import generate
from sitl.lidar_emulator import LidarEmulator
from sitl.live.options import Options
from sitl.live.rig import Rig
from sitl.px4.process import LOOPBACK
from sitl.scenario import Scenario

BEAMS = 801  # as on a device, a turn then ends at another place in its packet each time
MEMORY_SAMPLES = 6
SWITCH_INTERVAL_S = 0.0003  # so that the simulation does not hold up the lidar's packets
TURN_AT_M = 1.0
START_UP_S = 120.0
# It ends by itself, in case this process is killed first.
SPIN = "import sys, time\nend = time.monotonic() + float(sys.argv[1])\nwhile time.monotonic() < end: pass"


def measure_service(
    duration_s: float, busy_core: bool = False, seed: int = 0, *, loaded: bool = False, source: Path | None = None
) -> Row:
    """The service's own statistics after `duration_s` in a generated trap, how far it flew, and its memory on the way.

    If `loaded`, it also runs the lidar odometry, and a program listens on its gateway. `source` is its checkout.
    """
    document = generate("traps", seed, 0)
    defaults = document["defaults"]
    defaults = defaults | {"lidar": defaults["lidar"] | {"beams": BEAMS}, "odometry": {"enabled": loaded}}
    scenario = Scenario.model_validate(document | {"defaults": defaults})
    with ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        if busy_core:
            stack.enter_context(_busy_core(duration_s + START_UP_S))
        program = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        program.bind((LOOPBACK, 0))
        options = Options(gateway_port=program.getsockname()[1] if loaded else None)
        rig = Rig(scenario, Path(stack.enter_context(TemporaryDirectory())), options, services=False)
        return {"busy_core": busy_core, "loaded": loaded} | asyncio.run(_shuttle(rig, duration_s, source, program))


async def _shuttle(rig: Rig, duration_s: float, source: Path | None, program: socket.socket) -> Row:
    (vehicle,) = rig.scenario.vehicles
    async with rig:
        aircraft, ends = rig.vehicles[vehicle.id], cycle((vehicle.goal, vehicle.start))
        if source:
            aircraft.run_from(source)
        aircraft.start_service()
        assert aircraft.process and isinstance(aircraft.lidar, LidarEmulator)
        aircraft.lidar.pace(
            AnswerFormat.DENSE.packet_bytes, BEAMS * vehicle.lidar.rate_hz / AnswerFormat.DENSE.packet_samples
        )
        await rig.take_off()
        place, goal, flown_m, began_s, memory_mb = vehicle.start, vehicle.start, 0.0, rig.time_s, list[float]()
        while len(memory_mb) < MEMORY_SAMPLES:
            if dist(place, goal) < TURN_AT_M:
                await rig.go_to(vehicle.id, goal := next(ends))
            await rig.sleep(0.25)
            _answer(program)
            before, place = place, (aircraft.truth.north_m, aircraft.truth.east_m)
            flown_m += dist(before, place)
            if rig.time_s - began_s >= duration_s * (len(memory_mb) + 1) / MEMORY_SAMPLES:
                memory_mb.append(resident_mb(aircraft.process.pid))
        await aircraft.stop_service(signal.SIGTERM)
        statistics = read_statistics(load_config(aircraft.config_path))
        return {"flown_m": round(flown_m, 1), "resident_mb": memory_mb} | statistics


def resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return round(pages * os.sysconf("SC_PAGE_SIZE") / 1e6, 2)


def _answer(program: socket.socket) -> None:
    """Reads all that the gateway has sent, and gives it a heartbeat."""
    gateway = None
    with suppress(BlockingIOError):
        while True:
            _, gateway = program.recvfrom(1, socket.MSG_DONTWAIT)
    if gateway:
        heartbeat = mavlink.MAVLink_heartbeat_message(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0, 3)
        program.sendto(Encoder(245, mavlink.MAV_COMP_ID_MISSIONPLANNER).pack(heartbeat), gateway)


@contextmanager
def _busy_core(at_most_s: float) -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", SPIN, str(at_most_s)]) as process:
        try:
            yield
        finally:
            process.kill()
