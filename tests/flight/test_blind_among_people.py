"""Faults that stop the vehicle where someone is about to walk."""

import pytest

from tests.flight.watched import Watched, alone, campaign_flight, walker


@pytest.mark.parametrize("world", [("crowd", 601, 0), ("crowd", 601, 5), ("corners", 602, 40)])
def test_a_lidar_that_falls_silent_on_a_pavement_or_at_a_corner_costs_no_clearance(world):
    assert Watched(campaign_flight(*world), seconds=14).summary.clearance_share > 0.9


def test_a_blind_vehicle_does_not_move_aside_towards_someone_who_had_just_come_into_view():
    assert Watched(campaign_flight("crowd", 711, 13), seconds=19).summary.clearance_share > 0.9


def test_a_hovering_vehicle_lets_a_walker_pass_and_then_comes_back():
    fault = {"at_s": 1, "vehicle": 1, "kind": "lidar_silent", "for_s": 5}
    flight = Watched(alone((0, 0), [walker((8, 0), (-1.3, 0))], faults=[fault]), seconds=15)
    assert flight.summary.clearance_share > 1
    assert abs(flight.place_at(5.5).imag) > 1.5 and abs(flight.places[-1]) < 0.5
