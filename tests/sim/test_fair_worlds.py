"""Buildings, forests, blind corners and people: each is fair, and is what its name says."""

import math
from functools import cache
from random import Random

import numpy as np
import pytest

from companion.planning.limits import nominal_bounds
from sitl.generators.floor_plan import draw_floor_plan
from sitl.generators.indoors import OFFICES
from sitl.generators.layout import Layout, world_of
from sitl.generators.worlds import generate
from sitl.scenario import Scenario
from sitl.world.geometry import Track, World, as_places


@cache
def world(kind, index, max_speed_mps=None):
    return Scenario.model_validate(generate(kind, 5, index, max_speed_mps=max_speed_mps))


def still_and_walkers(case):
    still = World([each for each in case.obstacles if not each.track])
    return still, [Track(each.track, each.radius_m) for each in case.obstacles if each.track]


def room_m(still, places_m):
    return still.clearance_m(0.0, np.c_[places_m.real, places_m.imag]).min()


@pytest.mark.parametrize(("kind", "index"), [("corners", 0), ("corners", 1), ("people", 0), ("people", 1)])
def test_walkers_are_always_there_keep_the_speed_limit_and_touch_nothing(kind, index):
    case = world(kind, index)
    (vehicle,), (still, walkers) = case.vehicles, still_and_walkers(case)
    assert len(walkers) >= 3
    for walker in walkers:
        assert walker.first_s <= -5 and walker.last_s >= case.time_limit_s
        speeds_mps = np.abs(np.diff(walker.places_m)) / np.diff(walker.times_s)
        assert 0.5 < speeds_mps.max() <= vehicle.limits.max_obstacle_speed_mps + 1e-9
        way_m = walker.at(np.arange(walker.first_s, walker.times_s[-2] + 1, 0.25))
        assert room_m(still, way_m) > walker.radius_m
        nearest_m = np.abs(way_m[:, None] - as_places([vehicle.start, vehicle.goal])).min() - walker.radius_m
        assert nearest_m > vehicle.limits.clearance_m + 0.75


@pytest.mark.parametrize(("kind", "speed_mps"), [("buildings", None), ("forests", None), ("corners", 0.2)])
def test_the_aircraft_can_reach_its_top_speed_and_has_time_to_spare(kind, speed_mps):
    case = world(kind, 0, speed_mps)
    cruise_mps = nominal_bounds(case.config_for(case.vehicles[0])).cruise_speed_mps
    assert cruise_mps == case.vehicles[0].limits.max_speed_mps
    assert case.time_limit_s > 3 * case.notes["shortest_m"] / cruise_mps


@pytest.mark.parametrize("index", [0, 1])
def test_at_a_blind_corner_the_walker_is_hidden_until_near_the_way_and_then_crosses_it(index):
    case = world("corners", index)
    (still, walkers), goal = still_and_walkers(case), complex(*case.vehicles[0].goal)
    ahead = goal / abs(goal)
    assert room_m(still, np.linspace(0, goal, 300)) > case.vehicles[0].limits.clearance_m + 0.35
    for walker in walkers:
        first, last = walker.places_m[[0, -1]] / ahead
        assert first.imag * last.imag < 0
        vehicle, near_the_way = (first.real - 4) * ahead, complex(first.real, math.copysign(4.5, first.imag)) * ahead
        assert room_m(still, np.linspace(vehicle, near_the_way, 300)) == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_floor_plan_joins_all_its_rooms_by_doors_of_their_width_and_has_dead_ends(seed):
    plan, layout = draw_floor_plan(Random(seed), OFFICES), Layout({}, turn_rad=0.0)
    reached = {plan.start}
    for _ in plan.cells:
        reached |= {other for cell in reached for other in plan.exits(cell)}
    assert reached == set(plan.cells)
    assert sum(len(plan.exits(cell)) == 1 for cell in reached - {plan.start, plan.goal}) >= 2
    plan.add_walls_to(layout)
    doors = [each for each in plan.openings.values() if each.width_m < math.inf]
    to_jambs_m = world_of(layout.still).clearance_m(0.0, [(each.centre.real, each.centre.imag) for each in doors])
    assert 2 * to_jambs_m == pytest.approx([each.width_m for each in doors], abs=0.02)


def test_a_building_has_no_wind_or_movers_and_a_forest_has_trunks_in_the_way():
    building, forest = world("buildings", 0, None), world("forests", 0, None)
    assert not any(building.wind.mean_mps) and not still_and_walkers(building)[1]
    way_m = np.linspace(0, complex(*forest.vehicles[0].goal), 500)
    assert room_m(still_and_walkers(forest)[0], way_m) < forest.vehicles[0].limits.clearance_m
    assert max(each.radius_m for each in forest.obstacles) <= 0.2
