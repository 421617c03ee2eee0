"""Memory over one long simulated flight that never sees the same ground twice."""

import os
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from random import Random

from sitl.bench.flights import Row
from sitl.bench.service import resident_mb
from sitl.generators.aircraft import QUAD
from sitl.output.summary import PilotRecord
from sitl.scenario import Scenario
from sitl.stepped.runner import Simulation

POST_SPACING_M = 7.0
SAMPLES = 12


def fly_long(minutes: float, seed: int) -> list[Row]:
    """Resident memory at even times, in a fresh process, where no freed memory can hide growth."""
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(_fly_long, minutes, seed).result()


def _fly_long(minutes: float, seed: int) -> list[Row]:
    random, length_m = Random(seed), 60 * minutes * QUAD["limits"]["max_speed_mps"] + 10
    posts = [
        {"circle": [POST_SPACING_M * number, random.uniform(-5, 5)], "radius_m": random.uniform(0.1, 1.0)}
        for number in range(1, int(length_m / POST_SPACING_M))
    ]
    scenario = Scenario.model_validate(
        {
            "name": "endurance",
            "seed": seed,
            "time_limit_s": 60 * minutes,
            "wind": {"mean_mps": [0, 2], "turbulence_mps": 0.3},
            "defaults": QUAD,
            "vehicles": [{"id": 1, "start": [0, 0], "goal": [length_m, 0]}],
            "obstacles": posts,
        }
    )
    simulation, rows = Simulation(scenario), []
    (aircraft,) = simulation.fleet
    for sample in range(1, SAMPLES + 1):
        while simulation.time_s < scenario.time_limit_s * sample / SAMPLES:
            simulation.step()
        aircraft.record = PilotRecord()  # the simulator's own notes are not the pilot's memory
        rows.append(
            {
                "minute": round(simulation.time_s / 60, 2),
                "flown_m": round(aircraft.autopilot.truth().north_m),
                "resident_mb": resident_mb(os.getpid()),
            }
        )
    return rows
