"""The operator is told when the lidar cannot see what the guard's promise needs."""

import pytest

from sitl.stepped.runner import Simulation
from tests.flight.watched import Watched, alone


def told(seconds, lidar=None, **world):
    flight = Watched(alone((30, 0), limits={"max_wind_mps": 8}, lidar=lidar, **world), seconds)
    return " ".join({notice.text for _, output in flight.outputs for notice in output.notices})


@pytest.mark.parametrize(
    ("height_m", "wind_mps", "cause"), [(1.0, -8.0, "meets the ground too near"), (3.0, 8.0, "a tailwind tilts it")]
)
def test_a_strong_wind_that_tilts_the_lidar_is_named_unless_the_lidar_is_stabilised(height_m, wind_mps, cause):
    world = {"altitude_m": height_m, "wind": {"mean_mps": [wind_mps, 0]}}
    assert cause in told(8, **world)
    assert "sees too little" not in told(8, {"stabilised": True}, **world)


def test_a_speckled_lidar_is_named_and_a_clean_one_is_not():
    assert "returns from empty air" in told(1, {"speckle": 0.01})
    assert "returns from empty air" not in told(1)


def test_a_view_that_is_lost_at_speed_is_named():
    simulation, texts = Simulation(alone((30, 0))), set()
    aircraft = simulation.fleet[0]
    while simulation.time_s < 3:
        simulation.step()
    free = aircraft.output.surroundings.world.free
    free.clear()
    free.update = lambda sweep: None
    aircraft.on_tick = lambda _, output: texts.update(notice.text for notice in output.notices)
    while simulation.time_s < 7:
        simulation.step()
    assert any("cannot stop within what it has seen" in text for text in texts)
    assert abs(aircraft.autopilot.truth().vn_mps) < 0.05
