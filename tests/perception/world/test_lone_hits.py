"""Telling a thin pole from speckle. The beams are 0.01 rad apart, so a 2 cm pole is sure to be hit within 2 m."""

import pytest

from companion.perception.lone_hits import LoneHits
from tests.perception.world.sweeps import at, points, sector, sweep

HERE = 30 - 40j  # away from the origin, so that ranges and places differ


class Lidar:
    """Places are given from the vehicle."""

    def __init__(self):
        self.lone, self.time_s, self.specks = LoneHits(), 100.0, 0
        self.scan()

    def scan(self, *hits, solid=(), after_s=0.1, **scan):
        self.time_s += after_s
        made = sweep(self.time_s, HERE, **scan)
        return self.lone.update(made, HERE + points(*hits), HERE + points(*solid)).tolist()

    def speckle(self, *hits, count=1, range_m=1.9):
        """A scan that also has returns from places that were empty in the one before."""
        self.specks += count
        specks = [at(range_m, 47 * (self.specks - each)) for each in range(count)]
        return self.scan(*hits, *specks)[: len(hits)]

    def doubts(self, place):
        return bool((abs(self.lone.doubtful - HERE - place) < 1e-9).any())


def test_one_hit_is_doubtful_and_a_second_is_believed_and_stays_doubtful():
    lidar = Lidar()
    assert lidar.scan(5) == [False]
    assert lidar.doubts(5)
    assert lidar.scan(7j, 5, 3j) == [False, True, False]
    assert [lidar.doubts(place) for place in (7j, 5, 3j)] == [True, True, True]
    assert lidar.scan(5) == [True]


def test_a_hit_in_the_very_first_scan_is_doubtful_too():
    lone = LoneHits()
    assert lone.doubtful.tolist() == []
    assert lone.update(sweep(), points(1), points()).tolist() == [False]
    assert lone.doubtful.tolist() == [1]
    assert not lone.speckled


@pytest.mark.parametrize(("range_m", "after_s", "within_m"), [(5, 0.1, 0.13), (10, 0.1, 0.18), (5, 2.0, 0.32)])
def test_the_same_place_is_7_cm_plus_the_gap_between_beams_plus_10_cm_a_second(range_m, after_s, within_m):
    for off_m, believed in [(within_m - 0.005, True), (within_m + 0.005, False)]:
        lidar = Lidar()
        lidar.scan(range_m + off_m * 1j)
        assert lidar.scan(range_m, after_s=after_s) == [believed]


@pytest.mark.parametrize(("range_m", "scans"), [(1.0, 2), (2.0, 3), (5.0, 8), (9.0, 14)])
def test_doubt_ends_once_a_2_cm_pole_would_have_been_hit_three_times(range_m, scans):
    lidar = Lidar()
    lidar.scan(range_m)
    for _ in range(scans):
        assert lidar.doubts(range_m)
        lidar.scan()
    assert not lidar.doubts(range_m)


@pytest.mark.parametrize("hidden", [{"nearest_m": 1.11}, {"reach_m": 0.0}])
def test_a_place_that_is_out_of_sight_stays_doubtful_for_5_s(hidden):
    lidar = Lidar()
    lidar.scan(1)
    for _ in range(49):
        lidar.scan(**hidden)
    assert lidar.doubts(1)
    lidar.scan(after_s=0.11, **hidden)
    assert not lidar.doubts(1)


def test_a_doubtful_place_within_20_cm_of_a_surface_is_left_to_the_map_only_while_that_is_hit():
    lidar = Lidar()
    lidar.scan(5, 5j)
    lidar.scan(solid=[5.19, 5.21j], nearest_m=5.0)
    assert (lidar.doubts(5), lidar.doubts(5j)) == (False, True)
    lidar.scan(reach_m=0.0)
    assert lidar.doubts(5)


def test_the_nearest_64_hits_of_a_scan_and_the_newest_192_places_are_kept():
    lidar = Lidar()
    rings = [[at(range_m - step / 1000, 5 * step) for step in range(70)] for range_m in (8, 9, 10, 11)]
    for ring in rings:
        lidar.scan(*ring, reach_m=0.0)
    assert [sum(map(lidar.doubts, ring)) for ring in rings] == [0, 64, 64, 64]
    assert lidar.scan(*rings[-1], reach_m=0.0) == [False] * 6 + [True] * 64


def test_a_lidar_is_speckled_from_the_third_scan_with_a_stray_return_and_recovers_after_three_clean_ones():
    lidar, states = Lidar(), []
    for count in (1, 1, 1, 0, 0, 0):
        lidar.speckle(count=count)
        states.append(lidar.lone.speckled)
    assert states == [False, False, True, True, True, False]


def test_hits_that_a_thin_pole_explains_are_no_speckle():
    far, steady, uncovered = Lidar(), Lidar(), Lidar()
    for step in range(10):
        far.speckle(count=3, range_m=2.1)
        steady.scan(1.5)
        uncovered.scan(reach_m=0.0)
        uncovered.scan(at(1.5, 30 * step))
    assert [each.lone.speckled for each in (far, steady, uncovered)] == [False] * 3


def test_a_speckled_lidar_doubts_a_place_at_the_third_hit_and_believes_the_fourth():
    lidar = Lidar()
    lidar.speckle(count=5)
    states = [(lidar.speckle(5), lidar.doubts(5)) for _ in range(4)]
    assert states == [([False], False), ([False], False), ([False], True), ([True], True)]


def test_doubt_ends_as_soon_when_there_are_surfaces_and_hidden_places_elsewhere():
    lidar = Lidar()
    lidar.scan(1, 5j)
    for _ in range(2):
        lidar.scan(solid=[3j], nearest_m=sector(80, 100, 3.0))
    assert (lidar.doubts(1), lidar.doubts(5j)) == (False, True)


@pytest.mark.parametrize(
    ("hit_m", "beam_m", "doubted"),
    [(0, 0.9, True), (0, 0.12, True), (0, 0.11, False), (0, -0.5, False), (0.4, 0.47, True), (0.4, 0.46, False)],
)
def test_beams_that_pass_overhead_do_not_end_the_doubt_about_a_lone_hit(hit_m, beam_m, doubted):
    # Overhead is 5 cm above the hit and 10 cm above the lidar, and 1.5 cm more at this range of 1 m.
    lidar = Lidar()
    lidar.scan(1, slope=hit_m)
    for _ in range(6):
        lidar.scan(slope=beam_m)
    assert lidar.doubts(1) == doubted


def test_each_place_keeps_the_height_of_its_own_hit():
    lidar = Lidar()
    for place, hit_m in [(1, 0.0), (1j, 0.4), (-1, 0.0)]:
        lidar.scan(place, slope=hit_m, reach_m=0.0)
    for _ in range(2):
        lidar.scan(slope=0.3)
    assert [lidar.doubts(place) for place in (1, 1j, -1)] == [True, False, True]


def test_a_doubtful_place_stays_doubtful_when_the_speckle_ends():
    lidar = Lidar()
    lidar.speckle(count=3)
    assert [lidar.speckle(9) for _ in range(3)] == [[False]] * 3
    assert (lidar.lone.speckled, lidar.doubts(9)) == (True, True)
    for _ in range(20):
        lidar.scan(reach_m=0.0)
    assert (lidar.lone.speckled, lidar.doubts(9)) == (False, True)


def test_a_lone_hit_within_20_cm_of_a_surface_is_believed_at_once_and_others_still_need_a_second_hit():
    lidar = Lidar()
    lidar.scan(7)
    assert lidar.scan(5j, 7, 3, solid=[3.19, 5.21j]) == [False, True, True]
    assert (lidar.doubts(3), lidar.doubts(5j)) == (False, True)
    assert lidar.scan(3, solid=[3.19]) == [True]
