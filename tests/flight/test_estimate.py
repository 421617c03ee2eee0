"""The validity and accuracy of PX4's position estimate."""

import pytest

from drivers.data.command import CommandKind
from drivers.data.report import FlightState
from drivers.data.status import Accuracy, Estimate, Mode
from tests.flight.bench import Bench

GOOD = Accuracy(0.3, 0.5)
UNFIT = {
    "not valid": Estimate(False, False, Accuracy(0.02, 0.4), GOOD),  # as PX4 states it on the ground with no fix
    "dead reckoning": Estimate(True, True, GOOD, GOOD),
    "3.0 m": Estimate(True, False, Accuracy(3.0, 0.5), GOOD),
    "4.0 m": Estimate(True, False, Accuracy(0.3, 4.0), GOOD),
}


@pytest.mark.parametrize("words", UNFIT)
def test_an_unfit_estimate_blocks_take_off_and_resume_and_brakes_until_it_is_good(words):
    grounded, airborne, flying = Bench(height_m=0), Bench(), Bench.cruising()
    for bench in (grounded, airborne, flying):
        bench.status_changes = {"estimate": UNFIT[words]}
    assert words in grounded.command(CommandKind.TAKEOFF).reason and not grounded.output.ready
    assert words in airborne.command(CommandKind.RESUME).reason
    flying.run(3.5)
    assert flying.state is FlightState.BRAKING and flying.speed_mps < 0.1
    assert any(words in event.text for event in flying.events)
    flying.status_changes = {}
    flying.arrive((12, 0))


def test_without_satellites_it_is_at_rest_and_has_said_so_before_px4_comes_down():
    bench = Bench.cruising(goal=(40, 0))
    bench.autopilot.estimator.has_fix = False
    bench.until(lambda: "position_lost" in bench.notices, 2)
    bench.until(lambda: bench.mode is Mode.LAND, 4)
    assert bench.speed_mps < 0.2
    bench.run(0.2)
    assert bench.state is FlightState.RELEASED and bench.output.report.accuracy.horizontal_m > 25


def test_with_no_fix_on_the_ground_px4_is_not_even_asked_to_arm():
    bench = Bench(height_m=0)
    bench.autopilot.estimator.has_fix = False
    bench.run(6)
    assert "lost its position" in bench.command(CommandKind.TAKEOFF).reason and not bench.requests
