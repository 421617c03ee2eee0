"""Exposure to people who may turn. The vehicle waits at each place for 4 s."""

import numpy as np
import pytest

from companion.planning.guard.turns import exposure
from tests.planning.guard.scenes import mover

AHEAD_S = np.linspace(0, 4, 41)


def waiting_at(places, *movers):
    return exposure(np.array(places, complex)[:, None] + 0 * AHEAD_S, AHEAD_S, movers, 0.35)


def test_a_contact_now_counts_1_for_each_person():
    person = mover(0.5 + 0j, 1.0, among_walls=True)
    assert waiting_at([0], person, person) == pytest.approx([2])


def test_it_is_most_ahead_of_a_walker_less_beside_and_still_some_behind():
    ahead, left, right, behind, far = waiting_at([3, -3j, 3j, -3, 6.2], mover(0j, 1.0, among_walls=True))
    assert ahead > left > behind > far == 0
    assert left == pytest.approx(right)


def test_someone_who_has_slowed_to_turn_is_taken_to_go_on_at_their_old_pace():
    assert waiting_at([4], mover(0j, 0.2, among_walls=True)) == 0
    assert waiting_at([4], mover(0j, 0.2, among_walls=True, pace_mps=1.3)) > 0.01


def test_in_the_open_nobody_is_taken_to_turn():
    assert waiting_at([1], mover(0j, 1.0)) == 0
