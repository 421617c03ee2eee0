"""With typical errors, the demo's tracking error is that of real PX4 as the manual gives it."""

import re
from math import dist
from pathlib import Path

import numpy as np

from drivers.data.status import Mode
from sitl.scenario import load_scenario
from sitl.stepped.aircraft import ZERO_S
from sitl.stepped.runner import Simulation

ROOT = Path(__file__).parents[2]
SEEDS = range(1, 13)
FACTOR = 1.5


def streamed_setpoints(case):
    """For each vehicle, what its autopilot was sent at each time, in the scenario's frame."""
    simulation, streams = Simulation(case), []
    for aircraft in simulation.fleet:
        streams.append({})

        def record(setpoint, autopilot=aircraft.autopilot, send=aircraft.autopilot.set_setpoint, sent=streams[-1]):
            north_m, east_m, down_m = setpoint.position_m
            place_m = (*autopilot.estimator.to_world(north_m, east_m), down_m)
            sent[autopilot.time_s] = setpoint._replace(position_m=place_m)
            send(setpoint)

        aircraft.autopilot.set_setpoint = record
    while not simulation.is_over(case.time_limit_s):
        simulation.step()
    return streams


def rms_and_worst_m(autopilot, stream):
    errors_m, end_s = [], max(stream)
    while autopilot.time_s <= end_s:
        if setpoint := stream.get(autopilot.time_s):
            north_m, east_m, down_m = setpoint.position_m
            local_m = (*autopilot.estimator.to_local(north_m, east_m), down_m)
            autopilot.set_setpoint(setpoint._replace(position_m=local_m))
            autopilot.set_mode(Mode.OFFBOARD)
            if autopilot.time_s >= ZERO_S:
                errors_m.append(dist(autopilot.truth()[1:3], (north_m, east_m)))
        autopilot.step()
    return np.sqrt(np.mean(np.square(errors_m))), max(errors_m)


def test_rms_and_worst_tracking_error_are_within_the_factor_of_real_px4s():
    """One flight's setpoints are flown again under each seed's gusts and errors: planning is most of the cost."""
    row = re.search(r"([\d.]+) m RMS and ([\d.]+) m at worst", (ROOT / "docs/benchmarks.md").read_text())
    building = load_scenario(ROOT / "sitl/demo/building.yaml").with_errors("typical")
    streams = streamed_setpoints(building)
    figures_m = [
        rms_and_worst_m(aircraft.autopilot, stream)
        for seed in SEEDS
        for aircraft, stream in zip(Simulation(building.model_copy(update={"seed": seed})).fleet, streams, strict=True)
    ]
    # PX4's figures are the worst of two vehicles and three seeds. That varies widely, so take its median.
    worst_of_three_m = np.reshape(figures_m, (-1, 3 * len(streams), 2)).max(axis=1)
    ratios = np.median(worst_of_three_m, axis=0) / [float(row[1]), float(row[2])]
    print(f"RMS and worst tracking error over PX4's: {ratios.round(2)}")
    assert np.all((ratios > 1 / FACTOR) & (ratios < FACTOR))
