"""The whole body stays in space that was seen to be free."""

import numpy as np
import pytest

from companion.planning.guard.constraints import Constraint
from companion.planning.guard.guard import NARROWEST_VIEW_RAD
from tests.planning.guard.scenes import RESTING, Scene, straight


def unseen_m(path, **scene):
    return Scene(**scene).judge(path).shortfalls_m[0, Constraint.SEEN]


@pytest.mark.parametrize("heading", [1, 1j, -0.6 - 0.8j])
def test_the_front_of_the_body_stops_inside_seen_space(heading):
    assert unseen_m(straight(heading, 3), seen=lambda places: abs(places) < 3.36) == 0
    assert unseen_m(straight(heading, 3), seen=lambda places: abs(places) < 3.34) == pytest.approx(0.1)


@pytest.mark.parametrize("side", [1, -1])
def test_each_side_of_the_body_needs_35_cm(side):
    assert unseen_m(straight(1), seen=lambda places: side * places.imag < 0.36) == 0
    assert unseen_m(straight(1), seen=lambda places: side * places.imag < 0.34) > 4


def test_the_sides_are_checked_from_two_radii_on():
    def narrow(places):
        return abs(places.imag) < 0.1

    assert unseen_m(straight(0.69, 1), seen=narrow) == 0
    assert unseen_m(straight(0.71, 1), seen=narrow) > 0


def test_the_narrowest_view_is_70_degrees_and_can_be_flown_into():
    assert np.degrees(NARROWEST_VIEW_RAD) == pytest.approx(70.3, abs=0.1)
    assert unseen_m(straight(1), seen=lambda places: abs(np.angle(places)) < np.radians(27)) == 0
    assert unseen_m(straight(1), seen=lambda places: abs(np.angle(places)) < np.radians(20)) > 0


def test_the_middle_of_the_body_is_checked_once_it_has_left_the_place_where_it_stands():
    # At 1 m/s the front is sampled at 0.45 m, 0.55 m and so on, so only the middle meets these patches.
    assert unseen_m(straight(1), seen=lambda places: abs(places - 0.3) > 0.02) == 0
    assert unseen_m(straight(1), seen=lambda places: abs(places - 0.4) > 0.02) > 0


def test_all_that_is_flown_after_an_unseen_strip_counts_as_unseen():
    assert unseen_m(straight(1), seen=lambda places: abs(places.real - 2.2) > 0.2) == pytest.approx(3.4)


def test_a_vehicle_that_sees_nothing_may_move_5_cm_and_no_more():
    def nowhere(places):
        return abs(places) < 0

    assert unseen_m(RESTING, seen=nowhere) == 0
    assert unseen_m(straight(0.049, 1), seen=nowhere) == 0
    assert unseen_m(straight(0.051, 1), seen=nowhere) > 0


@pytest.mark.parametrize(("speed_mps", "wary_m"), [(2, 0.35 + 0.14), (8, 0.35 + 0.26)])
def test_a_doubtful_hit_half_way_between_two_samples_is_passed_by_the_body_and_the_margin(speed_mps, wary_m):
    # It is no obstacle, so it asks for no clearance.
    north_m = 2.05 * speed_mps
    assert Scene(doubtful=[north_m + (wary_m - 0.005) * 1j]).broken(straight(speed_mps)) == {"SEEN"}
    assert Scene(doubtful=[north_m + (wary_m + 0.005) * 1j]).broken(straight(speed_mps)) == set()


def test_a_doubtful_hit_beside_a_resting_vehicle_does_not_make_it_move():
    assert Scene(doubtful=[0.4]).broken(RESTING) == set()


def test_a_fast_path_is_unseen_for_all_of_its_length_beyond_the_view():
    assert unseen_m(np.arange(51.0), seen=lambda places: abs(places) < 10.5) == pytest.approx(40)
