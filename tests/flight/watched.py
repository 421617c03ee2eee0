"""A stepped flight, with all that the pilot planned and said on the way. Places are complex: north + east * 1j."""

from functools import cached_property

import numpy as np

from sitl.generators.worlds import generate
from sitl.output.measures import measure
from sitl.output.summary import summarise
from sitl.output.truth import TruthLog
from sitl.scenario import Scenario
from sitl.stepped.runner import Simulation
from tests.sim.builders import scenario


def alone(goal, obstacles=(), *, start=(0, 0), limits=None, lidar=None, airframe=None, **world):
    """A scenario of one 2 kg quadrotor: 0.35 m in radius, with a clearance of 1 m and a top speed of 2 m/s."""
    vehicle = {"id": 1, "start": start, "goal": goal, "limits": limits, "lidar": lidar, "airframe": airframe}
    return scenario(vehicles=[vehicle], obstacles=list(obstacles), **world)


def campaign_flight(kind, seed, index):
    """The scenario that a campaign names KIND-SEED-INDEX."""
    return Scenario.model_validate(generate(kind, seed, index, faults=True) | {"errors": "typical"})


def block(south, north, west, east, **keys):
    return {"polygon": [[south, west], [north, west], [north, east], [south, east]], **keys}


def walker(start, velocity_mps):
    return {"circle": start, "radius_m": 0.25, "velocity_mps": velocity_mps}


class Watched:
    """Follows the first vehicle until the scenario ends or, given `seconds`, for just so long."""

    def __init__(self, made, seconds=None):
        simulation, self._truth, self._scenario = Simulation(made), TruthLog(), made
        self._fleet, self.outputs = simulation.fleet, []
        simulation.fleet[0].on_tick = lambda tick, output: self.outputs.append((simulation.time_s, output))
        while simulation.time_s < seconds if seconds else not simulation.is_over(made.time_limit_s):
            simulation.step(self._truth)
        self.rows = rows = self._truth.of(made.vehicles[0].id)
        self.times_s, self.places = rows["t_s"], rows["north_m"] + 1j * rows["east_m"]
        self.velocities = rows["vn_mps"] + 1j * rows["ve_mps"]
        self.speeds_mps = np.abs(self.velocities)
        self.plans = [output.plan for time_s, output in self.outputs if output.plan and time_s >= 0]

    @cached_property
    def summary(self):
        records = {each.vehicle.id: each.record for each in self._fleet}
        return summarise(self._scenario, measure(self._scenario, self._truth), records, "guarded")

    def passed(self):
        """Asserts that every vehicle arrived, and kept its clearance, its fence and its limits."""
        assert self.summary.passed, self.summary.line()
        return self

    def told_s(self, words):
        """The times at which a notice to the operator held these words."""
        return [time_s for time_s, output in self.outputs if any(words in each.text for each in output.notices)]

    def place_at(self, time_s):
        return complex(np.interp(time_s, self.times_s, self.places))

    def nearest_m(self, person):
        """The least distance to the surface of a `walker`."""
        course = complex(*person["circle"]) + complex(*person["velocity_mps"]) * self.times_s
        return np.abs(self.places - course).min() - person["radius_m"]
