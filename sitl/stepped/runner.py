"""Fly a scenario in this process. The same scenario gives the same flight, but for the measured step times."""

import traceback
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from companion.config.vehicle import PlannerName
from sitl.autopilot.model import STEP_S
from sitl.output.measures import measure
from sitl.output.summary import PilotRecord, Summary, stepped_tolerance, summarise
from sitl.output.truth import TruthLog
from sitl.scenario import ErrorLevel, Scenario
from sitl.stepped.aircraft import SETTLE_S, ZERO_S, Aircraft
from sitl.stepped.radio import Radio
from sitl.wind import WindField
from sitl.world.geometry import World

STEPS_PER_ROW = 2  # 25 rows a second
LEAST_ROWS = 3  # jerk needs them
STOPPING_GRACE_S = 5.0  # a vehicle that reaches its goal just in time may come to rest after the limit


class PilotError(Exception):
    """The pilot's planner raised. In the air it brakes and carries on; here that must not pass unseen."""


class Simulation:
    """All vehicles of a scenario. It starts a little before time 0, with the vehicles hovering in Hold."""

    def __init__(self, scenario: Scenario, planner: PlannerName | None = None) -> None:
        world, wind = World(scenario.obstacles), WindField.of(scenario)
        self.fleet = [Aircraft(scenario, vehicle, planner, world, wind) for vehicle in scenario.vehicles]
        self._radio = Radio(scenario.link, [vehicle.id for vehicle in scenario.vehicles], [scenario.seed, 0, 2])
        self._goal_m = stepped_tolerance(scenario).goal_m
        self._steps = -round((ZERO_S - SETTLE_S) / STEP_S)

    @property
    def time_s(self) -> float:
        return self._steps * STEP_S

    def step(self, truth: TruthLog | None = None) -> None:
        """Let every vehicle think, record the instant if a row is due, and move everything on."""
        self._radio.deliver(self.fleet[0].autopilot.time_s)
        for aircraft in self.fleet:
            aircraft.think(self._radio, self.fleet)
            if aircraft.output is not None and aircraft.output.error:
                raise PilotError(f"the planner of vehicle {aircraft.vehicle.id} raised\n{aircraft.output.error}")
        is_row = self._steps >= 0 and self._steps % STEPS_PER_ROW == 0
        for aircraft in self.fleet:
            if is_row and truth is not None:
                truth.add(self.time_s, aircraft.vehicle.id, aircraft.autopilot.truth(), aircraft.reference())
            aircraft.autopilot.step()
        self._steps += 1

    def is_over(self, time_limit_s: float) -> bool:
        if self._steps < LEAST_ROWS * STEPS_PER_ROW:
            return False
        if self.time_s > time_limit_s:
            stopping = all(aircraft.goal_distance_m() <= self._goal_m for aircraft in self.fleet)
            if not stopping or self.time_s > time_limit_s + STOPPING_GRACE_S:
                return True
        return all(aircraft.has_finished() for aircraft in self.fleet)


@dataclass
class Flight:
    scenario: Scenario
    planner: str
    truth: TruthLog
    pilots: dict[int, PilotRecord]
    error: str = ""  # what ended it early, with the traceback

    @cached_property
    def summary(self) -> Summary:
        return summarise(self.scenario, measure(self.scenario, self.truth), self.pilots, self.planner, error=self.error)


def fly(
    scenario: Scenario,
    planner: PlannerName | None = None,
    log_folder: Path | None = None,
    errors: ErrorLevel | None = None,
) -> Flight:
    """Fly until all are at rest at their goals, or time is up. `planner` and `errors` override the scenario's."""
    scenario = scenario.with_errors(errors)
    simulation, truth, error = Simulation(scenario, planner), TruthLog(), ""
    with ExitStack() as logs:
        if log_folder is not None:
            from companion.service.log.writer import LogWriter

            for aircraft in simulation.fleet:
                writer = LogWriter(log_folder / f"vehicle-{aircraft.vehicle.id}.mcap", aircraft.config)
                aircraft.on_tick = logs.enter_context(writer).write
        try:
            while not simulation.is_over(scenario.time_limit_s):
                simulation.step(truth)
        except PilotError as failure:
            error = f"at {simulation.time_s:.2f} s {failure}"
        except OSError:  # the log cannot be written, which is no fault of the flight
            raise
        except Exception:  # one flight's crash must not cost a campaign its other flights
            error = f"at {simulation.time_s:.2f} s the flight crashed\n{traceback.format_exc()}"
    for aircraft in simulation.fleet:
        aircraft.record.last_word = aircraft.last_word()
    planners = "+".join(sorted({aircraft.config.planner.name for aircraft in simulation.fleet}))
    return Flight(scenario, planners, truth, {each.vehicle.id: each.record for each in simulation.fleet}, error)
