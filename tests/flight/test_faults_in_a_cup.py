"""Each scenario fault at cruise, on the way out of a dead end, in wind and with the full sensor model."""

import pytest

from sitl.scenario import Scenario
from sitl.stepped.runner import fly
from tests.flight.bench import AIRFRAME

CUP = [
    [(10, -3), (10.3, -3), (10.3, 3), (10, 3)],
    [(6, -3), (10, -3), (10, -2.7), (6, -2.7)],
    [(6, 2.7), (10, 2.7), (10, 3), (6, 3)],
]


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "lidar_silent", "for_s": 4},
        {"kind": "planner_stall", "for_s": 5},
        {"kind": "estimator_reset", "shift_m": (3, 0), "yaw_deg": 30},
    ],
    ids=lambda fault: fault["kind"],
)
def test_the_vehicle_still_arrives_clear_and_within_its_limits(fault):
    scenario = {
        "format": 1,
        "name": "cup",
        "seed": 3,
        "altitude_m": 3,
        "time_limit_s": 60,
        "wind": {"mean_mps": (1.5, 1), "turbulence_mps": 0.3},
        "defaults": {"airframe": AIRFRAME, "limits": {"clearance_m": 1}, "lidar": {"range_m": 12, "dropout": 0.1}},
        "vehicles": [{"id": 1, "start": (-4, 0), "goal": (15, 0)}],
        "obstacles": [{"polygon": wall} for wall in CUP],
        "faults": [{"at_s": 4, "vehicle": 1} | fault],
    }
    flight = fly(Scenario.model_validate(scenario))
    assert flight.summary.passed, flight.summary.line()
    assert any(event.severity.name != "INFO" for event in flight.pilots[1].events)
