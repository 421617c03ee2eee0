"""Where a vehicle stops when it must brake. It flies north at 2 m/s, on a trajectory that would hold that for 3 s."""

from types import SimpleNamespace

import numpy as np
import pytest

from companion.config.vehicle import Limits
from companion.planning.envelope import Envelope
from companion.planning.fence import Fence
from companion.planning.guard.braking import safest_stop
from companion.planning.manoeuvre import brake, steer
from companion.planning.trajectory import Trajectory
from tests.planning.guard.scenes import MARGINS, Seen, box, everywhere, mover, peer
from tests.sim.builders import QUAD_AIRFRAME

ENVELOPE = Envelope.of(QUAD_AIRFRAME, Limits(clearance_m=1), 3.0)
NOW_S = 103.0
FLYING = steer(Trajectory.at_rest(100.0, (-7.5, 0.5)).onward(100.0), ENVELOPE, 0.0, 2.0, 6.0)
HERE = complex(FLYING.places(NOW_S))
SOONEST = complex(*brake(FLYING, NOW_S, ENVELOPE).rest_point)
LATEST = complex(*FLYING.rest_point)


def stop(still=(), doubtful=(), seen=everywhere, movers=(), peers=(), keep_out=(), scan_age_s=0.0, now_s=NOW_S):
    world = SimpleNamespace(occupied=np.array(still, complex), doubtful=np.array(doubtful, complex), free=Seen(seen))
    around = SimpleNamespace(
        world=world, movers=tuple(movers), time_s=now_s - scan_age_s, possible=np.empty(0, complex)
    )
    return safest_stop(FLYING, now_s, ENVELOPE, around, tuple(peers), Fence([], keep_out), MARGINS)


def further_m(**scene):
    """How far beyond the soonest stop it comes to rest."""
    return (complex(*stop(**scene).rest_point) - SOONEST).real


def crossing(make, in_s, **known):
    """Something that comes from the east at 1.5 m/s, and reaches the place of the soonest stop `in_s` from now."""
    return [make(SOONEST + 1.5j * in_s, -1.5j, **known)]


def test_with_nothing_near_it_stops_as_soon_as_it_can():
    assert further_m() == 0


def test_a_vehicle_that_is_already_stopping_keeps_its_trajectory():
    assert stop(now_s=FLYING.stop_s + 0.2) is FLYING


def test_it_flies_on_out_of_the_way_of_a_mover_and_no_further_than_it_must():
    assert further_m(movers=crossing(mover, 4)) == pytest.approx(2.0, abs=0.05)


def test_it_flies_on_out_of_the_way_of_a_peer_even_one_that_could_give_way():
    assert further_m(peers=crossing(peer, 4, time_s=NOW_S)) == pytest.approx(2.0, abs=0.05)


def test_stops_are_tried_every_half_second():
    assert further_m(movers=[mover(SOONEST - 1 + 6j, -1.5j)]) == pytest.approx(1.0, abs=0.05)


def test_it_looks_5_s_ahead():
    assert further_m(movers=crossing(mover, 6.1)) > 0
    assert further_m(movers=crossing(mover, 6.6)) == 0


def test_the_whole_margin_and_doubt_are_kept_from_a_peer():
    # 1.14 m at 2 m/s and 0.55 m of doubt in 5 s, by when the peer has come 4 m nearer
    assert further_m(peers=[peer(SOONEST + 1.65j + 4j, -1j, time_s=NOW_S + 1)]) > 0
    assert further_m(peers=[peer(SOONEST + 1.73j + 4j, -1j, time_s=NOW_S + 1)]) == 0


def test_no_later_plan_is_counted_on_to_get_away_from_a_mover():
    # 1.39 m at 2 m/s and 0.6 m of doubt in 5 s, by when the mover has come 5 m nearer
    assert further_m(movers=[mover(SOONEST + 1.96j + 5j, -1j)]) > 0
    assert further_m(movers=[mover(SOONEST + 2.02j + 5j, -1j)]) == 0


def test_a_mover_in_an_old_scan_has_walked_on_since():
    assert further_m(movers=crossing(mover, 9)) == 0
    assert further_m(movers=crossing(mover, 9), scan_age_s=5.0) > 2


def test_it_keeps_the_whole_trajectory_where_only_that_gets_clear_unless_it_ends_at_an_obstacle():
    row = [mover(LATEST - back_m + 9j, -1.5j) for back_m in (1.7, 3, 4, 5, 6)]  # 1.5 m from the path in 5 s
    assert stop(movers=row) is FLYING
    assert stop(movers=row, still=[LATEST + 0.9]) is not FLYING


@pytest.mark.parametrize(
    "ahead",
    [
        {"still": [SOONEST + 1.3]},
        {"doubtful": [SOONEST + 1.3]},
        {"seen": lambda places: places.real < SOONEST.real + 0.8},
        {"seen": lambda places: abs(places - HERE - 0.55) > 0.05},  # where the front is at the very first sample
        {"keep_out": [box(SOONEST.real + 0.5, 99, -99, 99)]},
    ],
)
def test_it_does_not_fly_on_into_something_worse_to_keep_a_margin_from_a_mover(ahead):
    passing = [mover(SOONEST - 1.4 + 6j, -1.5j)]
    assert further_m(movers=passing) > 0
    assert further_m(movers=passing, **ahead) == 0


@pytest.mark.parametrize("age_s", [0.0, 0.5, 1.0, 2.0])
def test_braking_stays_off_where_a_mover_was_last_seen_however_old_the_scan_is(age_s):
    coming = [mover(SOONEST - 1.4 + 1.5j * (4 + age_s), -1.5j)]  # costs the soonest stop some margin only
    last_seen_on_the_path = mover(SOONEST + 1.1, 4j)
    assert further_m(movers=coming, scan_age_s=age_s) > 0
    assert further_m(movers=[*coming, last_seen_on_the_path], scan_age_s=age_s) == 0


def blind_stop(flying=FLYING, still=(), seen=everywhere, movers=(), hiding=()):
    world = SimpleNamespace(occupied=np.array(still, complex), doubtful=np.empty(0, complex), free=Seen(seen))
    around = SimpleNamespace(world=world, movers=tuple(movers), hiding=np.array(hiding, complex), time_s=NOW_S)
    around.still_hits, around.possible = world.occupied, np.empty(0, complex)
    return complex(*safest_stop(flying, NOW_S, ENVELOPE, around, (), Fence(), MARGINS, aside_mps=2.0).rest_point)


OVERTAKING = [mover(HERE - 3, 1.5)]  # along the whole of the way that it flies


def test_a_blind_vehicle_leaves_the_way_of_a_mover_that_no_stop_gets_clear_of():
    assert complex(*stop(movers=OVERTAKING).rest_point).imag == pytest.approx(HERE.imag)
    assert 1.5 < abs(blind_stop(movers=OVERTAKING).imag - HERE.imag) < 4


def test_so_does_one_that_hovers():
    hovering = Trajectory.at_rest(NOW_S - 5, (0.0, 0.0))
    assert abs(blind_stop(hovering, movers=[mover(-5 + 0j, 1.0)]).imag) > 1.5
    assert blind_stop(hovering, movers=[mover(-5 + 4j, 1.0)]) == 0


@pytest.mark.parametrize("side", [1, -1])
def test_it_moves_aside_only_where_it_saw_free_space_and_no_obstacle(side):
    def one_side(places):
        return side * (places.imag - HERE.imag) > -0.6

    wall = HERE - side * 1.5j + np.arange(-5, 15, 0.1)
    assert side * (blind_stop(seen=one_side, movers=OVERTAKING).imag - HERE.imag) > 1.5
    assert side * (blind_stop(still=wall, movers=OVERTAKING).imag - HERE.imag) > 1.5


def test_it_does_not_move_aside_where_a_stop_is_clear():
    assert blind_stop(movers=[mover(SOONEST + 8j, 1.0)]) == pytest.approx(SOONEST)


def test_a_blind_vehicle_does_not_wait_where_someone_would_cross_from_behind_a_corner():
    assert abs(blind_stop(hiding=[SOONEST + 4j]).real - SOONEST.real) > 1.9
    assert blind_stop(hiding=[SOONEST + 9j, SOONEST + 2.5 + 4j]) == pytest.approx(SOONEST)


def test_it_goes_back_where_it_has_not_seen_beyond_the_crossing():
    assert (
        blind_stop(hiding=[SOONEST + 4j], seen=lambda places: places.real < SOONEST.real + 1.5).real
        < SOONEST.real - 1.5
    )


def test_it_does_not_go_nearer_to_a_wall_than_its_margin_for_a_mover_s_sake():
    walls = np.concatenate([HERE + side * 2.2j + np.arange(-9, 15, 0.1) for side in (1, -1)])
    rest = blind_stop(still=walls, movers=OVERTAKING)
    assert 2.2 - abs(rest.imag - HERE.imag) > MARGINS.keep_m(2.0) + 0.2


@pytest.mark.parametrize("side", [1, -1])
def test_a_blind_vehicle_keeps_away_from_someone_who_has_only_to_turn_round(side):
    hovering = Trajectory.at_rest(NOW_S - 5, (0.0, 0.0))
    coming = mover(-3 + side * 0.4j, 1.0, among_walls=True)  # a little on the other side, so that this way is shorter
    leaving = mover(1 - side * 4.5j, -side * 1.2j, among_walls=True)
    assert side * blind_stop(hovering, movers=[coming]).imag < -1.5
    assert side * blind_stop(hovering, movers=[coming, leaving]).imag > 1.5


def test_it_stays_where_nobody_could_come_to_in_time():
    hovering = Trajectory.at_rest(NOW_S - 5, (0.0, 0.0))
    assert blind_stop(hovering, movers=[mover(9 + 0j, 1.0, among_walls=True)]) == 0


@pytest.mark.parametrize("radius_m", [0.25, 1.2])
@pytest.mark.parametrize("away_m", [3, 5, 7])
def test_it_leaves_the_straight_way_of_anything_among_walls_that_is_seconds_off(away_m, radius_m):
    hovering, front = Trajectory.at_rest(NOW_S - 5, (0.0, 0.0)), 1j * np.linspace(-radius_m, radius_m, 9)
    coming = mover(-away_m + 0j, 1.2, radius_m, front, among_walls=True)
    way = -away_m + 1.2 * np.linspace(0, 5, 51)
    assert np.abs(way - blind_stop(hovering, movers=[coming])).min() > radius_m + MARGINS.clearance_m
