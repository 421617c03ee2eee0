"""Exposure to people who may turn."""

import numpy as np
import pytest

from companion.planning.guard.constraints import Constraint
from companion.planning.guard.turns import Exposure
from sitl.output.summary import stepped_tolerance
from tests.flight.watched import Watched, campaign_flight
from tests.planning.guard.scenes import Scene, mover, straight

AHEAD_S = np.linspace(0, 4, 41)


def waiting_at(places, *movers, escape_mps=0.0, walls=()):
    exposure = Exposure(movers, np.array(walls, complex), 0j, AHEAD_S, 0.35, escape_mps * AHEAD_S)
    return exposure.of(np.array(places)[:, None] + 0j * AHEAD_S)


def test_a_contact_now_counts_1_for_each_person():
    person = mover(0.6 + 0j, 0j, among_walls=True)
    assert waiting_at([0], person, person) == pytest.approx([2])


def test_it_is_most_ahead_of_a_walker_less_beside_and_still_some_behind():
    ahead, left, right, behind, far = waiting_at([3, -3j, 3j, -3, 6.2], mover(0j, 1.0, among_walls=True))
    assert ahead > left > behind > far == 0
    assert left == pytest.approx(right)


def test_someone_who_has_slowed_to_turn_is_taken_to_go_on_at_their_old_pace():
    assert waiting_at([4], mover(0j, 0.2, among_walls=True)) == 0
    assert waiting_at([4], mover(0j, 0.2, among_walls=True, pace_mps=1.3)) > 0.01


def test_it_falls_steadily_away_from_a_walker_s_line_and_leaves_no_gap_between_two_courses():
    ring = waiting_at(5 * np.exp(1j * np.radians(np.arange(0, 50, 5))), mover(0j, 1.4, among_walls=True))
    assert all(np.diff(ring) < 0)


def test_someone_who_is_seen_to_turn_has_turned_further_than_their_track_shows():
    right, left = waiting_at([3 + 2j, 3 - 2j], mover(0j, 1.2, among_walls=True, acceleration=1j))
    assert right > 1.5 * left


def corner(side):
    """A corridor 3 m wide that leads north, and then turns to one side."""
    along = np.arange(0, 1, 0.01)
    return np.concatenate((-4 + 7 * along - side * 1.5j, 3 + side * (9 * along - 1.5) * 1j, -4 * along + side * 1.5j))


@pytest.mark.parametrize("side", [1, -1])
def test_someone_who_comes_to_a_corner_is_taken_to_go_round_it(side):
    person, places = mover(0j, 1.2, among_walls=True), [1.5 + side * 3.5j, 1.5 - side * 3.5j]
    round_it, behind_the_wall = waiting_at(places, person, walls=corner(side))
    in_the_open = waiting_at(places, person)[0]
    assert round_it > 1.5 * in_the_open
    assert 0 < behind_the_wall < in_the_open / 2


def test_someone_who_brushes_a_wall_or_is_in_the_map_counts_as_much_as_anyone():
    person = mover(0j, 1.2, among_walls=True)
    assert waiting_at([3, 2j], person, walls=[0.1]) == pytest.approx(waiting_at([3, 2j], person))


def test_what_later_plans_can_win_back_does_not_count():
    person = mover(0j, 1.0, among_walls=True)
    assert waiting_at([4], person) > waiting_at([4], person, escape_mps=0.9) == 0


@pytest.mark.parametrize("side", [1, -1])
def test_a_dodge_that_lacks_its_margin_either_way_keeps_away_from_a_second_person(side):
    coming, leaving = mover(2.6 + 0j, -1.2, among_walls=True), mover(side * 3.2j, side * 1.2j, among_walls=True)
    dodges = straight(side * 1.2j, 2.0), straight(-side * 1.2j, 2.0)
    behind_their_back_m, away_m = Scene(movers=[coming, leaving]).judge(*dodges).shortfalls_m[:, Constraint.MARGIN]
    assert 0 < away_m < behind_their_back_m - 0.1


def test_a_path_that_keeps_its_margin_passes_while_later_plans_can_dodge():
    scene = Scene(movers=[mover(3.2j, 1.2j, among_walls=True)])
    assert scene.broken(straight(0)) == set()
    assert scene._replace(later_plan=False).broken(straight(0)) == {"MARGIN"}


def test_less_of_a_later_dodge_is_counted_on_beside_a_wall():
    coming, wall = mover(6.4 + 0j, -1.2, among_walls=True), np.arange(-3, 3, 0.1) + 1.15j
    in_the_open, walled = (Scene(movers=[coming], still=each).broken(straight(0)) for each in ((), wall))
    assert in_the_open == set() and walled == {"MARGIN"}
    assert Scene(movers=[coming._replace(among_walls=False)], still=wall).broken(straight(0)) == set()


@pytest.mark.parametrize(("seed", "index", "seconds"), [(710, 13, 52), (714, 55, 57)])
def test_two_people_do_not_corner_the_vehicle_against_a_wall(seed, index, seconds):
    made = campaign_flight("people", seed, index)
    assert Watched(made, seconds=seconds).summary.clearance_share >= stepped_tolerance(made).clearance_share
