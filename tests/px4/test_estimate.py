"""Reading the quality of PX4's estimate. The figures are as PX4 SITL gave them, v1.15 and v1.16 alike."""

import math

import pytest

from drivers.data.status import Accuracy
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.estimate import EstimateWatch

AIDED, GIVEN_UP = 0b1100111111, 0b0010100101
UNAIDED_M = [0.191, 0.227, 0.297, 0.353, 0.453, 0.531]  # every half second after the last fix


def watching(errors_m, step_s, flags=AIDED):
    watch, seen = EstimateWatch(), []
    for number, error_m in enumerate(errors_m):
        now_s = number * step_s
        message = mavlink.MAVLink_estimator_status_message(round(now_s * 1e6), flags, *[0.1] * 6, error_m, 0.2)
        watch.take_estimator_status(now_s, message)
        seen.append(watch.estimate(now_s))
    return watch, seen


def receiver(fix_type, horizontal_mm, vertical_mm):
    return mavlink.MAVLink_gps_raw_int_message(0, fix_type, 0, 0, 0, 70, 110, 0, 0, 12, 0, horizontal_mm, vertical_mm)


def test_dead_reckoning_shows_within_one_and_a_half_seconds_and_ends_with_the_next_fix():
    _, seen = watching([0.168, 0.168, *UNAIDED_M, 0.3], 0.5)
    assert [each.dead_reckoning for each in seen] == [False] * 4 + [True] * 4 + [False]
    assert all(each.valid for each in seen)


@pytest.mark.parametrize(
    "errors_m",
    [
        [1.0 + 0.08 * (step % 3) for step in range(40)],  # a poor receiver, sampled out of step with it
        [0.03 * math.sqrt(step / 4) for step in range(400)],  # optical flow, which measures no position
    ],
)
def test_an_aided_estimate_is_not_dead_reckoning(errors_m):
    assert not any(each.dead_reckoning for each in watching(errors_m, 0.25)[1])


def test_an_estimator_that_has_given_up_is_not_valid_although_it_states_a_small_error():
    estimate = watching([0.019], 1, GIVEN_UP)[1][0]
    assert not estimate.valid and estimate.global_accuracy.horizontal_m == math.inf


def test_peers_are_told_the_worse_of_the_estimators_and_the_receivers_errors():
    watch, _ = watching([0.17], 1)
    watch.take_receiver(0.0, receiver(mavlink.GPS_FIX_TYPE_NO_FIX, 99_000, 99_000))
    assert watch.estimate(0.0).global_accuracy == pytest.approx((0.17, 0.2))
    watch.take_receiver(0.0, receiver(mavlink.GPS_FIX_TYPE_3D_FIX, 900, 1780))
    assert watch.estimate(0.0).global_accuracy == Accuracy(0.9, 1.78)
    assert watch.estimate(0.0).accuracy == pytest.approx((0.17, 0.2))


def test_what_is_old_or_no_number_is_not_good():
    watch, seen = watching([math.nan], 1)
    assert seen[0].accuracy.horizontal_m == math.inf and watch.estimate(4.0) is None
