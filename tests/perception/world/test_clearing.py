"""What clears a remembered hit, and what must not. The hit lies 5 m north, and scans come ten times a second."""

import math

import numpy as np
import pytest

from companion.perception.world.obstacles import ObstacleMap
from tests.perception.world.sweeps import points, sector, sweep

NEVER = math.inf
WALL_BEHIND_M = 9.0


def add(found, scan, *hits, width_m=3.0, owner=1, movers=()):
    found.update(scan, points(*hits), np.full(len(hits), owner), np.full(len(hits), width_m), movers)
    return found


def hit_at(above_m=0.0, width_m=3.0, things_move=True):
    return add(ObstacleMap(12.0, things_move), sweep(slope=above_m / 5), 5, width_m=width_m)


def scans_to_clear(found, above_m=0.0, nearest_m=WALL_BEHIND_M, most=70, **scan):
    """With beams that pass the place `above_m` above the lidar."""
    for count in range(1, most + 1):
        add(found, sweep(count / 10, nearest_m=nearest_m, slope=above_m / 5, **scan))
        if len(found.near.points) == 0:
            return count
    return NEVER


def test_three_returns_from_behind_a_hit_clear_it_and_so_do_six_beams_with_no_return():
    assert scans_to_clear(hit_at()) == 3
    assert scans_to_clear(hit_at(), nearest_m=math.inf) == 6


def test_the_misses_must_come_in_a_row():
    for hits in ([], [5]):  # hidden for one scan, or hit again
        found = hit_at()
        assert scans_to_clear(found, most=2) == NEVER
        add(found, sweep(0.3, nearest_m=5.0), *hits)
        assert scans_to_clear(found) == 3


@pytest.mark.parametrize("scan", [{"nearest_m": 3.0}, {"nearest_m": 5.17}, {"reach_m": 4.0}, {"reach_m": 0.0}])
def test_a_fresh_hit_is_kept_while_no_beam_gets_well_past_it(scan):
    assert scans_to_clear(hit_at(), most=20, **scan) == NEVER


@pytest.mark.parametrize(("nearest_m", "scans"), [(3.0, NEVER), (5.02, NEVER), (5.04, 20 + 3)])
def test_a_hit_that_is_over_2_s_old_is_cleared_by_beams_that_get_3_cm_past_it(nearest_m, scans):
    assert scans_to_clear(hit_at(), nearest_m=nearest_m) == scans


def test_a_hit_grows_old_from_when_its_cell_was_last_hit():
    found = add(hit_at(), sweep(1.0), 5)
    assert scans_to_clear(found, nearest_m=5.04) == 30 + 3


def test_a_beam_clears_only_the_hits_on_its_own_bearing():
    found = add(hit_at(), sweep(), 5j, -5)
    scans_to_clear(found, nearest_m=sector(80, 100, 5.18, 5.0), most=3)
    assert set(found.near.points.tolist()) == {5, -5}


@pytest.mark.parametrize("width_m", [0.3, 3.0])
@pytest.mark.parametrize(("hit_m", "beam_m"), [(0.0, 0.11), (-0.3, 0.11), (-1.0, 0.5), (0.3, 0.31), (1.0, 1.5)])
def test_a_beam_that_rises_over_a_low_wall_clears_nothing(hit_m, beam_m, width_m):
    assert scans_to_clear(hit_at(hit_m, width_m), beam_m) == NEVER


def test_a_beam_up_to_10_cm_above_the_lidar_counts_as_level():
    assert scans_to_clear(hit_at(), 0.09) == 3


@pytest.mark.parametrize(("hit_m", "beam_m"), [(0.49, 0.0), (0.0, -0.21), (-0.49, 0.0)])
def test_a_wide_thing_in_the_way_outlasts_6_s_of_beams_that_pass_below_it_or_level_above_it(hit_m, beam_m):
    assert scans_to_clear(hit_at(hit_m), beam_m) in (60, 61)  # sixty tenths may round to just under 6


def test_heights_within_5_cm_plus_3_cm_for_each_metre_of_range_are_the_same():
    assert scans_to_clear(hit_at(), -0.19) == 3


@pytest.mark.parametrize("hit_m", [0.51, -0.51])
def test_a_hit_more_than_half_a_metre_above_or_below_is_cleared_by_level_beams(hit_m):
    assert scans_to_clear(hit_at(hit_m)) == 3


def test_only_what_is_under_150_cm_wide_may_have_walked_away_and_only_where_things_move():
    assert scans_to_clear(hit_at(0.4, width_m=1.49)) == 3
    assert scans_to_clear(hit_at(0.4, width_m=1.5), most=50) == NEVER
    assert scans_to_clear(hit_at(0.4, width_m=0.3, things_move=False), most=50) == NEVER


def test_the_height_of_a_hit_stays_the_same_when_the_vehicle_climbs():
    assert scans_to_clear(hit_at(), down_m=-3.4, most=50) == NEVER
    assert scans_to_clear(hit_at(), -0.4, down_m=-3.4) == 3


@pytest.mark.parametrize(("width_m", "scans"), [(0.0, 8), (0.02, 8), (0.04, 4), (0.1, 3)])
def test_a_thin_pole_is_kept_until_three_beams_should_have_struck_it(width_m, scans):
    # The beams are 5 cm apart there, and nothing is taken to be thinner than 2 cm.
    assert scans_to_clear(hit_at(width_m=width_m)) == scans


def test_a_thin_pole_that_is_struck_every_seventh_scan_is_never_lost():
    found = hit_at(width_m=0.02)
    for _ in range(5):
        assert scans_to_clear(found, most=6) == NEVER
        add(found, sweep(nearest_m=5.0), 5, width_m=0.02)


@pytest.mark.parametrize(("age_s", "left"), [(2.4, {5j}), (2.5, {5, 5j, -5})])
def test_a_track_that_starts_to_move_takes_away_only_its_own_hits_of_the_last_two_and_a_half_seconds(age_s, left):
    found = ObstacleMap(12.0, True)
    found.update(sweep(10.0), points(5, 5j, -5), np.array([7, 8, 9]), np.ones(3), ())
    add(found, sweep(10 + age_s, reach_m=0.0), movers={7, 9})
    assert set(found.near.points.tolist()) == left


def test_a_hit_settles_two_and_a_half_seconds_after_its_cell_was_first_hit():
    found = add(ObstacleMap(12.0, True), sweep(10.0), 5)
    add(found, sweep(12.0), 5.01, 3j)
    assert found.settled(12.4).tolist() == []
    assert found.settled(12.5).tolist() == [5.01]
