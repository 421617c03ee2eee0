"""The distances that the guard keeps from still obstacles."""

import numpy as np
import pytest

from tests.planning.guard.scenes import MARGINS, RESTING, Scene, straight


@pytest.mark.parametrize(
    ("apart_m", "broken"),
    [
        (1.11, set()),
        (1.09, {"MARGIN"}),
        (1.01, {"MARGIN"}),
        (0.99, {"MARGIN", "CLEARANCE"}),
        (0.36, {"MARGIN", "CLEARANCE"}),
        (0.34, {"MARGIN", "CLEARANCE", "CONTACT"}),
    ],
)
def test_at_rest_the_margin_ends_at_110_cm_the_clearance_at_100_and_the_body_at_35(apart_m, broken):
    assert Scene(still=[apart_m * 1j]).broken(RESTING) == broken


@pytest.mark.parametrize("stride", [1, 2])
def test_the_whole_budget_is_kept_at_the_top_speed_of_the_path(stride):
    margins = MARGINS._replace(tracking_m=0.4, estimate_m=0.2)  # with 4 cm for 2 m/s, 1.74 m in all
    assert Scene(still=[4 + 1.75j], margins=margins).broken(straight(2, 3), stride) == set()
    assert Scene(still=[4 + 1.73j], margins=margins).broken(straight(2, 3), stride) == {"MARGIN"}


def test_a_gap_that_is_closed_at_cruise_speed_is_open_at_a_creep():
    scene = Scene(still=[2 + 1.4j, 2 - 1.4j], margins=MARGINS._replace(tracking_m=0.5, recent_mps=2.0))
    assert scene.judge(straight(2), straight(0.5)).passed.tolist() == [False, True]


def test_the_tracking_error_widens_what_counts_as_contact():
    margins = MARGINS._replace(tracking_m=0.3)
    assert "CONTACT" in Scene(still=[0.64], margins=margins).broken(RESTING)
    assert "CONTACT" not in Scene(still=[0.66], margins=margins).broken(RESTING)


@pytest.mark.parametrize(
    ("beside_m", "broken"),
    [
        (0.34, {"MARGIN", "CLEARANCE", "CONTACT"}),
        (0.36, {"MARGIN", "CLEARANCE"}),
        (0.39, {"MARGIN", "CLEARANCE"}),
        (0.41, set()),
    ],
)
def test_a_pole_half_way_between_two_samples_is_not_missed(beside_m, broken):
    margins = MARGINS._replace(clearance_m=0.4, configured_m=0.0, cruise_mps=8.0)
    assert Scene(still=[4.4 + beside_m * 1j], margins=margins).broken(straight(8)) == broken


@pytest.mark.parametrize("stride", [1, 2])
def test_half_a_fine_step_is_allowed_for_at_any_stride(stride):
    # At 8 m/s that is 0.4 m, which with the body's 0.35 m at a right angle makes 0.532 m.
    assert "CONTACT" in Scene(still=[8 + 0.53j]).broken(straight(8), stride)
    assert "CONTACT" not in Scene(still=[8 + 0.535j]).broken(straight(8), stride)


def test_a_still_obstacle_counts_as_much_in_4_s_as_in_1_s():
    soon, late = (Scene(still=[north_m + 0.2j]).judge(straight(2)).shortfalls_m for north_m in (2, 8))
    assert soon[0, 0] > 0
    assert late == pytest.approx(soon)


@pytest.mark.parametrize("others", [0, 1000])
def test_an_obstacle_beyond_the_end_of_the_longest_path_counts_however_many_others_there_are(others):
    clutter = (-8 + 1j * np.linspace(-1, 1, others)).tolist()
    assert Scene(still=[11.13, *clutter]).broken(straight(2)) == {"MARGIN"}
    assert Scene(still=[11.15, *clutter]).broken(straight(2)) == set()


def test_distances_are_exact_up_to_40_cm_beyond_the_margin_at_cruise_speed():
    assert Scene(still=[1.5]).judge(RESTING).still_m == pytest.approx(1.5)
    assert Scene(still=[1.6]).judge(RESTING).still_m == pytest.approx(1.54)


def test_distances_are_exact_10_km_from_home():
    home = 10_000 + 10_000j
    wall = (home + 1.2j + np.linspace(0, 10, 501)).tolist()
    assert np.abs(Scene(still=wall).judge(home + straight(2)).still_m - 1.2).max() < 0.001


def test_among_many_obstacles_one_counts_for_a_path_that_leads_the_other_way_from_the_first():
    scene = Scene(still=[-11.0, *(8j + np.linspace(-1, 1, 1000))])
    assert scene.judge(straight(1), straight(-2)).passed.tolist() == [True, False]
