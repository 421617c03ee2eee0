"""Flights past places where someone may be hidden."""

import numpy as np
import pytest

from sitl.generators.worlds import generate
from sitl.scenario import Scenario
from tests.flight.watched import Watched, alone, block, campaign_flight, walker

BUILDING = block(-3, 8, 1.5, 7)  # beside the line, and its far corner hides what comes from the east
CORNER = 8 + 1.5j


@pytest.mark.parametrize("steps_out_s", [3.9, 4.4])
def test_a_walker_who_steps_out_from_behind_a_corner_is_cleared(steps_out_s):
    Watched(alone((15, 0), [BUILDING, walker((8.55, 1.5 + 1.4 * steps_out_s), (0, -1.4))])).passed()


def passing_the_corner(**limits):
    """The least distance from it, and the least speed abreast of it."""
    flight = Watched(alone((15, 0), [BUILDING], limits=limits)).passed()
    abreast = (flight.places.real > 4) & (flight.places.real < 9)
    return np.abs(flight.places - CORNER).min(), flight.speeds_mps[abreast].min()


def test_a_blind_corner_is_passed_with_a_berth_or_at_a_lower_speed():
    distance_m, speed_mps = passing_the_corner()
    assert distance_m > 2.2 or speed_mps < 1.3


def test_where_nothing_moves_a_blind_corner_costs_nothing():
    assert passing_the_corner(max_obstacle_speed_mps=0) == pytest.approx((1.5, 2.0), abs=0.08)


def test_it_gets_through_a_crowd_in_which_its_lidar_falls_silent():
    flight = Watched(Scenario.model_validate(generate("crowd", seed=201, index=14, faults=True))).passed()
    assert flight.told_s("No recent lidar scan")


def test_a_planner_that_stalls_before_a_blind_corner_leaves_the_vehicle_short_of_it():
    stall = [{"at_s": 5.0, "vehicle": 1, "kind": "planner_stall", "for_s": 6}]
    flight = Watched(alone((30, 0), [block(-5, 15, 2.5, 20)], faults=stall), seconds=10.5)
    assert flight.speeds_mps[-1] < 0.05
    assert 9 < flight.places[-1].real < 13


@pytest.mark.parametrize("stalls_s", [6.5, 6.8])
def test_a_planner_that_stalls_too_late_for_that_leaves_the_vehicle_beyond_the_corner(stalls_s):
    stall = [{"at_s": stalls_s, "vehicle": 1, "kind": "planner_stall", "for_s": 3}]
    person = walker((12.65, 1.5 * 9.5), (0, -1.5))
    flight = Watched(alone((30, 0), [block(3, 12, 2, 20), person], faults=stall), seconds=11)
    assert flight.nearest_m(person) > 1.0


def test_a_planner_that_stalls_in_a_swerve_still_knows_where_people_cross():
    assert Watched(campaign_flight("corners", 706, 68), seconds=12.5).summary.clearance_share > 0.75


def test_someone_who_comes_from_behind_a_person_that_the_vehicle_follows_is_cleared():
    people = [walker((6.57, 0), (1.28, 0)), walker((19.47, -0.09), (-1.3, 0))]
    flight = Watched(alone((40, 0), people, limits={"clearance_m": 0.8}, errors="typical", seed=25), seconds=9)
    assert flight.nearest_m(people[1]) > 1.1


def chased_to_a_corner(hidden_m):
    """The lidar falls silent as one person catches up from behind, and another is about to cross."""
    people = [walker((-3.2, 0), (1.4, 0)), walker((8, hidden_m + 4), (0, -1))]
    silence = [{"at_s": 4, "vehicle": 1, "kind": "lidar_silent", "for_s": 5}]
    street = [block(-3, 7.5, 4, 12), block(-3, 7.5, -12, -4)]
    flight = Watched(alone((35, 0), [*people, *street], limits={"max_speed_mps": 1.5}, faults=silence), seconds=9)
    return flight, people


def test_a_blind_vehicle_that_leaves_one_person_s_way_does_not_wait_where_another_could_step_out():
    flight, people = chased_to_a_corner(5.0)
    assert min(map(flight.nearest_m, people)) > 0.9


def test_a_blind_vehicle_keeps_away_from_someone_whom_its_last_scans_had_only_begun_to_show():
    flight, _ = chased_to_a_corner(4.4)
    assert flight.places[-1].imag < -1


@pytest.mark.parametrize("world", [(607, 26), (608, 136)])
def test_a_corner_still_counts_while_someone_who_steps_out_covers_it_and_is_not_yet_known_to_move(world):
    assert Watched(campaign_flight("corners", *world), seconds=12.5).summary.clearance_share > 0.75


@pytest.mark.parametrize("silent_s", [2.9, 3.4])
def test_a_blind_vehicle_expects_someone_in_a_corridor_to_follow_its_bend(silent_s):
    bend = [block(-12, 2.4, -2.4, -2), block(2, 2.4, -2.4, 16), block(-12, -2, 2, 2.4), block(-2.4, -2, 2, 16)]
    person = {"track": [[0, -5.6, 0], [4, 0, 0], [12, 0, 11.2]], "radius_m": 0.25}
    silence = [{"at_s": silent_s, "vehicle": 1, "kind": "lidar_silent", "for_s": 8}]
    hovering = alone((0, 3.5), [*bend, person], start=(0, 3.5), limits={"clearance_m": 0.8}, faults=silence)
    assert Watched(hovering, seconds=silent_s + 5).summary.least_clearance_m > 1.0
