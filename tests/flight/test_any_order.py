"""Commands and faults in a random order. The rules that must hold whatever happens."""

from itertools import pairwise
from math import dist
from random import Random

import pytest

from companion.flight.authority.states import PASSIVE_REPORTS
from companion.flight.tick import Fault, FaultKind
from drivers.data.command import Command, CommandKind
from drivers.data.report import FlightState
from drivers.data.setpoint import RequestKind
from drivers.data.status import Mode
from tests.flight.bench import Bench, place

TAKES_CONTROL = {RequestKind.ARM, RequestKind.TAKEOFF, RequestKind.OFFBOARD}


def upset(bench, random):
    switch = random.choice(
        ["planner_stalled", "process_frozen", "telemetry_held", "lidar", "shell", "pilot", "reset", "failsafe"]
    )
    if switch == "lidar":
        bench.edit_scan = lambda _: None
    elif switch == "shell":
        bench.faults = (Fault(random.choice(list(FaultKind))),)
    elif switch == "pilot":
        bench.autopilot.set_mode(random.choice([Mode.POSITION, Mode.HOLD, Mode.LAND]))
    elif switch == "failsafe":
        bench.sticks = False
    elif switch == "reset":
        bench.autopilot.reset_estimator((random.uniform(-3, 3), random.uniform(-3, 3)), random.uniform(-0.6, 0.6))
    else:
        setattr(bench, switch, True)


def calm(bench):
    bench.planner_stalled = bench.process_frozen = bench.telemetry_held = False
    bench.faults, bench.edit_scan, bench.sticks = (), lambda scan: scan, True


@pytest.mark.parametrize("seed", range(4))
def test_control_is_taken_only_on_command_and_the_reference_never_steps(seed):
    random, bench = Random(seed), Bench(height_m=3.0 * (seed % 2), flight={"handover_after_s": 3})
    for number in range(30):
        if random.random() < 0.4:
            upset(bench, random)
        else:
            kind = random.choice([*CommandKind, CommandKind.GOTO, CommandKind.GOTO, CommandKind.RESUME])
            goal = place(random.uniform(-15, 15), random.uniform(-15, 15))
            bench.send(Command(1000 + number, kind, goal, random.choice([None, None, 2.0, 4.0])))
        passive, requests = bench.state in PASSIVE_REPORTS and not bench.output.in_control, len(bench.requests)
        sent = len(bench.sent)
        bench.run(random.choice([0.1, 0.3, 1.2, 2, 4]))
        calm(bench)
        bench.run(0.2)
        if passive:
            assert not TAKES_CONTROL & set(bench.requests[requests:]) and len(bench.sent) == sent
        if bench.state in (FlightState.HOLDING, FlightState.FLYING, FlightState.BRAKING):
            assert bench.mode is Mode.OFFBOARD

    for (before_s, before), (after_s, after) in pairwise(bench.steady):
        if after_s - before_s < 0.03:
            assert dist(before.acceleration_mps2, after.acceleration_mps2) <= 0.02 * 8.4
            assert dist(before.velocity_mps, after.velocity_mps) <= 0.02 * 7
