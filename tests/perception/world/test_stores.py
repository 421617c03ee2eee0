"""What the map keeps of each hit, and its near and far stores. The lidar's range is 12 m unless a test sets it."""

import numpy as np
import pytest

from companion.perception.world.obstacles import ObstacleMap
from tests.perception.world.sweeps import points, sector, sweep


def add(found, hits=(), origin=0j, **scan):
    """With a scan that clears nothing."""
    hits = np.array(hits, complex)
    found.update(sweep(origin=origin, reach_m=0.0, **scan), hits, np.ones(len(hits), int), np.ones(len(hits)), ())
    return found


def new_map(range_m=12.0):
    return ObstacleMap(range_m, things_move=True)


def lattice(count, spacing_m):
    """A square round the origin, each point a little off its place so that no two ranges are equal."""
    steps = (np.arange(count) - count // 2 + 0.25) * spacing_m
    return (steps[:, None] + 1j * steps).ravel() + np.random.default_rng(1).uniform(0, 0.01, count * count)


def test_each_15_cm_cell_keeps_its_nearest_hit_exactly():
    found = add(new_map(), [3.14, 3.01, 3.1, 3.16, 3.01 + 0.14j, 3.01 + 0.16j, -3.01, -3.01j])
    assert set(found.near.points.tolist()) == {3.01, 3.16, 3.01 + 0.16j, -3.01, -3.01j}


def test_a_new_hit_replaces_the_old_one_in_its_cell_and_no_other():
    found = add(add(new_map(), [3.01, 4.0, 5.0]), [3.1])
    assert set(add(found, [6.0]).near.points.tolist()) == {3.1, 4.0, 5.0, 6.0}


def test_hits_at_opposite_ends_of_the_longest_range_do_not_share_a_cell():
    line = np.arange(-400, 400) * 0.15 + 0.07
    assert len(add(new_map(60.0), [*line, *(1j * line + 0.2 + 0.15j)]).near.points) == 1599  # the lines cross once


def test_each_hit_keeps_its_own_track_width_range_height_and_times():
    found = add(new_map(), [14], origin=10, time_s=1.0)
    scan = sweep(2.0, 10, slope=sector(80, 100, 0.1, 0.0))
    found.update(scan, points(14, 10 + 6j, 8), np.array([7, 8, 9]), np.array([1.5, 0.6, 0.7]), ())
    hits = found.near.only(found.near.owners.argsort())
    assert hits.points.tolist() == [14, 10 + 6j, 8]
    assert (hits.width_m.tolist(), hits.range_m.tolist()) == ([1.5, 0.6, 0.7], [4, 6, 2])
    assert (hits.born_s.tolist(), hits.hit_s.tolist()) == ([1, 2, 2], [2, 2, 2])
    assert hits.down_m == pytest.approx([-3, -3.6, -3])


@pytest.mark.parametrize(("first_m", "then_m", "kept_m"), [(0.1, 1.0, 0.1), (1.0, 0.1, 0.1), (0.2, -0.8, 0.2)])
def test_a_cell_keeps_the_height_that_was_nearest_to_the_level_of_the_vehicle(first_m, then_m, kept_m):
    found = add(add(new_map(), [5], slope=first_m / 5), [5], slope=then_m / 5)
    assert found.near.down_m == pytest.approx([-3 - kept_m])


def test_hits_more_than_4_m_beyond_the_range_wait_in_the_far_store_and_come_back_with_the_vehicle():
    found = add(add(new_map(), [-5.9, -6.1]), origin=10)
    assert (found.near.points.tolist(), found.far.points.tolist()) == ([-5.9], [-6.1])
    assert found.far.points.tolist() == add(found, origin=8.1).far.points.tolist() == [-6.1]
    add(found, origin=7.9)
    assert (set(found.near.points.tolist()), len(found.far.points)) == ({-5.9, -6.1}, 0)


def test_the_near_store_holds_the_nearest_6000_hits_and_the_rest_are_not_lost():
    hits = lattice(80, 0.3)
    found = add(new_map(20.0), hits)
    assert (len(found.near.points), len(found.far.points)) == (6000, 400)
    assert np.abs(found.near.points).max() < np.abs(found.far.points).min()


def test_the_far_store_holds_24000_hits_untouched():
    found = add(add(new_map(), lattice(160, 0.15)[:24_000]), origin=100)
    assert len(found.far.points) == 24_000


def test_a_full_far_store_is_first_thinned_to_one_hit_in_45_cm_which_opens_no_gap():
    hits = lattice(160, 0.15)[:24_001]
    found = add(add(new_map(), hits), origin=100)
    assert len(found.far.points) == pytest.approx(24_001 / 9, rel=0.06)
    assert np.abs(hits[::97, None] - found.far.points).min(axis=1).max() < 0.64


def test_where_thinning_is_not_enough_the_nearest_18000_stay():
    hits = lattice(160, 0.6)
    found = add(add(new_map(), hits), origin=100)
    assert np.sort(np.abs(found.far.points - 100)).tolist() == np.sort(np.abs(hits - 100))[:18_000].tolist()


def test_clearing_empties_both_stores():
    found = add(add(new_map(), [5]), [105], origin=100)
    found.clear()
    assert (len(found.near.points), len(found.far.points)) == (0, 0)


def test_a_near_store_that_is_exactly_full_keeps_all_when_it_is_sorted_again():
    found = add(add(new_map(), lattice(80, 0.15)[:6000]), origin=3)
    assert (len(found.near.points), len(found.far.points)) == (6000, 0)


def test_a_cell_keeps_the_greatest_width_that_its_obstacle_was_seen_to_have():
    found = add(new_map(), [5])  # 1 m wide
    found.update(sweep(), points(5, 5j), np.array([1, 2]), np.array([0.3, 0.3]), ())
    assert dict(zip(found.near.points.tolist(), found.near.width_m.tolist(), strict=True)) == {5: 1.0, 5j: 0.3}
