"""Whole flights without satellites, and between a floor and a ceiling."""

import numpy as np
import pytest

from drivers.data.command import CommandKind
from sitl.stepped.runner import Simulation, fly
from sitl.world.building import Building
from tests.indoors import worlds


class Flown:
    def __init__(self, scenario):
        flight = fly(scenario)
        rows, building = flight.truth.of(1), Building(scenario)
        self.summary, self.told = flight.summary, " | ".join(event["text"] for event in flight.summary.events)
        self.places, self.heights_m = rows["north_m"] + 1j * rows["east_m"], rows["height_m"]
        self.above_floor_m = self.heights_m - building.floor_m(self.places)
        self.below_ceiling_m = building.ceiling_m(self.places) - self.heights_m
        self.fastest_climb_mps = np.abs(np.diff(self.heights_m) / np.diff(rows["t_s"])).max()


@pytest.mark.parametrize("scenario", [worlds.corridor(time_limit_s=13), worlds.open_air(time_limit_s=13)])
def test_it_turns_back_before_it_would_have_no_position(scenario):
    flown = Flown(scenario)
    assert "too little to hold the position" in flown.told
    assert "gives no position" not in flown.told and "as the vehicle moves" not in flown.told
    assert 5 < abs(flown.places[-1]) < np.abs(flown.places).max() - 1


def test_satellites_beyond_a_roof_let_it_fly_on_into_open_air():
    flown = Flown(worlds.without_satellites(worlds.open_air(time_limit_s=30), worlds.box(-9, -9, 5, 9)))
    assert flown.summary.passed, flown.summary.line()
    assert "too little" not in flown.told


def test_it_keeps_its_least_height_over_rising_ground():
    flown = Flown(worlds.slope())
    assert flown.summary.passed, flown.summary.line()
    assert flown.above_floor_m.min() > 0.95


def test_it_follows_the_terrain():
    flown = Flown(worlds.slope({"follow_terrain": True}))
    assert flown.summary.passed, flown.summary.line()
    assert np.abs(flown.above_floor_m - 2).max() < 0.25


def test_it_passes_under_a_falling_ceiling():
    flown = Flown(worlds.falling_ceiling())
    assert flown.summary.passed, flown.summary.line()
    assert flown.below_ceiling_m.min() > 0.65


def test_it_turns_back_where_the_ceiling_leaves_no_room():
    flown = Flown(worlds.falling_ceiling(obstacles=worlds.walls(-3, -3, 70, 3), lowest_m=1.2, time_limit_s=25))
    assert "Cannot go on" in flown.told
    assert flown.below_ceiling_m.min() > 0.55 and flown.above_floor_m.min() > 0.85


def test_a_passing_table_moves_nothing():
    flown = Flown(worlds.table())
    assert flown.above_floor_m.min() < 0.8
    assert np.ptp(flown.heights_m) < 0.05


@pytest.mark.parametrize("kind", ["rangefinder_stuck", "rangefinder_silent"])
def test_a_rangefinder_that_fails_on_a_slope_causes_no_lunge_and_is_reported(kind):
    fault = {"at_s": 8, "vehicle": 1, "kind": kind, "for_s": 5}
    flown = Flown(worlds.slope({"follow_terrain": True}, faults=[fault], time_limit_s=18))
    assert "A rangefinder has failed" in flown.told
    assert flown.fastest_climb_mps < 0.75
    assert flown.above_floor_m.min() > 1.0 and flown.above_floor_m.max() < 2.25


@pytest.mark.parametrize(("goal_height_m", "range_m", "ends_at_m"), [(3.2, 8, 3.2), (6, 8, 3.5), (6, 2, 3.5)])
def test_a_goal_at_another_height_is_flown_as_high_as_the_ceiling_allows(goal_height_m, range_m, ends_at_m):
    vehicle = {"goal": [2, 0], "goal_height_m": goal_height_m, "rangefinders": {"up_m": range_m}}
    ceilings = [{"polygon": worlds.box(-20, -20, 20, 20), "height_m": 4.2}]
    flown = Flown(worlds.world(vehicle, ceilings=ceilings, altitude_m=1.5, time_limit_s=15))
    assert flown.heights_m[-1] == pytest.approx(ends_at_m, abs=0.2)
    assert flown.below_ceiling_m.min() > 0.45
    assert flown.summary.passed == (goal_height_m == ends_at_m)
    assert abs(flown.places[-1] - 2) < 0.3


def test_without_rangefinders_the_same_ceiling_is_hit():
    ceilings = [{"polygon": worlds.box(-20, -20, 20, 20), "height_m": 4.2}]
    scenario = worlds.world({"goal": [2, 0], "goal_height_m": 6}, ceilings=ceilings, time_limit_s=5)
    assert Flown(scenario).summary.outcome == "collided"


def test_a_goal_that_is_given_over_and_over_does_not_lead_it_past_the_edge():
    simulation = Simulation(worlds.corridor())
    aircraft = simulation.fleet[0]
    while simulation.time_s < 16:
        simulation.step()
        if not aircraft._orders:
            aircraft._orders.append((simulation.time_s + 0.2, CommandKind.GOTO))
        assert simulation.time_s < 0 or not aircraft.odometry.lost


def test_it_passes_a_strip_with_only_one_wall_in_range_by_a_way_nearer_to_the_columns():
    columns = [{"circle": [north_m, 9.5], "radius_m": 1.5} for north_m in (-1, 18)]
    scenario = worlds.world({"goal": [18, 0]}, obstacles=[{"polygon": worlds.box(-30, -4.3, 60, -4)}, *columns])
    flown = Flown(worlds.without_satellites(scenario))
    assert "too little to hold the position" in flown.told
    assert flown.summary.passed, flown.summary.line()
