import numpy as np
import pytest

from tests.perception.recordings import examine, freiburg, walkers

pytestmark = pytest.mark.external


def test_real_walkers_are_tracked_at_walking_speed(shared):
    found = examine(walkers(shared / "data"), most=500)
    assert len(found.free_speeds_mps) > 500
    assert 0.4 < np.median(found.free_speeds_mps) < 1.5
    assert found.wall_rate < 0.005


def test_real_walls_stay_still_from_a_moving_robot(shared):
    found = examine(freiburg(shared / "data"), most=1000)
    assert found.wall_tracks > 5000
    assert found.wall_rate < 0.01
