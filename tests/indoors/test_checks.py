"""What `companion check` asks of PX4 indoors, and what the link reads from it."""

import struct
from dataclasses import replace
from math import inf, isnan

import pytest

from companion.service.checks.evidence import Evidence, Verdict
from companion.service.checks.indoors import check_indoors
from companion.service.checks.parameters import better_parameters
from drivers.data.odometry import Fix
from drivers.data.pose import GeoPoint
from drivers.data.status import Accuracy, AutopilotStatus, Estimate, Mode, Range
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.aiding import Aiding
from sitl.autopilot.server.parameters import DEFAULTS
from tests.flight.bench import make_config
from tests.programs.wired import Wired

SMALL = Accuracy(0.1, 0.1)
ESTIMATE = Estimate(True, False, SMALL, SMALL, by_satellites=False)
STATUS = AutopilotStatus(0.0, False, Mode.HOLD, False, origin=GeoPoint(47, 8), estimate=ESTIMATE)
LIDAR, INDOORS = {"odometry": {"enabled": True}}, {"indoors": {"no_satellites": True}}


def evidence(sections, status=STATUS, **parameters):
    return Evidence(make_config(**sections), status=status, parameters=DEFAULTS | parameters)


@pytest.mark.parametrize(
    ("sections", "changes"),
    [
        ({}, {}),
        (LIDAR, {"EKF2_EV_CTRL": 5, "EKF2_HGT_REF": 0}),
        (INDOORS, {"EKF2_HGT_REF": 0, "EKF2_GPS_CTRL": 0}),
        (LIDAR | INDOORS, {"EKF2_EV_CTRL": 9, "EKF2_HGT_REF": 0, "EKF2_GPS_CTRL": 0}),
        (
            LIDAR | {"indoors": {"no_satellites": True, "start_heading_deg": 90}},
            {"EKF2_EV_CTRL": 9, "EKF2_HGT_REF": 0, "EKF2_GPS_CTRL": 0, "EKF2_MAG_TYPE": 5},
        ),
    ],
)
def test_fix_sets_what_each_set_up_needs_and_is_then_content(sections, changes):
    def of_the_estimator(**parameters):
        better = better_parameters(evidence(sections, **parameters))
        return {name: value for name, value in better.items() if name.startswith("EKF2")}

    assert of_the_estimator() == changes
    assert of_the_estimator(**changes) == {}


@pytest.mark.parametrize(("sections", "needed"), [(LIDAR, 0.5), (LIDAR | INDOORS, None), ({}, None)])
def test_with_drag_fusion_the_wind_estimate_must_follow_gusts_on_the_way_indoors(sections, needed):
    assert better_parameters(evidence(sections, EKF2_DRAG_CTRL=1)).get("EKF2_WIND_NSD") == needed
    assert "EKF2_WIND_NSD" not in better_parameters(evidence(sections, EKF2_DRAG_CTRL=1, EKF2_WIND_NSD=0.8))


def test_px4_may_not_take_a_height_from_the_lidar_or_follow_tables():
    better = better_parameters(evidence(LIDAR, replace(STATUS, below=Range(0, 1, 8)), EKF2_EV_CTRL=15))
    assert (better["EKF2_EV_CTRL"], better["EKF2_RNG_A_HMAX"]) == (5, 1.0)
    assert "EKF2_RNG_A_HMAX" not in better_parameters(evidence({}, replace(STATUS, below=Range(0, 1, 8))))


@pytest.mark.parametrize(
    ("given", "failed"),
    [
        (evidence(INDOORS, EKF2_OF_CTRL=0), ["Position source"]),
        (evidence(INDOORS, EKF2_OF_CTRL=1), []),
        (evidence(INDOORS, EKF2_OF_CTRL=0, EKF2_EV_CTRL=15), []),
        (
            evidence(INDOORS, replace(STATUS, estimate=ESTIMATE._replace(is_global=False)), EKF2_EV_CTRL=9),
            ["Hold mode"],
        ),
        (evidence(LIDAR | {"lidar": {"range_m": 12, "rate_hz": 5.5}}), ["Lidar odometry"]),
        (evidence({"flight": {"follow_terrain": True}}), ["Rangefinder"]),
    ],
)
def test_a_set_up_that_cannot_hold_its_place_is_refused(given, failed):
    findings = list(check_indoors(given))
    assert [finding.name for finding in findings] == failed
    assert all(finding.verdict is Verdict.FAIL and finding.remedy for finding in findings)


@pytest.mark.parametrize(("cm", "quality", "distance_m"), [(150, 0, 1.5), (150, 1, inf), (800, 0, inf), (0, 0, inf)])
def test_rangefinders_are_told_apart_by_where_they_point(cm, quality, distance_m):
    wired = Wired()
    for orientation, reading_cm in ((25, cm), (24, 300), (0, 50)):
        wired.from_px4(
            mavlink.MAVLink_distance_sensor_message(
                0, 10, 800, reading_cm, 0, 0, orientation, 0, 0, 0, [0] * 4, quality
            )
        )
    assert wired.px4.status.below.distance_m == distance_m
    assert wired.px4.status.above.distance_m == (inf if quality == 1 else 3.0)


def test_the_odometrys_message_has_no_height_of_px4s_and_a_velocity_only_if_one_is_given():
    wired = Wired()
    sent = []
    wired.px4.send = sent.append
    aiding = Aiding(wired.px4, sends_fixes=True)
    wired.from_px4(mavlink.MAVLink_timesync_message(0, 123))
    fix = Fix(wired.now_s - 0.05, 1.0, 2.0, 0.0, 0.1, 0.02, 7)
    aiding.send(fix)
    aiding.send(fix._replace(velocity_mps=(0.5, 0.0)))
    answer, first, second = sent[-3:]
    answered_ns, sent_ns = struct.unpack_from("<qq", answer.payload)
    assert sent_ns == 123 and answered_ns / 1e3 - first.time_usec == pytest.approx(50_000, abs=1000)
    assert (first.x, first.y, first.z, first.reset_counter) == (1, 2, 0, 7)
    assert first.pose_covariance[0] == pytest.approx(0.01) and first.pose_covariance[11] > 1000
    assert isnan(first.vx) and second.vx == 0.5
