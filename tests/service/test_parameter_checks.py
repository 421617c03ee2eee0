"""PX4's parameters, judged by what they mean on each release."""

from dataclasses import replace
from pathlib import Path

import pytest

from companion.config.operations import Flight
from companion.service.checks.parameters import better_parameters
from companion.service.checks.reader import names_of
from companion.service.checks.releases import Release
from sitl.autopilot.server.parameters import defaults_of
from tests.service.parameters import RELEASES, sound
from tests.service.test_checks import FAIL, GOOD, PASS, STATUS, WARN, findings

OLD, SINCE_15, SINCE_16, MAIN = RELEASES[:3], RELEASES[1:], RELEASES[2:], RELEASES[3:]
TRIGGERS_ON = {"COM_WIND_MAX": 8.0, "COM_POS_LOW_EPH": 3.0, "SYS_HAS_NUM_GNSS": 1, "NAV_DLL_ACT": 1}
# From PX4's source: the releases, the values that stay put or land, and those that return. Any other must fail.
ACTIONS = [
    ("NAV_RCL_ACT", OLD, {0, 1, 3}, {2}),
    ("NAV_RCL_ACT", MAIN, {0, 1, 3, 7}, {2}),
    ("NAV_DLL_ACT", RELEASES, {0, 1, 3}, {2}),
    ("GF_ACTION", RELEASES, {0, 1, 2, 5}, {3}),
    ("COM_LOW_BAT_ACT", RELEASES, {0, 2}, {1, 3}),
    ("COM_FLTT_LOW_ACT", SINCE_15, {0, 1}, {3}),
    ("COM_WIND_MAX_ACT", SINCE_15, {0, 1, 2, 5}, {3}),
    ("COM_POS_LOW_ACT", SINCE_16, {0, 1, 2, 5}, {3}),
    ("COM_ACT_FAIL_ACT", RELEASES, {0, 1, 2}, {3}),
    ("COM_IMB_PROP_ACT", OLD, {-1, 0, 2}, {1}),
    ("NAV_TRAFF_AVOID", RELEASES, {0, 1, 3, 4}, {2}),
    ("COM_GNSSLOSS_ACT", MAIN, {0, 2}, {1}),
    ("COM_ARM_ODID", MAIN, {0, 1, 2, 4}, {3}),
    ("COM_PARACHUTE", MAIN, {0, 1, 2, 4}, {3}),
    ("COM_TRAFF_AVOID", MAIN, {0, 1, 2, 4}, {3}),
    ("NAV_LTR_LAST_DL", MAIN, {0}, {1}),
]


def judged(release, status=STATUS, **values):
    return findings(parameters=sound(release) | values, status=status, scans=GOOD.scans[:2])


def failed(parameters, **changes):
    return {name for name, each in findings(parameters=parameters, **changes).items() if each.verdict is FAIL}


def fixes(parameters, **changes):
    return better_parameters(replace(GOOD, parameters=parameters, **changes))


@pytest.mark.parametrize(("name", "releases", "safe", "returning"), ACTIONS)
def test_each_value_of_each_failsafe_action(name, releases, safe, returning):
    for release in releases:
        for value in range(-2, 10):
            finding = judged(release, **TRIGGERS_ON | {name: value})["PX4 failsafes"]
            verdict = finding.verdict if name in finding.text else PASS
            assert verdict is (PASS if value in safe else WARN if value in returning else FAIL), (release, value)


@pytest.mark.parametrize(
    ("release", "trigger", "named"),
    [
        *[(release, "COM_FLT_TIME_MAX", "COM_FLT_TIME_MAX") for release in RELEASES],
        ("v1.14", "COM_WIND_MAX", "COM_WIND_MAX"),
        ("v1.14", "COM_POS_LOW_EPH", "COM_POS_LOW_EPH"),
        ("v1.15", "COM_POS_LOW_EPH", "COM_POS_LOW_EPH"),
        ("v1.16", "COM_POS_LOW_EPH", "COM_POS_LOW_ACT"),
    ],
)
def test_a_return_warns_only_when_its_trigger_is_on(release, trigger, named):
    assert named not in judged(release)["PX4 failsafes"].text
    finding = judged(release, **{trigger: 5})["PX4 failsafes"]
    assert finding.verdict is WARN
    assert named in finding.text


def test_terminate_fails_with_its_trigger_off_and_is_left_to_the_operator():
    parameters = sound("v1.16") | {"COM_WIND_MAX_ACT": 4}
    assert (failed(parameters), fixes(parameters)) == ({"PX4 failsafes"}, {})
    assert "2 (Hold) or 5 (Land)" in findings(parameters=parameters)["PX4 failsafes"].remedy


def test_flight_termination_and_the_fixed_return_of_v1_14_are_told():
    assert "stops the motors beyond" in judged("v1.16", CBRK_FLIGHTTERM=0)["PX4 failsafes"].text
    assert "remaining flight time" in judged("v1.14")["PX4 failsafes"].text
    assert {judged(release)["PX4 failsafes"].verdict for release in SINCE_15} == {PASS}


@pytest.mark.parametrize("release", RELEASES)
def test_a_stock_px4_flies_after_fix(release):
    stock = defaults_of(release)
    assert "COM_OBL_RC_ACT" in failed(stock)
    fixed = stock | fixes(stock)
    assert (failed(fixed), fixes(fixed)) == (set(), {})
    assert findings(parameters=fixed)["PX4 parameters"].text.endswith(release)


@pytest.mark.parametrize(
    ("releases", "name", "value", "better"),
    [
        (OLD, "COM_TAKEOFF_ACT", 1, 0),
        (RELEASES, "COM_TAKEOFF_ACT", 2, 0),
        *[(OLD, "COM_RC_OVERRIDE", value, 3) for value in (0, 1, 2)],
        *[(MAIN, "MAN_OVERRIDE_SPD", value, 1) for value in (-1.0, -0.1, float("nan"))],
        (RELEASES, "COM_RC_IN_MODE", 4, 3),
        (RELEASES, "COM_OBL_RC_ACT", 3, 5),
        (RELEASES, "COM_OF_LOSS_T", 0.1, 0.5),
        (RELEASES, "MPC_TILTMAX_AIR", 20.0, 35),
        (RELEASES, "MPC_XY_VEL_MAX", 1.0, 2),
    ],
)
def test_fix_mends_what_fails_and_leaves_the_rest(releases, name, value, better):
    for release in releases:
        parameters = sound(release) | {name: value}
        assert (failed(parameters), fixes(parameters)) == ({name}, {name: better})
        assert failed(parameters | {name: better}) == set()


def test_other_sound_values_are_left_alone():
    assert fixes(sound("main") | {"COM_OBL_RC_ACT": 4, "MAN_OVERRIDE_SPD": 0.5, "COM_RC_IN_MODE": 0}) == {}


def test_an_override_that_needs_a_violent_stick_warns():
    assert judged("main", MAN_OVERRIDE_SPD=10.0)["MAN_OVERRIDE_SPD"].verdict is WARN


@pytest.mark.parametrize(("min_height_m", "better"), [(0.5, 1.5), (1.0, 2.0), (1.27, 2.2), (1.5, None)])
def test_only_v1_14_must_not_raise_the_lowest_takeoff(min_height_m, better):
    config = GOOD.config.model_copy(update={"flight": Flight(min_height_m=min_height_m)})
    for release in RELEASES:
        parameters = sound(release) | {"MIS_TAKEOFF_ALT": 2.5}
        expected = {"MIS_TAKEOFF_ALT": better} if better and release == "v1.14" else {}
        assert (failed(parameters, config=config), fixes(parameters, config=config)) == (set(expected), expected)


@pytest.mark.parametrize("release", RELEASES)
def test_no_lost_answer_lets_a_failing_vehicle_pass(release):
    unsafe = {"MIS_TAKEOFF_ALT": 9.0} if release == "v1.14" else {"COM_WIND_MAX_ACT": 4}
    unsafe |= {"MAN_OVERRIDE_SPD": -1.0, "COM_GNSSLOSS_ACT": 3, "COM_ARM_ODID": 5} if release == "main" else {}
    unsafe |= {"COM_POS_LOW_ACT": 4, "COM_RC_OVERRIDE": 2, "COM_TAKEOFF_ACT": 1, "GF_ACTION": 4, "NAV_RCL_ACT": 6}
    for name in unsafe.keys() & sound(release).keys():
        for lost in (name, "GF_ALTMODE", "COM_OBS_AVOID", "COM_POS_LOW_ACT", "COM_FLTT_LOW_ACT", "MAN_OVERRIDE_SPD"):
            assert failed(sound(release) | {name: unsafe[name]} | {lost: None}), (name, lost)


def test_a_build_of_main_without_a_newer_failsafe_flies_with_a_warning():
    lacking = dict.fromkeys(("COM_GNSSLOSS_ACT", "SYS_HAS_NUM_GNSS", "COM_TRAFF_AVOID", "COM_FLTT_LOW_ACT"))
    assert failed(sound("main") | lacking) == set()
    assert judged("main", **lacking)["PX4 failsafes"].verdict is WARN
    not_yet_answered = {name: value for name, value in sound("main").items() if name not in lacking}
    assert failed(not_yet_answered) == {"PX4 failsafes"}


@pytest.mark.parametrize(
    ("values", "status", "cause"),
    [
        ({"EKF2_DRAG_CTRL": 0}, {}, "EKF2_DRAG_CTRL is 0"),
        ({"EKF2_DRAG_CTRL": None}, {}, "does not give EKF2_DRAG_CTRL"),
        ({"EKF2_MCOEF": 0.0, "EKF2_BCOEF_Y": 0.0}, {"wind_mps": 0.0}, "no drag coefficients"),
        ({}, {"in_air": True}, "no wind estimate arrives"),
        ({}, {}, None),
        ({"EKF2_MCOEF": 0.0}, {}, None),
        ({"EKF2_BCOEF_X": 0.0}, {"in_air": True, "wind_mps": 2.0}, None),
    ],
)
def test_a_wind_limit_that_cannot_act_says_so(values, status, cause):
    finding = judged("v1.16", replace(STATUS, **status), **values)["wind limit"]
    assert finding.verdict is (WARN if cause else PASS)
    assert not cause or ("limits.max_wind_mps cannot act" in finding.text and cause in finding.text)


@pytest.mark.parametrize(("release", "suitable"), list(zip(RELEASES, ({0, 3}, {0, 3}, {4}, {4}), strict=True)))
def test_collision_prevention_needs_the_stick_mode_of_its_release(release, suitable):
    for mode in (0, 3, 4, None):
        assert "Collision Prevention" not in judged(release, MPC_POS_MODE=mode)
        finding = judged(release, CP_DIST=2.0, MPC_POS_MODE=mode)["Collision Prevention"]
        assert finding.verdict is (PASS if mode in suitable else WARN)


def test_the_manual_names_every_parameter():
    page = (Path(__file__).parents[2] / "docs" / "first-flight.md").read_text()
    assert {name for release in Release for name in names_of(release) if f"`{name}`" not in page} == set()
