"""Flights among things that the lidar hits seldom, or late."""

import pytest

from tests.flight.watched import Watched, alone, block, walker


@pytest.mark.parametrize("wind_mps", [6, 8])
def test_a_low_wall_is_gone_round_though_a_tailwind_tilts_the_beams_over_it(wind_mps):
    low_wall = block(6, 6.3, -3, 3, heights_m=(0, 3.15))  # the flight is at 3 m
    made = alone((10, 0), [low_wall], wind={"mean_mps": (wind_mps, 0)}, limits={"max_wind_mps": wind_mps})
    assert not Watched(made).passed().told_s("Evading")


@pytest.mark.parametrize("beams", [240, 300])
def test_a_pole_of_2_cm_is_cleared_with_a_coarse_lidar(beams):
    Watched(alone((13, 0), [{"circle": (7.3, 0.05), "radius_m": 0.01}], lidar={"beams": beams})).passed()


def test_an_oncoming_walker_is_cleared_though_a_headwind_tilts_the_beams_into_the_ground():
    world = {"altitude_m": 1.0, "wind": {"mean_mps": (-6, 0)}, "limits": {"max_wind_mps": 6}}
    flight = Watched(alone((7, 0), [walker((13, 0.1), (-1.5, 0))], **world)).passed()
    assert flight.summary.limited_by["sight"] > 0
