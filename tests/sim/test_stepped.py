"""Whole flights with the real pilot."""

from math import dist

import numpy as np
import pytest

from companion.planning.navigator import Navigator
from drivers.data.geodesy import to_local
from sitl.autopilot.model import SCENARIO_ORIGIN
from sitl.generators.aircraft import QUAD
from sitl.generators.worlds import generate
from sitl.scenario import Scenario
from sitl.stepped.aircraft import ZERO_S
from sitl.stepped.runner import Simulation, fly
from tests.sim.builders import scenario

POST = {"circle": [7, 0.2], "radius_m": 0.5}
PAST_THE_POST = [{"id": 1, "start": [0, 0], "goal": [14, 0]}]
HEAD_ON = [*PAST_THE_POST, {"id": 2, "start": [14, 0], "goal": [0, 0]}]
GUSTS = {"mean_mps": [0, 2], "turbulence_mps": 0.3}


def ticks_of(case, seconds):
    """Each vehicle's inputs, with their times in the scenario."""
    simulation, ticks = Simulation(case), []
    for aircraft in simulation.fleet:
        ticks.append([])
        aircraft.on_tick = lambda tick, _, seen=ticks[-1]: seen.append((round(tick.now_s - ZERO_S, 3), tick))
    while simulation.time_s < seconds:
        simulation.step()
    return ticks


def longest_gap(times_s):
    row = np.diff(times_s).argmax()
    return times_s[row], times_s[row + 1]


def test_a_flight_starts_settled_and_ends_at_rest_at_the_goal():
    flight = fly(scenario(vehicles=PAST_THE_POST, obstacles=[POST], wind=GUSTS))
    summary, rows = flight.summary, flight.truth.of(1)
    assert summary.passed, summary.reason
    assert np.diff(rows["t_s"]) == pytest.approx(0.04)
    assert [rows[0][name] for name in ("t_s", "north_m", "east_m", "vn_mps")] == pytest.approx([0] * 4, abs=0.05)
    assert [rows[-1][name] for name in ("north_m", "east_m", "vn_mps")] == pytest.approx([14, 0, 0], abs=0.3)
    assert rows["t_s"][-1] < summary.vehicles[0].arrival_s + 5
    assert rows["tilt_rad"][0] > 0.005  # already leaning into the wind
    assert summary.worst_tracking_error_m < 0.1
    assert 0 < summary.rule_share <= 1
    assert summary.step_ms.median > 0


def test_the_seed_alone_decides_the_flight():
    keys = {"vehicles": HEAD_ON, "wind": GUSTS, "link": {"loss": 0.3, "delay_s": 0.2}, "time_limit_s": 2}
    first, again, other = (fly(scenario(**keys, seed=seed)).truth.of(2) for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


def test_vehicles_have_their_own_origins_and_still_place_each_other():
    first, second = ticks_of(scenario(vehicles=HEAD_ON), seconds=0)
    assert dist(first[-1][1].status.origin, second[-1][1].status.origin) > 1e-6
    (report,) = first[-1][1].reports
    assert to_local(SCENARIO_ORIGIN, report.position) == pytest.approx((14, 0, -3), abs=0.05)


def test_each_fault_takes_away_its_own_input_for_its_own_time():
    faults = [
        {"at_s": 1, "vehicle": 1, "kind": "lidar_silent", "for_s": 1},
        {"at_s": 1.5, "vehicle": 1, "kind": "lidar_silent", "for_s": 0.1},
        {"at_s": 0.5, "vehicle": 2, "kind": "fleet_silent", "for_s": 2},
        {"at_s": 3, "vehicle": 2, "kind": "planner_stall", "for_s": 0.8},
    ]
    first, second = ticks_of(scenario(vehicles=HEAD_ON, faults=faults), seconds=4.2)
    assert longest_gap([time_s for time_s, tick in first if tick.scan]) == pytest.approx((1, 2), abs=0.11)
    assert np.diff([time_s for time_s, _ in first]).max() < 0.11
    for ticks in (first, second):
        assert longest_gap([time_s for time_s, tick in ticks if tick.reports]) == pytest.approx((0.5, 2.5), abs=0.15)
    assert longest_gap([time_s for time_s, _ in second]) == pytest.approx((3, 3.8), abs=0.11)


@pytest.mark.parametrize("at_s", [0, 3])
def test_after_an_estimator_reset_the_true_goal_and_the_recorded_plan_stay_put(at_s):
    reset = {"at_s": at_s, "vehicle": 1, "kind": "estimator_reset", "shift_m": [3, 1], "yaw_deg": 30}
    summary = fly(scenario(vehicles=PAST_THE_POST, obstacles=[POST], faults=[reset])).summary
    assert summary.passed, summary.reason
    assert summary.worst_tracking_error_m < 0.1
    assert any("estimator_reset" in event["text"] for event in summary.events)


@pytest.mark.parametrize("rate_hz", [5.5, 15])
def test_scans_come_at_the_lidars_own_rate(rate_hz):
    (ticks,) = ticks_of(scenario(defaults=QUAD | {"lidar": {"range_m": 12, "rate_hz": rate_hz}}), seconds=0.5)
    assert np.diff([tick.scan.end_s for _, tick in ticks if tick.scan]) == pytest.approx(1 / rate_hz)
    assert all(0 <= tick.now_s - tick.scan.end_s < 0.021 for _, tick in ticks if tick.scan)


def test_a_planner_that_raises_fails_the_flight_with_its_traceback(monkeypatch):
    monkeypatch.setattr(Navigator, "plan", lambda *_, **__: 1 / 0)
    summary = fly(scenario()).summary
    assert summary.outcome == "error"
    assert "ZeroDivisionError" in summary.reason


@pytest.mark.parametrize("kind", ["field", "traps", "clutter", "crowd", "swarm"])
def test_a_generated_world_is_flown_clear(kind):
    summary = fly(Scenario.model_validate(generate(kind, 0, 0, vehicles=4))).summary
    assert summary.passed, summary.reason


def test_a_goal_beyond_the_default_distance_limit_is_flown_to():
    flight = fly(scenario(vehicles=[{"id": 1, "start": [0, 0], "goal": [7000, 0]}], time_limit_s=4))
    assert flight.truth.of(1)["north_m"][-1] > 4
