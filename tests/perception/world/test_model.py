"""What the world model answers for one place: free, occupied or unknown, at what height, and how long ago."""

import math
from dataclasses import replace

import numpy as np
import pytest

from companion.perception.world.model import Occupancy, WorldModel
from tests.perception.rig import Rig, config, wall
from tests.perception.world.sweeps import points, sweep, tilted

FREE, OCCUPIED, UNKNOWN = Occupancy.FREE, Occupancy.OCCUPIED, Occupancy.UNKNOWN
CONFIG = config()


def show(model, scan, still=(), doubtful=(), movers=(), width_m=1.0):
    model.begin(scan)
    model.update(
        scan, points(*still), np.ones(len(still), int), np.full(len(still), width_m), movers, points(*doubtful)
    )
    return model


def after(scan, **seen):
    return show(WorldModel(CONFIG), scan, **seen)


def test_a_place_that_was_never_seen_is_unknown():
    assert WorldModel(CONFIG).at(1) == (UNKNOWN, math.inf, None)
    assert after(sweep(nearest_m=4.0)).at(5) == (UNKNOWN, math.inf, None)


def test_a_place_is_free_up_to_10_cm_above_the_lidar_for_3_s():
    model = show(after(sweep(10.0)), sweep(12.5, reach_m=0.0))
    assert model.at(5) == (FREE, 2.5, pytest.approx(-3.1))
    assert show(model, sweep(13.0, reach_m=0.0)).at(5) == (UNKNOWN, 3.0, None)


def test_a_place_that_was_only_looked_over_is_unknown():
    assert after(sweep(slope=0.1)).at(5).occupancy == UNKNOWN


def test_a_place_within_15_cm_of_a_hit_is_occupied_even_if_it_was_lately_free():
    model = show(after(sweep(10.0)), sweep(10.5, slope=0.04), still=[8j, 5])
    show(model, sweep(12.0, reach_m=0.0))
    assert model.at(5.14) == (OCCUPIED, 1.5, pytest.approx(-3.2))
    assert model.at(5.16).occupancy == FREE


def test_a_place_within_15_cm_of_a_doubtful_hit_is_unknown_and_never_free():
    model = after(sweep(), doubtful=[5, 8j])
    assert [model.at(place).occupancy for place in (5, 5.14, 5.16)] == [UNKNOWN, UNKNOWN, FREE]
    assert len(model.occupied) == 0


def test_a_hit_that_was_left_far_behind_is_remembered_but_is_not_for_the_guard():
    model = show(after(sweep(0.0), still=[5]), sweep(60.0, 100), still=[105])
    assert model.at(5) == (OCCUPIED, 60.0, -3.0)
    assert (model.occupied.tolist(), set(model.remembered().tolist())) == ([105], {5, 105})


def test_hits_settle_unless_their_track_turns_out_to_move():
    assert after(sweep(), still=[5]).settled(2.5).tolist() == [5]
    assert show(after(sweep(), still=[5]), sweep(0.1), movers={1}).settled(2.5).tolist() == []


@pytest.mark.parametrize("sign", [1, -1])
def test_all_is_forgotten_one_and_a_half_metres_higher_or_lower(sign):
    model = after(sweep(), still=[5], doubtful=[3j])
    model.begin(sweep(0.1, down_m=-3 + sign * 1.5))
    assert (model.at(5).occupancy, len(model.doubtful)) == (OCCUPIED, 1)
    model.begin(sweep(0.2, down_m=-3 + sign * 1.51))
    assert (model.at(5).occupancy, model.at(2).occupancy, len(model.doubtful)) == (UNKNOWN, UNKNOWN, 0)


@pytest.mark.parametrize(("mover_mps", "occupancy"), [(0.0, OCCUPIED), (0.1, FREE)])
def test_beams_below_a_narrow_thing_clear_it_only_where_things_may_move(mover_mps, occupancy):
    model = show(WorldModel(config(limits={"max_obstacle_speed_mps": mover_mps})), sweep(slope=0.08), still=[5])
    for step in range(1, 10):
        show(model, sweep(step / 10))
    assert model.at(5).occupancy == occupancy


def test_with_a_simulated_lidar_a_wall_is_occupied_with_free_space_before_it_and_unknown_space_behind():
    world = Rig([wall((5, 4), (5, -4))]).run(0.5)[-1].world
    places = (3, 5, 7, -11, -11.7)
    assert [world.at(place).occupancy for place in places] == [FREE, OCCUPIED, UNKNOWN, FREE, UNKNOWN]


def test_space_seen_from_higher_up_is_not_free_after_a_descent():
    model = after(sweep(10.0, down_m=-4.0))
    show(model, sweep(11.4, down_m=-2.6, slope=tilted(0.3)))  # 1.4 m lower, and passing 1.5 m over the place
    assert model.at(5).occupancy == UNKNOWN


def test_forgetting_the_old_drops_near_and_far_hits_by_when_they_were_last_hit():
    model = after(sweep(10.0, reach_m=0.0), still=[5, 6, -14, -15])
    show(model, sweep(12.0, reach_m=0.0), still=[6, -15])
    show(model, sweep(20.0, 8, reach_m=0.0))
    model.forget_old(10.0)
    assert set(model.remembered().tolist()) == {5, 6, -14, -15}
    model.forget_old(9.9)
    assert [model.at(place).occupancy for place in (5, 6, -14, -15)] == [UNKNOWN, OCCUPIED, UNKNOWN, OCCUPIED]


@pytest.mark.parametrize(("width_m", "age_s", "passes"), [(1.49, 2.4, True), (1.5, 2.4, False), (1.49, 2.5, False)])
def test_a_thing_under_150_cm_wide_may_be_passing_until_it_was_seen_to_stand_for_two_and_a_half_seconds(
    width_m, age_s, passes
):
    model = after(sweep(10.0), still=[5], width_m=width_m)
    show(model, sweep(10 + age_s), still=[5], width_m=width_m)
    assert [each.tolist() for each in model.lasting_and_passing()] == ([[], [5]] if passes else [[5], []])


def test_a_narrow_thing_that_was_seen_only_briefly_stays_passing_however_long_ago_and_far_away():
    model = show(after(sweep(), still=[5]), sweep(60.0, 100), still=[105], width_m=2.0)
    assert [each.tolist() for each in model.lasting_and_passing()] == [[105], [5]]


def test_all_hits_are_lasting_where_nothing_moves():
    model = show(WorldModel(config(limits={"max_obstacle_speed_mps": 0.0})), sweep(), still=[5])
    assert [each.tolist() for each in model.lasting_and_passing()] == [[5], []]


@pytest.mark.parametrize(("width_m", "stood_s", "walls"), [(4.01, 1.5, [5]), (4.0, 1.5, []), (4.01, 1.4, [])])
def test_walls_are_over_4_m_wide_and_were_seen_to_stand_for_one_and_a_half_seconds(width_m, stood_s, walls):
    model = show(after(sweep(10.0), still=[5], width_m=width_m), sweep(10 + stood_s), still=[5], width_m=width_m)
    assert show(model, sweep(20.0, reach_m=0.0)).walls().tolist() == walls


def test_a_model_that_has_had_no_scan_knows_of_no_obstacle():
    model = WorldModel(CONFIG)
    model.forget_old(10.0)
    assert [each.tolist() for each in (*model.lasting_and_passing(), model.walls())] == [[], [], []]


def test_old_hits_within_a_given_distance_of_the_vehicle_can_be_spared():
    model = show(after(sweep(0.0, 30), still=[30.5, 35, 35.25]), sweep(20.0, 30, reach_m=0.0))
    model.forget_old(10.0, beyond_m=5.0)
    assert set(model.remembered().tolist()) == {30.5, 35}
    model.forget_old(10.0)
    assert model.remembered().tolist() == []


@pytest.mark.parametrize(("doubt_rad", "age_s", "left"), [(0.061, 0.6, []), (0.061, 0.5, [5]), (0.06, 0.6, [5])])
def test_while_the_heading_is_in_doubt_by_over_60_mrad_hits_are_kept_for_half_a_second(doubt_rad, age_s, left):
    blind = replace(sweep(10 + age_s, reach_m=0.0), heading_doubt_rad=doubt_rad)
    assert show(after(sweep(10.0), still=[5]), blind).remembered().tolist() == left


def test_an_obstacle_that_is_forgotten_while_the_heading_settles_is_not_free():
    model = show(after(sweep(10.0)), sweep(10.1, nearest_m=5.0), still=[5])
    assert model.at(5).occupancy == OCCUPIED
    show(model, replace(sweep(10.7, reach_m=0.0), heading_doubt_rad=0.1))
    assert model.at(5).occupancy != FREE
