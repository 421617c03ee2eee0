"""The distances that the guard keeps from movers and from other vehicles, which are called peers."""

import math

import numpy as np
import pytest

from companion.planning.guard.constraints import Constraint
from companion.planning.guard.traffic import mover_discs, peer_discs, separation_m
from tests.planning.guard.scenes import MARGINS, RESTING, Scene, mover, peer, straight

TIMES_S = np.array([0.0, 2.0])


@pytest.mark.parametrize(
    ("known", "now_m", "in_2_s_m"),
    [
        ({}, 0, 0.24),
        ({"doubt_mps": 0.6}, 0, 0.64),
        ({"doubt_mps": 5.0}, 0, 0.9),
        ({"unseen_s": 1.5}, 0.45, 0.69),
    ],
)
def test_doubt_about_a_mover_grows_with_time_with_a_doubtful_speed_and_while_it_is_hidden(known, now_m, in_2_s_m):
    assert mover_discs([mover(5, **known)], TIMES_S, MARGINS).doubt_m[0] == pytest.approx([now_m, in_2_s_m])


def test_a_mover_is_kept_away_by_its_radius_the_clearance_the_margin_and_60_cm_of_doubt_in_5_s():
    assert Scene(movers=[mover(1.96)]).broken(RESTING) == set()
    assert Scene(movers=[mover(1.94)]).broken(RESTING) == {"MARGIN"}
    assert Scene(movers=[mover(1.26)]).broken(RESTING) == {"MARGIN"}
    assert Scene(movers=[mover(1.24)]).broken(RESTING) == {"MARGIN", "CLEARANCE"}
    assert "CONTACT" not in Scene(movers=[mover(0.61)]).broken(RESTING)
    assert "CONTACT" in Scene(movers=[mover(0.59)]).broken(RESTING)


def test_a_mover_is_judged_where_it_will_be():
    crossing = Scene(movers=[mover(6 + 6j, -2j)])
    assert crossing.judge(straight(2), straight(2, 1.5)).passed.tolist() == [False, True]
    assert Scene(movers=[mover(6, 2j)]).broken(straight(2)) == set()


def test_a_mover_far_beyond_every_path_counts_if_it_will_arrive():
    assert Scene(movers=[mover(50, -10)]).broken(RESTING) == {"MARGIN"}


def test_doubt_counts_however_far_away_it_puts_the_mover():
    # 1.35 m at once, 3 m for the time out of sight, and 2.25 m in 5 s
    assert Scene(movers=[mover(6.59, unseen_s=10, doubt_mps=5)]).broken(RESTING) == {"MARGIN"}


@pytest.mark.parametrize(("when_s", "won_back_m"), [(1.0, 0.0), (1.5, 0.0), (2.5, 0.5), (3.5, 1.0)])
def test_from_one_and_a_half_seconds_on_a_later_plan_can_win_back_half_a_metre_a_second(when_s, won_back_m):
    def broken(miss_m):
        return Scene(movers=[mover(10 * when_s + miss_m * 1j, -10)]).broken(RESTING)

    assert broken(1.24 - won_back_m) == {"MARGIN", "CLEARANCE"}
    assert broken(1.26 - won_back_m) == {"MARGIN"}


def test_a_margin_that_is_lacking_in_3_s_counts_1_over_e_of_one_that_is_lacking_now():
    now, later = (
        Scene(movers=[mover(start, -20)]).judge(RESTING).shortfalls_m[0, Constraint.MARGIN]
        for start in (1j, 60 + 1.36j)  # each lacks 0.35 m at one sample
    )
    assert later / now == pytest.approx(1 / math.e, rel=1e-3)


def test_a_mover_of_up_to_half_a_metre_in_radius_is_one_disc():
    discs = mover_discs([mover(5, radius_m=0.5, outline=[-0.5j, 0.5j])], TIMES_S, MARGINS)
    assert discs.centres.tolist() == [[5, 5]]
    assert discs.clearance_m == pytest.approx(1.5)


@pytest.mark.parametrize("radius_m", [0.51, 2.0])
def test_a_larger_mover_is_covered_from_end_to_end_by_10_cm_discs_half_a_metre_apart(radius_m):
    outline = radius_m * np.exp(1j * np.linspace(0, 3, 241))
    discs = mover_discs([mover(5, radius_m=radius_m, outline=outline)], TIMES_S, MARGINS)
    centres = discs.centres[:, 0] - 5
    assert centres[[0, -1]] == pytest.approx(outline[[0, -1]])
    assert 0.35 < np.abs(np.diff(centres)).max() <= 0.5
    assert (discs.contact_m, discs.clearance_m) == (pytest.approx(0.45), pytest.approx(1.1))


def test_the_space_that_a_front_has_passed_is_filled_by_slower_copies():
    discs = mover_discs([mover(0j, 5, is_front=True)], TIMES_S, MARGINS)
    assert discs.centres[:, 1] == pytest.approx([10, 6.5, 3])
    behind_it = straight(2)
    assert Scene(movers=[mover(6 - 3j, 3j)]).broken(behind_it) == set()
    assert Scene(movers=[mover(6 - 3j, 3j, is_front=True)]).broken(behind_it) != set()


@pytest.mark.parametrize(
    ("theirs", "apart_m"), [({"clearance_m": 0.5}, 1.0), ({"clearance_m": 2.0}, 2.0), ({"radius_m": 0.9}, 1.25)]
)
def test_two_vehicles_keep_the_larger_clearance_and_never_less_than_their_bodies(theirs, apart_m):
    assert separation_m(MARGINS, peer(5, **theirs)) == pytest.approx(apart_m)


def test_doubt_about_a_peer_is_that_of_its_report_plus_15_cm_plus_8_cm_a_second():
    discs = peer_discs([peer(5, doubt_m=0.5, time_s=99)], 100 + TIMES_S, MARGINS, [math.inf])
    assert discs.doubt_m[0] == pytest.approx([0.65, 0.81])


def test_a_peer_is_kept_away_by_the_clearance_the_margin_and_55_cm_of_doubt_in_5_s():
    assert Scene(peers=[peer(1.66)]).broken(RESTING) == set()
    assert Scene(peers=[peer(1.64)]).broken(RESTING) == {"MARGIN"}
    assert Scene(peers=[peer(0.99)]).broken(RESTING) == {"MARGIN", "CLEARANCE"}
    assert "CONTACT" not in Scene(peers=[peer(0.71)]).broken(RESTING)
    assert "CONTACT" in Scene(peers=[peer(0.69)]).broken(RESTING)


def test_each_peer_follows_its_own_plan_from_the_time_of_its_report_and_then_stays_at_its_end():
    peers = [peer(0j, 2, time_s=9), peer(10j, -1j, time_s=11)]
    discs = peer_discs(peers, np.array([10.0, 12.0, 30.0]), MARGINS, [math.inf] * 2)
    assert discs.centres == pytest.approx(np.array([[2, 6, 9], [10j, 9j, 5.5j]]))


def test_a_peer_that_gives_way_is_kept_clear_of_only_for_as_long_as_that_falls_to_us():
    coming = Scene(peers=[peer(5.4, -2)])  # within the margin at 2 s
    assert coming._replace(ours_for_s=[1.9]).broken(RESTING) == set()
    assert coming._replace(ours_for_s=[2.0]).broken(RESTING) == {"MARGIN"}
    assert coming.broken(RESTING) == {"MARGIN", "CLEARANCE", "CONTACT"}
