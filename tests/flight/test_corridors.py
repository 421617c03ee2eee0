"""Flights between walls that leave little room."""

import numpy as np
import pytest

from tests.flight.watched import Watched, alone, block


def corridor(half_width_m):
    walls = [block(-2, 5, half_width_m, half_width_m + 0.3), block(-2, 5, -half_width_m - 0.3, -half_width_m)]
    return alone((9, 0), walls)


def test_inside_the_clearance_it_says_so_and_its_speed_falls_with_the_room():
    top_mps = []
    for half_width_m in (0.55, 0.85):
        flight = Watched(corridor(half_width_m), seconds=4)
        assert flight.told_s("inside the clearance")
        assert "collided" not in flight.summary.problems
        top_mps.append(flight.speeds_mps[flight.places.real < 5].max())
    assert 0.1 < top_mps[0] < 0.75
    assert 1.5 * top_mps[0] < top_mps[1] < 1.75


def test_in_a_corridor_that_keeps_the_clearance_but_not_the_margin_it_goes_on():
    flight = Watched(corridor(1.06)).passed()
    assert not flight.told_s("Cannot go on")


@pytest.mark.parametrize("jump_deg", [25, -25])
def test_after_a_heading_jump_between_walls_it_keeps_clear(jump_deg):
    jump = {"at_s": 2.5, "vehicle": 1, "kind": "estimator_reset", "yaw_deg": jump_deg}
    flight = Watched(alone((14, 0), [block(-2, 16, 1.5, 1.8), block(-2, 16, -1.8, -1.5)], faults=[jump]), seconds=8)
    assert flight.told_s("heading estimate jumped")
    assert np.abs(flight.places.imag).max() < 0.6
