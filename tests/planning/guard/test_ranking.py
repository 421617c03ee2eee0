"""A lower constraint is given up only to keep a higher one."""

from itertools import combinations

import numpy as np
import pytest

from companion.planning.guard.constraints import DODGING_TIE_M, Constraint, best, lasting_shortfall_m, shortfall_m
from tests.planning.guard.scenes import RESTING, Scene, box, mover, peer, straight

ORDER = ["CONTACT", "SEEN", "CLEARANCE", "GEOFENCE", "MARGIN", "FENCE_MARGIN"]


def winner(*lacks):
    """Each path is given by what it lacks, and costs more than the one before."""
    shortfalls_m = np.array([[lack.get(each.name, 0.0) for each in Constraint] for lack in lacks])
    return best(shortfalls_m, 1e6 * np.arange(len(lacks)), np.ones(len(lacks), bool))


def chosen(scene, *paths):
    return best(scene.judge(*paths).shortfalls_m, np.arange(len(paths)), np.ones(len(paths), bool))


def test_a_millimetre_of_a_higher_constraint_outweighs_any_amount_of_a_lower_one():
    for higher, lower in combinations(ORDER, 2):
        assert winner({higher: 0.001}, {lower: 100.0}) == 1, (higher, lower)


@pytest.mark.parametrize("name", ORDER)
def test_no_constraint_is_given_up_for_cost(name):
    assert winner({name: 0.001}, {}) == 1


def test_where_all_paths_break_a_constraint_those_in_one_band_of_3_cm_are_equal():
    assert winner({"CLEARANCE": 0.511, "MARGIN": 1}, {"CLEARANCE": 0.539}) == 1
    assert winner({"CLEARANCE": 0.541}, {"CLEARANCE": 0.511, "MARGIN": 1}) == 1


def test_progress_cannot_buy_a_little_more_of_the_margin_on_each_scan():
    lacking_m = 0.005
    for _ in range(10):
        lacking_m += 0.02 * (winner({"MARGIN": lacking_m + 0.02}, {"MARGIN": lacking_m}) == 0)
    assert lacking_m == pytest.approx(0.025)


@pytest.mark.parametrize(("cheaper_lacks_m", "index"), [(0.509, 0), (0.511, 1)])
def test_in_a_dodge_only_paths_in_one_band_of_1_cm_are_equal(cheaper_lacks_m, index):
    assert best(np.array([[cheaper_lacks_m], [0.501]]), np.arange(2), np.ones(2, bool), DODGING_TIE_M) == index


def test_the_cheapest_usable_path_wins_among_equals():
    shortfalls_m = np.array([[0.0], [1.0], [1.0], [1.0]])
    assert best(shortfalls_m, np.array([0, 3, 2, 1]), np.array([False, True, True, False])) == 2


def test_the_worst_moment_counts_most_and_getting_clear_sooner_counts_too():
    brief, lasting, shallow = shortfall_m(np.array([[1] + [-5] * 63, [1] * 64, [0.4] * 64]))
    assert (brief, lasting, shallow) == pytest.approx((0.5, 1.0, 0.4))


def test_a_lasting_shortfall_is_twice_the_root_mean_square_so_a_brief_lack_counts_less_than_a_long_shallow_one():
    brief, lasting, shallow = lasting_shortfall_m(np.array([[1] + [-5] * 63, [1] * 64, [0.4] * 64]))
    assert (brief, lasting, shallow) == pytest.approx((0.25, 2.0, 0.8))


def test_it_flies_into_unseen_space_rather_than_be_hit_but_not_to_keep_the_clearance():
    def passing_at(east_m):
        return Scene(movers=[mover(2 + east_m * 1j, -2)], seen=lambda places: abs(places) < 0.5)

    assert chosen(passing_at(0.3), RESTING, straight(-2j, 1)) == 1
    assert chosen(passing_at(0.9), straight(-2j, 1), RESTING) == 1


def test_it_leaves_the_geofence_to_keep_the_clearance_but_not_to_keep_the_margin():
    def passing_at(east_m):
        return Scene(movers=[mover(2 + east_m * 1j, -2)], fences=[box(-20, 20, -0.5, 20)])

    assert chosen(passing_at(0.9), RESTING, straight(-2j, 1)) == 1
    assert chosen(passing_at(1.3), straight(-2j, 1), RESTING) == 1


@pytest.mark.parametrize(
    ("scene", "given_up", "reason"),
    [
        (Scene(), None, ""),
        (Scene(still=[3]), "CONTACT", "obstacle"),
        (Scene(seen=lambda places: places.real < 3), "SEEN", "unseen"),
        (Scene(movers=[mover(1.5 + 1j)]), "CLEARANCE", "mover"),
        (Scene(keep_out=[box(2, 3, -1, 1)]), "GEOFENCE", "geofence"),
        (Scene(peers=[peer(1.5 + 1.1j)]), "MARGIN", "peer"),
        (Scene(keep_out=[box(2, 3, 0.5, 1)]), "FENCE_MARGIN", "geofence"),
    ],
)
def test_the_operator_is_told_the_highest_constraint_that_is_broken_and_by_what(scene, given_up, reason):
    verdict = scene.judge(straight(-1), straight(1))
    assert verdict.given_up(1) == (given_up and Constraint[given_up])
    assert verdict.reason(1) == reason
    assert verdict.passed.tolist() == [True, given_up is None]
    assert (verdict.given_up(0), verdict.reason(0)) == (None, "")


@pytest.mark.parametrize(
    ("scene", "dodged", "reason"),
    [
        (Scene(), "", ""),
        (Scene(still=[2]), "", "obstacle"),
        (Scene(still=[2], movers=[mover(2)]), "mover", "obstacle"),
        (Scene(still=[2], peers=[peer(2)]), "peer", "obstacle"),
        (Scene(movers=[mover(2)], peers=[peer(2)]), "peer", "peer"),
    ],
)
def test_a_path_dodges_the_traffic_that_it_is_too_near_to_even_beside_an_obstacle(scene, dodged, reason):
    verdict = scene.judge(straight(-1), straight(1))
    assert (verdict.dodges(0), verdict.dodges(1), verdict.reason(1)) == ("", dodged, reason)
