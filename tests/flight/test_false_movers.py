"""Flights in still worlds, where things seem to move or are seen in the wrong place."""

import pytest

from sitl.output.summary import stepped_tolerance
from tests.flight.watched import Watched, campaign_flight


def test_trees_are_not_dodged_when_the_heading_jumps_at_speed():
    made = campaign_flight("forests", 715, 87)
    flight = Watched(made, seconds=20)
    assert flight.told_s("heading estimate jumped")
    assert not flight.told_s("Evading")
    assert flight.summary.clearance_share >= stepped_tolerance(made).clearance_share


@pytest.mark.parametrize(("index", "seconds"), [(7, 10), (47, 16)])
def test_after_a_heading_jump_it_does_not_swerve_into_the_tree_that_it_was_passing(index, seconds):
    made = campaign_flight("forests", 716, index)
    assert Watched(made, seconds=seconds).summary.clearance_share >= stepped_tolerance(made).clearance_share


def test_with_a_compass_nine_degrees_off_it_is_not_fast_among_trees_before_it_has_measured_that():
    made = campaign_flight("forests", 912, 213)
    flight = Watched(made, seconds=6)
    assert not flight.told_s("Evading")
    assert flight.summary.clearance_share >= stepped_tolerance(made).clearance_share


def test_a_stalled_plan_ends_clear_of_a_wall_that_seemed_to_move_away():
    made = campaign_flight("buildings", 715, 38)
    flight = Watched(made, seconds=9)
    assert flight.told_s("planner stalled")
    assert flight.summary.clearance_share >= stepped_tolerance(made).clearance_share
