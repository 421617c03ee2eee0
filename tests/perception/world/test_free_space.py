"""Which space counts as seen to be free.

The vehicle's radius is 0.35 m and its clearance 1 m. A range of 12.8 m makes the cells 0.2 m wide.
"""

import math

import numpy as np
import pytest

from companion.perception.world.free_space import FreeSpace
from tests.perception.world.sweeps import at, points, sector, sweep, tilted

RAY_M = np.arange(1, 70) * 0.2


def after(*sweeps):
    free = FreeSpace(12.8, 0.35, 1.0)
    for each in sweeps:
        free.update(each)
    return free


def free_to_m(free, direction=1, origin=0j):
    """The middle of the last free cell along an axis."""
    return round(RAY_M[free.holds(origin + direction * RAY_M)].max(initial=0), 1)


def looked_to_m(free):
    return round(RAY_M[free.looked_ago_s(RAY_M + 0j) == 0].max(initial=0), 1)


def leaning(slope, towards_deg=0.0, **scan):
    """After a lean that has lasted for 100 s."""
    return after(sweep(100.0, slope=tilted(slope, towards_deg), **scan))


def test_nothing_is_free_before_the_first_scan_or_after_clearing():
    cleared = after(sweep())
    cleared.clear()
    for free in (after(), cleared):
        assert free.free_ago_s(points(0, 1)).tolist() == free.looked_ago_s(points(0, 1)).tolist() == [math.inf] * 2


@pytest.mark.parametrize("direction", [1, -1, 1j, -1j])
def test_free_space_ends_65_cm_short_of_the_reach_so_that_the_clearance_is_kept_from_what_lies_beyond(direction):
    assert free_to_m(after(sweep(reach_m=8.0)), direction) == 7.2
    assert free_to_m(after(sweep(reach_m=12.8)), direction) == 12.0


@pytest.mark.parametrize("bearing_deg", [0, 37, 90, 180, -110])
def test_nothing_is_free_behind_a_hit_or_in_a_blind_sector(bearing_deg):
    shadowed = after(sweep(nearest_m=sector(bearing_deg - 10, bearing_deg + 10, 4.0)))
    blind = after(sweep(reach_m=sector(bearing_deg - 10, bearing_deg + 10, 0.0, 12.0)))
    places = points(at(3.8, bearing_deg), *(at(8, bearing_deg + off_deg) for off_deg in (-11.5, -8.5, 8.5, 11.5)))
    assert shadowed.holds(places).tolist() == [True, True, False, False, True]
    assert blind.holds(places).tolist() == [False, True, False, False, True]
    assert shadowed.looked_ago_s(points(at(4.2, bearing_deg)))[0] == math.inf


@pytest.mark.parametrize("direction", [1, -1, 1j, -1j])
def test_a_place_belongs_to_the_nearest_cell(direction):
    assert after(sweep(nearest_m=4.1)).holds(direction * points(4.09, 4.11)).tolist() == [True, False]


def test_space_stays_free_for_3_s():
    free = after(sweep(10.0), sweep(12.99, reach_m=0.0))
    assert free.holds(points(5))[0]
    assert (free.free_ago_s(points(5))[0], free.looked_ago_s(points(5))[0]) == pytest.approx((2.99, 2.99))
    free.update(sweep(13.0, reach_m=0.0))
    assert not free.holds(points(5))[0]


def test_a_clock_that_steps_back_forgets_all_and_one_that_stands_still_does_not():
    assert free_to_m(after(sweep(10.0), sweep(9.9, reach_m=0.0))) == 0
    assert free_to_m(after(sweep(10.0), sweep(10.0, reach_m=0.0))) == 11.2


def test_a_rising_beam_frees_space_only_until_it_is_10_cm_above_the_lidar():
    free = after(sweep(slope=tilted(0.025)))  # that is at 4 m
    assert (free_to_m(free), looked_to_m(free)) == (3.2, 11.2)


def test_a_beam_below_the_vehicle_frees_all_that_it_reaches():
    assert free_to_m(after(sweep(slope=tilted(0.2))), -1) == 11.2


def test_looking_over_a_place_does_not_keep_it_free():
    free = after(sweep(0.0), sweep(3.1, slope=0.1))
    assert (free.holds(points(5))[0], looked_to_m(free)) == (False, 11.2)


@pytest.mark.parametrize("direction", [1, -1, 1j, -1j, 0.6 - 0.8j])
def test_what_was_seen_stays_in_its_place_while_the_grid_moves_with_the_vehicle(direction):
    free, around = after(), (np.arange(-20, 21)[:, None] + 1j * np.arange(-20, 21)).ravel() * 0.2
    for step in range(12):
        here = complex(np.round(direction * 35 * step)) * 0.2
        free.update(sweep(step * 4.0, here, nearest_m=2.1))
        free.update(sweep(step * 4.0 + 1, here + direction * 7, reach_m=0.0))
        assert (free.holds(here + around) == (np.abs(around) < 2.1)).all()


@pytest.mark.parametrize("direction", [1, -1, 1j, -1j])
def test_places_off_the_grid_are_never_free(direction):
    free = after()
    for step in range(60, 70):  # a cell at a time, to where the grid must move
        free.update(sweep(0.0, 0j if step == 60 else direction * step * 0.2, reach_m=20.0))
        assert not free.holds(direction * (step * 0.2 + points(13.1, 30, 1e6, -100, -1e6))).any()


def test_after_a_jump_of_a_kilometre_only_the_new_scan_counts():
    free = after(sweep(0.0), sweep(0.1, 1000 - 1000j, nearest_m=2.1))
    assert free_to_m(free, origin=1000 - 1000j) == 2.0
    assert free.free_ago_s(points(0))[0] == free.looked_ago_s(points(0))[0] == math.inf


@pytest.mark.parametrize(("towards_deg", "direction"), [(0, 1), (90, 1j), (180, -1), (-90, -1j)])
def test_from_rest_a_leaning_vehicle_may_hop_2_m_into_space_that_it_has_only_looked_over(towards_deg, direction):
    assert free_to_m(leaning(0.2, towards_deg, speed_mps=0.24), direction) == 2.2  # its body, and the hop
    assert free_to_m(leaning(0.2, towards_deg, speed_mps=0.26), direction) == 0


def test_the_hop_never_leads_past_a_hit_or_into_a_blind_sector():
    assert free_to_m(leaning(0.2, speed_mps=0.0, nearest_m=1.5)) == 1.4
    assert free_to_m(leaning(0.2, speed_mps=0.0, reach_m=sector(-20, 20, 0.0, 12.0))) == 0


def test_there_is_no_hop_where_the_vehicle_sees_its_level_for_a_metre_beyond_the_clearance():
    assert free_to_m(leaning(0.049, speed_mps=0.0)) == 1.2
    assert free_to_m(leaning(0.051, speed_mps=0.0)) == 2.2


def test_a_lean_must_last_to_allow_a_hop():
    # A slope of 0.1 counts once its mean over 3 s has reached 0.05, which takes 2.1 s.
    free = after(sweep(50.0, reach_m=0.0))
    for step in range(1, 23):
        free.update(sweep(50 + step / 10, slope=tilted(0.1), speed_mps=0.0))
        assert free_to_m(free) == (0.2 if step < 21 else 2.2), step


def test_while_the_lean_lasts_room_for_the_next_hop_is_kept_in_hand():
    free = leaning(0.2, reach_m=0.0)
    free.update(sweep(100.1, reach_m=8.0))
    assert (free_to_m(free), free_to_m(free, -1)) == (5.2, 7.2)


@pytest.mark.parametrize(("from_deg", "slope"), [(177, -1e6), (-3, 1e6)])
def test_a_few_bins_with_no_usable_slope_are_not_taken_for_a_lean(from_deg, slope):
    free = after(sweep(100.0, slope=sector(from_deg, from_deg + 6, slope, 0.0), reach_m=0.0))
    free.update(sweep(100.1, slope=0.2, speed_mps=0.0))
    assert free_to_m(free) == 0.2


@pytest.mark.parametrize(
    ("downs_m", "kept"),
    [((-3.5,), True), ((-3.49,), False), ((-3.7, -3.4), False), ((-5.0,), True), ((-4.3, -3.7), False)],
)
def test_all_is_forgotten_more_than_half_a_metre_below_the_highest_scan(downs_m, kept):
    free = after(sweep(down_m=-4.0), *(sweep(0.1, down_m=down_m, reach_m=0.0) for down_m in downs_m))
    assert free.holds(points(5))[0] == kept


def test_what_is_seen_from_the_lower_level_is_kept():
    assert free_to_m(after(sweep(down_m=-4.0), sweep(0.1, down_m=-3.4), sweep(0.2, down_m=-3.0, reach_m=0.0))) == 11.2


@pytest.mark.parametrize("direction", [1, -1])
def test_a_clock_that_steps_back_makes_up_no_lean(direction):
    free = after(sweep(1000.0), sweep(1.0, slope=tilted(0.01), reach_m=0.0), sweep(1.1, slope=0.3, speed_mps=0.0))
    assert free_to_m(free, direction) == 0.2  # its body, and no hop


@pytest.mark.parametrize("direction", [1, -1, 1j, -1j])
def test_after_clearing_no_lean_allows_a_hop_in_any_direction(direction):
    free = leaning(0.2)
    free.clear()
    free.update(sweep(100.1, slope=0.2, speed_mps=0.0))
    assert free_to_m(free, direction) == 0.2


def test_a_leaning_vehicle_looks_over_the_ways_that_its_scan_rises_by_over_10_cm_in_2_m():
    directions = points(*(at(1, 90 + off_deg) for off_deg in (0, 59, -59, 61, -61, 180)))
    assert leaning(0.1, towards_deg=90).looks_over(directions).tolist() == [True] * 3 + [False] * 3


@pytest.mark.parametrize("first_s", [0.0, 1e7])
def test_ages_stay_right_over_a_long_flight(first_s):
    free, shadow = after(), sector(-20, 20, 2.0)
    for time_s in first_s + 3.3 * np.arange(420):
        free.update(sweep(time_s))
        free.update(sweep(time_s + 2.9, nearest_m=shadow))
        assert free.holds(points(5))[0] and free.free_ago_s(points(5))[0] == pytest.approx(2.9, abs=0.011)
        free.update(sweep(time_s + 3.1, nearest_m=shadow))
        assert free.holds(points(5, -5, 20)).tolist() == [False, True, False]


@pytest.mark.parametrize("pause_s", [290, 310, 655.36, 1e5])
def test_nothing_is_taken_for_recent_after_a_long_pause(pause_s):
    free = after(sweep(400.0), sweep(400 + pause_s, nearest_m=sector(-20, 20, 2.0)))
    assert free.holds(points(5, -5)).tolist() == [False, True]
    assert free.looked_ago_s(points(5))[0] > 280
