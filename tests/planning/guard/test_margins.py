"""Each term of the margin budget."""

import math

import numpy as np
import pytest

from companion.planning.margins import MarginBudget
from drivers.data.pose import Pose
from tests.perception.rig import config
from tests.planning.guard.scenes import MARGINS, RESTING, Scene, straight

CONFIG = config(airframe={"radius_m": 0.4}, limits={"clearance_m": 1.2}, planner={"margin_m": 0.25})


def measured(*samples, accuracy_m=0.0, cruise_mps=2.0):
    """Each sample is a time, a tracking error and a speed."""
    budget = MarginBudget(CONFIG)
    for sample in samples:
        budget.measure(*sample)
    return budget.margins(accuracy_m, cruise_mps)


def test_at_rest_and_without_errors_it_keeps_the_clearance_and_the_configured_margin():
    margins = measured()
    assert (margins.keep_m(0), margins.contact_m, margins.recent_mps) == pytest.approx((1.45, 0.4, 0))


def test_latency_adds_2_cm_for_each_metre_a_second():
    assert measured().margin_m(np.array([0, 1, 5])) == pytest.approx([0.25, 0.27, 0.35])


def test_a_twentieth_of_the_stated_position_error_is_added():
    assert measured(accuracy_m=3.0).keep_m(0) == pytest.approx(1.45 + 0.15)


@pytest.mark.parametrize(("accuracy_m", "added_m"), [(5.8, 0.29), (6.2, 0.3), (math.inf, 0.3)])
def test_the_position_error_adds_no_more_than_30_cm(accuracy_m, added_m):
    assert measured(accuracy_m=accuracy_m).keep_m(0) == pytest.approx(1.45 + added_m)


def test_an_unknown_position_accuracy_gives_finite_shortfalls():
    verdict = Scene(still=[3], margins=measured(accuracy_m=math.inf)).judge(straight(1), RESTING)
    assert verdict.passed.tolist() == [False, True]
    assert np.isfinite(verdict.shortfalls_m).all()


def test_the_tracking_error_is_added_in_full_at_the_speed_where_it_arose_and_above():
    margins = measured((7.0, 0.5, 2.0))
    assert (margins.keep_m(2), margins.keep_m(4)) == pytest.approx((1.45 + 0.5 + 0.04, 1.45 + 0.5 + 0.08))


def test_slowing_by_the_cruise_speed_or_more_leaves_three_tenths_of_the_tracking_error():
    margins = measured((7.0, 1.0, 3.0))
    assert margins.margin_m(np.array([2, 1, 0])) == pytest.approx([0.25 + 0.65 + 0.04, 0.25 + 0.3 + 0.02, 0.25 + 0.3])


def test_an_error_that_arose_in_a_hover_counts_in_full_at_rest():
    assert measured((7.0, 0.5, 0.0)).keep_m(0) == pytest.approx(1.95)


def test_the_peak_error_and_its_speed_fade_to_1_over_e_in_4_s():
    margins = measured((10.0, 1.0, 2.0), (11.0, 0.1, 0.0), (14.0, 0.1, 0.0))
    assert (margins.tracking_m, margins.recent_mps) == pytest.approx((1 / math.e, 2 / math.e))


def test_a_larger_error_counts_at_once():
    assert measured((10.0, 0.2, 2.0), (10.1, 0.9, 2.0)).tracking_m == 0.9


def test_a_clock_that_steps_back_does_not_inflate_the_error():
    assert measured((100.0, 0.5, 2.0), (96.0, 0.0, 0.0)).tracking_m <= 0.5


def test_the_tracking_error_counts_up_to_one_and_a_half_metres():
    assert measured((0.0, 10.0, 2.0)).tracking_m == 1.5


def test_a_cruise_speed_of_zero_is_taken_as_half_a_metre_a_second():
    assert measured((0.0, 1.0, 0.25), cruise_mps=0.0).margin_m(0) == pytest.approx(0.25 + 0.65)


def test_contact_is_the_body_and_the_tracking_error_but_never_more_than_the_clearance():
    assert MARGINS._replace(tracking_m=0.3).contact_m == pytest.approx(0.65)
    assert MARGINS._replace(tracking_m=0.9).contact_m == 1.0


def after_poses(velocity_error_mps, duration_s=4.0, step_s=0.1):
    """The vehicle flies a tight circle at 2 m/s, and its velocity is estimated with this error to the east."""
    budget = MarginBudget(CONFIG)
    for time_s in np.arange(0, duration_s, step_s):
        place, velocity = 2 * np.exp(1j * time_s), 2j * np.exp(1j * time_s) + 1j * velocity_error_mps
        budget.compare(Pose(time_s, place.real, place.imag, -3, velocity.real, velocity.imag, 0, 0, 0, 0, 0))
    return budget.margins(0.0, 2.0)


@pytest.mark.parametrize(("error_mps", "added_m"), [(0, 0), (0.08, 0), (0.4, 0.21), (-0.4, 0.21), (3, 0.3)])
def test_a_velocity_that_disagrees_with_the_position_widens_the_margin(error_mps, added_m):
    assert after_poses(error_mps).keep_m(0) == pytest.approx(1.45 + added_m, abs=0.005)


def test_poses_far_apart_in_time_are_not_compared():
    assert after_poses(0, duration_s=20, step_s=3).keep_m(0) == pytest.approx(1.45)
