"""Where a person could be hidden, and about to step out."""

from itertools import pairwise
from types import SimpleNamespace

import numpy as np
import pytest

from companion.perception.world.free_space import FreeSpace
from companion.perception.world.shadows import HidingMemory, hidden_by_leaders, hiding_places
from tests.perception.rig import Rig, wall
from tests.perception.world.sweeps import BEARINGS_DEG, at, points, sector, sweep

HERE = 30 - 40j  # away from the origin, so that ranges and places differ
BEHIND_M = [0.4, 1.0, 1.8, 3.0, 4.5]


def hits_of(scan):
    return scan.origin + np.exp(1j * np.radians(BEARINGS_DEG)) * np.minimum(scan.nearest_m, 1e3)


def hiding(nearest_m, walls=(), watched_ago_s=None, screens=None, corners=False, **scan):
    """From the vehicle, nearest first: the places inside the shadows, or else those on the corners."""
    free, now = FreeSpace(12.0, 0.35, 1.0), sweep(10.0, HERE, nearest_m, **scan)
    if watched_ago_s is not None:
        free.update(sweep(10.0 - watched_ago_s, HERE))
    free.update(now)
    screens = hits_of(now) if screens is None else HERE + points(*screens)
    places = hiding_places(now, free, HERE + points(*walls), screens) - HERE
    on_corner = np.isclose(np.abs(places)[:, None], now.nearest_m, atol=1e-6).any(axis=1)
    on_corner &= np.isclose(np.angle(places * at(1, 0.5), deg=True) % 1, 0.5)  # on the border of two bins
    places = places[on_corner == corners]
    return places[np.abs(places).argsort()]


def beside(places, edge_deg):
    return places[np.abs(np.angle(places / at(1, edge_deg), deg=True)) < 40]


def test_the_corner_of_a_building_gives_a_hiding_place_just_behind_it():
    building = {"polygon": [[4, -1], [4, 30], [30, 30], [30, -1]]}
    places = Rig([building]).run(0.3)[-1].hiding
    assert np.abs(places - (4 - 1j)).min() < 1.2


def test_the_plain_walls_of_a_yard_give_none():
    corners = [(4, 5), (4, -5), (-6, -5), (-6, 5), (4, 5)]
    around = Rig([wall(*ends) for ends in pairwise(corners)]).run(0.3)[-1]
    assert (len(around.mapped) > 200, len(around.hiding)) == (True, 0)


def test_a_thin_pole_gives_none():
    around = Rig([{"circle": [4, 0], "radius_m": 0.05}]).run(0.3)[-1]
    assert (len(around.mapped) > 0, len(around.hiding)) == (True, 0)


@pytest.mark.parametrize("from_deg", [10, -120, 130, 180, 90])
def test_places_lie_35_cm_inside_both_edges_of_a_shadow_from_40_cm_to_450_cm_behind_the_corner(from_deg):
    places = hiding(sector(from_deg, from_deg + 90, 4.0))
    assert len(places) == 10
    for edge_deg, into in [(from_deg + 1, 1), (from_deg + 89, -1)]:  # a hit darkens one bin more than it covers
        these = beside(places, edge_deg)
        assert np.abs(these) - 4 == pytest.approx(BEHIND_M)
        assert into * np.angle(these / at(1, edge_deg)) * np.abs(these) == pytest.approx(0.35)


def test_a_corner_counts_too_where_someone_could_be_within_two_and_a_half_metres_behind_it():
    corners = hiding(sector(0, 90, 4.0), corners=True)
    assert sorted(np.angle(corners, deg=True)) == pytest.approx([1, 89])
    assert np.abs(corners) == pytest.approx([4, 4])
    assert len(hiding(sector(0, 7, 4.0), corners=True)) == 0  # so narrow that it hides nobody until 3 m behind
    assert len(hiding(sector(0, 90, 4.0), watched_ago_s=1.0, corners=True)) == 0


def test_open_ground_a_round_room_and_a_blind_sector_give_none():
    assert len(hiding(np.inf)) == len(hiding(4.0)) == len(hiding(np.inf, reach_m=sector(0, 90, 0.0, 12.0))) == 0


def test_ground_that_was_watched_in_the_last_one_and_a_half_seconds_gives_none():
    assert len(hiding(sector(0, 90, 4.0), watched_ago_s=1.5)) == 0
    assert len(hiding(sector(0, 90, 4.0), watched_ago_s=1.51)) == 10


def test_a_shadow_must_be_wide_enough_for_a_whole_person():
    # The place, half a person and a bin on each side need 0.6 m and 2 degrees: 6.04 degrees at 8.5 m, 6.9 at 7 m.
    assert len(hiding(sector(0, 6, 4.0))) == 0
    assert np.abs(hiding(sector(0, 7, 4.0))) == pytest.approx([7, 7, 8.5, 8.5])


def test_a_step_in_a_wall_must_be_deeper_than_a_person_is_wide():
    assert len(hiding(sector(0, 90, 4.0, 4.49))) == 0
    assert np.abs(hiding(sector(0, 90, 4.0, 4.51))) == pytest.approx([4.4, 4.4])


def test_places_end_25_cm_beyond_what_is_seen_beside_the_shadow():
    assert np.abs(hiding(sector(0, 90, 4.0, 5.54))).max() == pytest.approx(5.0)
    assert np.abs(hiding(sector(0, 90, 4.0, 5.56))).max() == pytest.approx(5.8)


def test_nobody_stands_within_25_cm_of_a_known_wall():
    first = hiding(sector(0, 90, 4.0))[0]
    assert len(hiding(sector(0, 90, 4.0), walls=[first + 0.24])) == 9
    assert len(hiding(sector(0, 90, 4.0), walls=[first + 0.26])) == 10


@pytest.mark.parametrize(("watched_deg", "inside_m"), [(8, 1.2), (15, 2.0)])
def test_where_the_edge_was_watched_the_place_lies_deeper_in_the_shadow(watched_deg, inside_m):
    free, now = FreeSpace(12.0, 0.35, 1.0), sweep(10.0, nearest_m=sector(0, 90, 4.0))
    free.update(sweep(9.9, nearest_m=sector(watched_deg, 90, 4.0)))
    free.update(now)
    places = beside(hiding_places(now, free, points(), hits_of(now)), 0)
    (place,) = places[np.isclose(np.abs(places), 5.8)]
    assert np.angle(place / at(1, 1)) * 5.8 == pytest.approx(inside_m)


def test_of_many_edges_the_nearest_24_are_looked_behind():
    pillars = (BEARINGS_DEG + 180) // 24  # 15 of them, each 1 cm further away than the last
    places = hiding(np.where((BEARINGS_DEG + 180) % 24 < 18, 4 + pillars / 100, np.inf))
    assert np.abs(places[np.abs(places) < 4.9]) == pytest.approx(4.4 + np.arange(12).repeat(2) / 100)


def test_a_single_edge_is_enough():
    spiral_m = 4 + (BEARINGS_DEG % 360) / 60  # from 4 m to 10 m, with its one step due north
    assert np.abs(hiding(spiral_m)).min() == pytest.approx(4.4, abs=0.01)


def test_a_nearer_pole_does_not_hide_the_places_at_a_corner():
    assert len(hiding(np.minimum(sector(0, 90, 4.0), sector(-100, -97, 2.0)))) == 10


@pytest.mark.parametrize("apart_m", [1.5, 3.0])
def test_a_long_plain_wall_gives_none(apart_m):
    around = Rig([wall((apart_m, 40), (apart_m, -40))]).run(3)[-1]
    assert (len(around.mapped) > 50, len(around.hiding)) == (True, 0)


@pytest.mark.parametrize(("outside_m", "count"), [(0.24, 9), (0.26, 10)])
def test_nobody_steps_out_where_a_known_wall_is_within_25_cm_of_the_edge(outside_m, count):
    assert len(hiding(sector(0, 90, 4.0), walls=[at(1, 1) * (5.8 - outside_m * 1j)])) == count


@pytest.mark.parametrize(("edge_deg", "off_m", "count"), [(1, 0.69, 5), (1, 0.71, 0), (89, -0.69, 5), (89, -0.71, 0)])
def test_an_edge_gives_some_only_with_a_screen_within_50_cm_and_a_twentieth_of_its_range(edge_deg, off_m, count):
    places = hiding(sector(0, 90, 4.0), screens=[at(4 + off_m, edge_deg)])
    assert (len(places), len(beside(places, edge_deg))) == (count, count)


@pytest.mark.parametrize(
    ("width_m", "speed_mps", "hides"), [(0.6, 0, False), (2, 0, True), (2, -0.6, False), (4, 1, True)]
)
def test_a_screen_is_wider_than_a_post_if_it_stands_and_than_a_few_people_if_it_moves(width_m, speed_mps, hides):
    thing = wall((5, -width_m / 2), (5, width_m / 2)) | {"velocity_mps": [speed_mps, 0]}
    assert (len(Rig([thing]).run(2.5)[-1].hiding) > 0) == hides


@pytest.mark.parametrize(("ahead_m", "beside_m"), [(1, 1.2), (3, 1.5), (4, 3.0)])
def test_a_doorway_in_a_long_wall_still_gives_a_hiding_place(ahead_m, beside_m):
    walls = [wall((-20, beside_m), (ahead_m, beside_m)), wall((ahead_m + 1, beside_m), (40, beside_m))]
    places = Rig(walls).run(0.3)[-1].hiding
    assert np.abs(places - complex(ahead_m + 0.5, beside_m)).min() < 1.2


def leaders(velocity=1.2, watched_ago_s=None, walls=()):
    """Of one person who is 4 m to the north."""
    free = FreeSpace(12.0, 0.35, 1.0)
    if watched_ago_s is not None:
        free.update(sweep(10.0 - watched_ago_s, HERE))
    free.update(sweep(10.0, HERE, np.where(np.abs(BEARINGS_DEG) < 5, 3.75, np.inf)))
    return list(hidden_by_leaders(HERE, free, HERE + points(*walls), HERE + points(4), points(velocity)) - HERE)


def test_someone_who_walks_ahead_hides_the_ground_that_has_not_been_seen_lately():
    assert leaders() == leaders(watched_ago_s=2.0) == [4]
    assert leaders(watched_ago_s=1.0) == []


@pytest.mark.parametrize("velocity", [-1.2, 1.2j])
def test_the_shadow_of_someone_who_comes_or_crosses_gives_no_hiding_place(velocity):
    assert leaders(velocity) == []


def test_nobody_comes_from_behind_a_person_who_walks_up_to_a_wall():
    assert leaders(walls=6.2 + 1j * np.arange(-2, 2, 0.1)) == []


@pytest.mark.parametrize(
    ("after_s", "looked_ago_s", "found", "count"),
    [(0.9, 9, [], 1), (1.1, 9, [], 0), (0.1, 0, [], 0), (0.1, 9, [6 + 0j], 1), (0.1, 9, [8 + 0j], 2)],
)
def test_a_hiding_place_is_remembered_for_a_second_unless_seen_or_found_again(after_s, looked_ago_s, found, count):
    memory, free = HidingMemory(), SimpleNamespace(looked_ago_s=lambda places: np.full(len(places), looked_ago_s))
    for time_s in (3.0, 5.0):
        memory.with_recent(SimpleNamespace(time_s=time_s), free, np.array([5 + 0j]))
    later = SimpleNamespace(time_s=5.0 + after_s)
    assert len(memory.with_recent(later, free, np.array(found, complex))) == count
