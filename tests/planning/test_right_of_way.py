from cmath import rect
from math import tau

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.perception.peers import Peer
from companion.planning.right_of_way import must_give_way
from tests.perception.rig import wall
from tests.planning.test_guarded import passing, speeds_mps
from tests.sim.builders import scenario

LOSSY = {"loss": 0.3, "delay_s": 0.2}


def peer(vehicle_id, rank_speed_mps, manoeuvres=True):
    return Peer(vehicle_id, 0.0, (0.0, 0.0), -3.0, (0.0, 0.0), rank_speed_mps, 1.0, 0.35, manoeuvres)


def fleet(*legs, **keys):
    vehicles = [{"id": number, "start": start, "goal": goal} for number, (start, goal) in enumerate(legs, 1)]
    return scenario(vehicles=vehicles, **keys)


@given(st.lists(st.integers(1, 250), min_size=2, max_size=2, unique=True), st.integers(150, 153), st.integers(150, 153))
def test_exactly_one_of_two_gives_way(ids, first_cms, second_cms):
    first, second = (ids[0], first_cms / 100), (ids[1], second_cms / 100)
    assert must_give_way(*first, peer(*second)) != must_give_way(*second, peer(*first))


def test_the_faster_gives_way_then_the_lower_id_and_all_to_one_that_cannot():
    assert must_give_way(9, 2.0, peer(1, 1.5))
    assert must_give_way(1, 2.0, peer(9, 2.0))
    assert must_give_way(9, 1.0, peer(1, 2.0, manoeuvres=False))


@pytest.mark.parametrize("planner", ["guarded", "paper"])
def test_head_on_the_one_that_gives_way_goes_round(planner):
    truth = passing(fleet(([0, 0], [20, 0]), ([20, 0], [0, 0])), planner).truth
    assert np.abs(truth.of(1)["east_m"]).max() > 2 * np.abs(truth.of(2)["east_m"]).max()


def test_the_one_with_right_of_way_goes_round_one_that_hovers():
    passing(fleet(([7, 0], [7, 0]), ([0, 0], [14, 0])))


def test_a_symmetric_swap_on_a_bad_link_does_not_lock():
    ends = [[7, 0], [0, 7], [-7, 0], [0, -7]]
    passing(fleet(*((end, [-end[0], -end[1]]) for end in ends), link=LOSSY))


def test_two_that_meet_in_a_door_take_turns():
    walls = [wall((0, 1.7), (0, 30)), wall((0, -30), (0, -1.7))]
    passing(fleet(([-6, 0], [8, 0]), ([6, 0], [-8, 0]), obstacles=walls, link=LOSSY))


def test_they_pass_by_lidar_alone_when_the_link_is_cut():
    faults = [{"at_s": 1, "vehicle": number, "kind": "fleet_silent", "for_s": 10} for number in (1, 2)]
    passing(fleet(([0, 0], [20, 0]), ([20, 0], [0, 0]), faults=faults))


def test_one_that_gives_way_abreast_drops_behind_and_is_not_herded():
    truth = passing(fleet(([0, -2], [24, 6]), ([0, 2], [40, -10]))).truth
    assert truth.of(1)["east_m"].min() > -3.5


def test_a_crowd_of_vehicles_slows_and_keeps_apart_when_the_link_is_cut():
    starts = [rect(8, tau * number / 8) for number in range(8)]
    faults = [{"at_s": 1, "vehicle": number, "kind": "fleet_silent", "for_s": 10} for number in range(1, 9)]
    flight = passing(fleet(*(([s.real, s.imag], [-s.real, -s.imag]) for s in starts), faults=faults, time_limit_s=60))
    rows = [flight.truth.of(number) for number in range(1, 9)]
    places = np.array([each["north_m"] + 1j * each["east_m"] for each in rows])
    close = (np.abs(places[1:] - places[0]).min(axis=0) < 3) & (rows[0]["t_s"] > 4) & (rows[0]["t_s"] < 11)
    assert close.any()
    assert np.median(speeds_mps(rows[0])[close]) < 1  # it may still dash out of a closing gap
