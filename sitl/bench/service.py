"""Latency, jitter, processor share and memory of a real `companion run`, flying to and fro in real time."""

import asyncio
import signal
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from itertools import cycle
from math import dist
from pathlib import Path
from tempfile import TemporaryDirectory

from companion.config.reader import load_config
from companion.service.statistics import read_statistics
from sitl.bench.flights import Row
from sitl.generators.worlds import generate
from sitl.live.rig import Rig
from sitl.scenario import Scenario

TURN_AT_M = 1.0
START_UP_S = 120.0
# It ends by itself, in case this process is killed first.
SPIN = "import sys, time\nend = time.monotonic() + float(sys.argv[1])\nwhile time.monotonic() < end: pass"


def measure_service(duration_s: float, busy_core: bool, seed: int) -> Row:
    """The service's own statistics after `duration_s` in a generated trap, and how far it flew."""
    scenario = Scenario.model_validate(generate("traps", seed, 0))
    with TemporaryDirectory() as directory, _busy_core(duration_s + START_UP_S) if busy_core else nullcontext():
        return {"busy_core": busy_core} | asyncio.run(_shuttle(scenario, Path(directory), duration_s))


async def _shuttle(scenario: Scenario, directory: Path, duration_s: float) -> Row:
    (vehicle,) = scenario.vehicles
    async with Rig(scenario, directory) as rig:
        await rig.take_off()
        aircraft, ends = rig.vehicles[vehicle.id], cycle((vehicle.goal, vehicle.start))
        place, goal, flown_m, end_s = vehicle.start, vehicle.start, 0.0, rig.time_s + duration_s
        while rig.time_s < end_s:
            if dist(place, goal) < TURN_AT_M:
                await rig.go_to(vehicle.id, goal := next(ends))
            await rig.sleep(0.25)
            before, place = place, (aircraft.truth.north_m, aircraft.truth.east_m)
            flown_m += dist(before, place)
        await aircraft.stop_service(signal.SIGTERM)
        return {"flown_m": round(flown_m, 1)} | read_statistics(load_config(aircraft.config_path))


@contextmanager
def _busy_core(at_most_s: float) -> Iterator[None]:
    with subprocess.Popen([sys.executable, "-c", SPIN, str(at_most_s)]) as process:
        try:
            yield
        finally:
            process.kill()
