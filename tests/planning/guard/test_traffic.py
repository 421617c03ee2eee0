"""The distances that the guard keeps from movers and from other vehicles, which are called peers."""

import math

import numpy as np
import pytest

from companion.planning.guard.constraints import Constraint
from companion.planning.guard.traffic import mover_discs, peer_discs, separation_m
from tests.planning.guard.scenes import MARGINS, RESTING, Scene, mover, peer, straight

TIMES_S = np.array([0.0, 2.0])


def moving_discs(one):
    """Without those that stay where the mover stands now, which have ended by the last time."""
    discs = mover_discs([one], TIMES_S, MARGINS)
    return discs._make(each[np.isfinite(discs.contact_m[:, -1])] for each in discs)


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


@pytest.mark.parametrize(("later_plan", "doubt_m"), [(True, 0.12 * 1.5), (False, 0.12 * 5)])
def test_a_mover_is_kept_away_by_its_radius_the_clearance_the_margin_and_the_doubt(later_plan, doubt_m):
    def broken(apart_m):
        return Scene(movers=[mover(apart_m)], later_plan=later_plan).broken(RESTING)

    assert broken(1.36 + doubt_m) == set()
    assert broken(1.34 + doubt_m) == broken(1.26) == {"MARGIN"}
    assert broken(1.24) == broken(0.61) == {"MARGIN", "CLEARANCE"}
    assert broken(0.59) == {"MARGIN", "CLEARANCE", "CONTACT"}


def test_a_mover_is_judged_where_it_will_be():
    crossing = Scene(movers=[mover(6 + 6j, -2j)])
    assert crossing.judge(straight(2), straight(2, 1.5)).passed.tolist() == [False, True]
    assert Scene(movers=[mover(6, 2j)]).broken(straight(2)) == set()


def test_a_mover_far_beyond_every_path_counts_if_it_will_arrive():
    assert Scene(movers=[mover(30, -10)]).broken(RESTING) == {"MARGIN"}


def test_doubt_counts_however_far_away_it_puts_the_mover():
    # 1.35 m at once, 3 m for the time out of sight, and 2.25 m in 5 s
    assert Scene(movers=[mover(6.59, unseen_s=10, doubt_mps=5)], later_plan=False).broken(RESTING) == {"MARGIN"}


@pytest.mark.parametrize(("when_s", "won_back_m"), [(1.0, 0.0), (1.5, 0.0), (2.0, 0.45), (2.5, 0.9)])
def test_from_one_and_a_half_seconds_on_a_later_plan_can_win_back_90_cm_a_second(when_s, won_back_m):
    def broken(miss_m):  # the mover's half step is 0.5 m
        return Scene(movers=[mover(10 * when_s + math.hypot(miss_m, 0.5) * 1j, -10)]).broken(RESTING)

    assert broken(1.24 - won_back_m) == {"MARGIN", "CLEARANCE"}
    assert broken(1.26 - won_back_m) == broken(1.34 + 0.12 * when_s - won_back_m) == {"MARGIN"}
    assert broken(1.36 + 0.12 * when_s - won_back_m) == set()


def test_nothing_is_won_back_where_no_later_plan_is_to_come():
    head_on = Scene(movers=[mover(30, -10)])
    assert head_on.broken(RESTING) == {"MARGIN"}
    assert head_on._replace(later_plan=False).broken(RESTING) == {"MARGIN", "CLEARANCE", "CONTACT"}


def test_a_margin_that_is_lacking_in_3_s_counts_1_over_e_of_one_that_is_lacking_now():
    # Each lacks 0.35 m at one of the 51 samples, once its half step of 1 m is allowed for.
    now, later = (
        Scene(movers=[mover(start, -20)], later_plan=False).judge(RESTING).shortfalls_m[0, Constraint.MARGIN]
        for start in (math.hypot(1, 1) * 1j, 60 + math.hypot(1.36, 1) * 1j)
    )
    assert (now, later) == pytest.approx((0.7 / math.sqrt(51), 0.7 / math.sqrt(51) / math.e), rel=1e-3)


def test_the_margin_from_a_still_obstacle_is_not_measured_as_that_from_traffic_is():
    verdict = Scene(still=[1.05], movers=[mover(1.5j)]).judge(RESTING)
    assert verdict.dodges(0) == "mover"
    assert verdict.shortfalls_m[0, Constraint.MARGIN] == pytest.approx(0.05, abs=1e-4)


@pytest.mark.parametrize(
    ("miss_m", "broken"),
    [(0.59, {"MARGIN", "CLEARANCE", "CONTACT"}), (0.61, {"MARGIN"}), (0.73, {"MARGIN"}), (0.75, set())],
)
def test_the_body_stays_off_where_a_mover_stands_now_but_keeps_no_clearance_from_there(miss_m, broken):
    # The mover runs east. The vehicle passes its place half way between two samples, 1.05 s from now.
    assert Scene(movers=[mover(2.1 + miss_m * 1j, 5j)]).broken(straight(2)) == broken


def test_the_place_where_a_mover_stands_now_counts_for_one_and_a_half_seconds():
    discs = mover_discs([mover(5, 2j, unseen_s=1.0, among_walls=True)], np.array([0, 1.5, 1.51]), MARGINS)
    assert discs.centres[1].tolist() == [5, 5, 5]
    assert discs.contact_m[1].tolist() == discs.clearance_m[1].tolist() == [0.6, 0.6, -math.inf]
    assert discs.doubt_m[1].tolist() == [0, 0, 0]


def test_a_mover_among_walls_gets_room_for_300_ms_of_its_walk_at_once_and_for_800_ms_from_half_a_second_on():
    ahead_s = np.array([0, 0.2, 0.5, 3])
    in_the_open, among_walls = (
        mover_discs([mover(5, 1.2 - 1.6j, among_walls=flag)], ahead_s, MARGINS).doubt_m[0] for flag in (False, True)
    )
    assert in_the_open == pytest.approx(0.12 * ahead_s)
    assert among_walls - in_the_open == pytest.approx([0.6, 1.0, 1.6, 1.6])


def test_a_mover_of_up_to_half_a_metre_in_radius_is_one_disc():
    discs = moving_discs(mover(5, radius_m=0.5, outline=[-0.5j, 0.5j]))
    assert discs.centres.tolist() == [[5, 5]]
    assert discs.clearance_m == pytest.approx(1.5)


@pytest.mark.parametrize("radius_m", [0.51, 2.0])
def test_a_larger_mover_is_covered_from_end_to_end_by_10_cm_discs_half_a_metre_apart(radius_m):
    outline = radius_m * np.exp(1j * np.linspace(0, 3, 241))
    discs = moving_discs(mover(5, radius_m=radius_m, outline=outline))
    centres = discs.centres[:, 0] - 5
    assert centres[[0, -1]] == pytest.approx(outline[[0, -1]])
    assert 0.35 < np.abs(np.diff(centres)).max() <= 0.5
    assert (discs.contact_m, discs.clearance_m) == (pytest.approx(0.45), pytest.approx(1.1))


def test_the_space_that_a_front_has_passed_is_filled_by_slower_copies():
    discs = moving_discs(mover(0j, 5, is_front=True))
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


@pytest.mark.parametrize(("later_plan", "doubt_m"), [(True, 0.15 + 0.08 * 1.5), (False, 0.15 + 0.08 * 5)])
def test_a_peer_is_kept_away_by_the_clearance_the_margin_and_the_doubt(later_plan, doubt_m):
    def broken(apart_m):
        return Scene(peers=[peer(apart_m)], later_plan=later_plan).broken(RESTING)

    assert broken(1.11 + doubt_m) == set()
    assert broken(1.09 + doubt_m) == broken(1.01) == {"MARGIN"}
    assert broken(0.99) == broken(0.71) == {"MARGIN", "CLEARANCE"}
    assert broken(0.69) == {"MARGIN", "CLEARANCE", "CONTACT"}


def test_each_peer_follows_its_own_plan_from_the_time_of_its_report_and_then_stays_at_its_end():
    peers = [peer(0j, 2, time_s=9), peer(10j, -1j, time_s=11)]
    discs = peer_discs(peers, np.array([10.0, 12.0, 30.0]), MARGINS, [math.inf] * 2)
    assert discs.centres == pytest.approx(np.array([[2, 6, 9], [10j, 9j, 5.5j]]))


def test_a_peer_that_gives_way_is_kept_clear_of_only_for_as_long_as_that_falls_to_us():
    coming = Scene(peers=[peer(4.5, -2)])  # 1.3 m off at 1.6 s and 1.1 m at 1.7 s, against 1.29 m and 1.21 m to keep
    assert coming._replace(ours_for_s=[1.65]).broken(RESTING) == set()
    assert coming._replace(ours_for_s=[1.75]).broken(RESTING) == {"MARGIN"}
    assert coming.broken(RESTING) == {"MARGIN", "CLEARANCE", "CONTACT"}
