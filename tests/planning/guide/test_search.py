"""Which ways the search finds, and which it prefers."""

import cmath

import numpy as np
import pytest

from companion.planning.guide import grid
from tests.planning.guide.maps import KEEP_M, east_at, outline, route, searched

SEEDS = range(25)


@pytest.fixture(params=["finest", "coarsest"])
def cell_share(request, monkeypatch):
    """Gives a small map the cells that a tiny or a huge one would get."""
    finest = request.param == "finest"
    monkeypatch.setattr(grid, "USUAL_CELLS", 10**9 if finest else 1)
    return grid.FINEST_SHARE if finest else grid.COARSEST_SHARE


def out_of_a_room(seed, door_share, spacing_share=0.05):
    """The size of the cells, and the route out of a thin-walled room that is turned at random to the grid.
    Lengths are shares of the distance to keep, and `door_share` is half the width of the one door."""
    random = np.random.default_rng(seed)
    keep_m, turn = random.uniform(0.5, 2.5), cmath.rect(1, random.uniform(0, 2 * np.pi))
    door = 4 + 1j * random.uniform(-1, 1)
    corners = np.array([door + 1j * door_share, 4 + 4j, -4 + 4j, -4 - 4j, 4 - 4j, door - 1j * door_share])
    walls = outline(*corners * turn * keep_m, spacing_m=spacing_share * keep_m)
    place, goal = complex(*random.uniform(-1, 1, 2)) * keep_m, cmath.rect(9 * keep_m, random.uniform(0, 2 * np.pi))
    field = searched(place, goal, walls, keep_m=keep_m)
    return field.grid.cell_m / keep_m, field.route(place)


def test_a_gap_just_wider_than_twice_the_distance_is_open_at_any_angle(cell_share):
    for seed in SEEDS:
        share, way = out_of_a_room(seed, 1.02)
        assert share == pytest.approx(cell_share)
        assert way is not None, seed


@pytest.mark.parametrize("door_share", [0.98, 0.8, 0.5])
def test_a_gap_narrower_than_twice_the_distance_is_shut_at_any_angle(cell_share, door_share):
    assert [seed for seed in SEEDS if out_of_a_room(seed, door_share)[1] is not None] == []


@pytest.mark.parametrize("spacing_share", [0.05, 0.7])
def test_no_route_jumps_a_thin_wall_even_one_of_sparse_hits(cell_share, spacing_share):
    assert [seed for seed in SEEDS if out_of_a_room(seed, 0.0, spacing_share)[1] is not None] == []


@pytest.mark.parametrize("slant_deg", [35, 45, 62, 90])
def test_a_wall_of_300_m_fits_the_cell_budget_whole_and_is_passed_at_its_nearer_end(slant_deg):
    along = cmath.rect(1, np.radians(slant_deg))
    ends = np.array([8 - 110 * along, 8 + 190 * along])
    field = searched(0, 16, outline(*ends, spacing_m=0.2))
    assert field.grid.rows * field.grid.columns <= grid.MOST_CELLS
    assert field.grid.covers(ends, 0).all()
    assert np.abs(field.route(0j) - ends[0]).min() < 3 * KEEP_M


def test_a_map_too_large_for_the_budget_is_cut_down_to_what_lies_round_the_vehicle():
    near = outline(6 - 4j, 6 + 4j)
    far = outline(-400 - 400j, -400 + 400j, 400 + 400j, spacing_m=0.5)
    field = searched(0, 12, np.concatenate((near, far)))
    assert field.grid.rows * field.grid.columns < 1.1 * grid.MOST_CELLS
    assert abs(east_at(field.route(0j), 6)) > 4.5


@pytest.mark.parametrize("side", [1, -1])
def test_the_kept_route_holds_against_an_equal_one_but_not_against_a_much_shorter_one(side):
    def side_taken(west_m, east_m):
        kept = outline(0, 8 + side * (east_m + 1.8) * 1j, 16)
        return np.sign(east_at(route(0, 16, outline(8 - side * west_m * 1j, 8 + side * east_m * 1j), kept=kept), 8))

    assert side_taken(5, 5) == side
    assert side_taken(2, 12) == -side


def test_someone_in_the_only_door_does_not_close_it():
    room = outline(5 + 1.5j, 5 + 6j, -5 + 6j, -5 - 6j, 5 - 6j, 5 - 1.5j)
    person = outline(5 - 0.25j, 5 + 0.25j)
    assert route(0, 12, np.concatenate((room, person))) is None
    assert abs(east_at(route(0, 12, room, passing=person), 5)) < 1


@pytest.mark.parametrize("side", [1, -1])
def test_of_two_doors_the_one_with_nobody_in_it_is_taken(side):
    walls = [outline(6 + 5j, 6 + 9j, -5 + 9j, -5 - 9j, 6 - 9j, 6 - 5j), outline(6 - 1.5j, 6 + 1.5j)]
    person = outline(6 + 3j * side, 6 + 3.5j * side)
    assert east_at(route(0, 12, np.concatenate(walls), passing=person), 6) * side < -2


def passage(start_m, end_m, east_m=0.0):
    """It leaves 0.75 m to each side, which is less than the distance to keep."""
    return np.concatenate([outline(start_m + 1j * (east_m + e), end_m + 1j * (east_m + e)) for e in (0.75, -0.75)])


def test_a_squeezed_vehicle_is_given_a_way_out():
    assert route(0, 12, passage(-5, 5)) is None
    assert route(0, 12, passage(-5, 5), squeezed_m=0.7)[-1] == 12


def test_once_out_a_squeezed_vehicle_enters_no_other_narrow_way():
    wall_with_slot = np.concatenate((outline(10 + 0.8j, 10 + 14j), outline(10 - 0.8j, 10 - 14j)))
    way = route(0, 15, np.concatenate((passage(-3, 3), wall_with_slot)), squeezed_m=0.7)
    assert abs(east_at(way, 10)) > 14
