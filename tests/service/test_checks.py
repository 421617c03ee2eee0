"""Each preflight check, on made-up evidence."""

import re
from dataclasses import replace

import numpy as np
import pytest

from companion.config.schema import Config
from companion.service.checks.evidence import Evidence, Verdict
from companion.service.preflight import run_checks
from drivers.data.pose import GeoPoint, Pose
from drivers.data.report import FleetHealth
from drivers.data.scan import Scan
from drivers.data.status import Accuracy, AutopilotStatus, Estimate, Mode
from drivers.lidar.source import LidarInfo
from drivers.rplidar.protocol import AnswerFormat
from tests.service.parameters import sound

PASS, WARN, FAIL = Verdict.PASS, Verdict.WARN, Verdict.FAIL
ESTIMATE = Estimate(True, False, Accuracy(0.2, 0.3), Accuracy(0.9, 1.8))
STATUS = AutopilotStatus(1.0, armed=False, mode=Mode.HOLD, in_air=False, origin=GeoPoint(47.0, 8.0), estimate=ESTIMATE)
LIDAR = LidarInfo("A2M8", "1.28", "0", 115_200, "Express", AnswerFormat.EXPRESS, 4000.0)
PARAMETERS = sound("v1.16")


def config(**changes):
    sections = {
        "airframe": {"mass_kg": 2, "max_thrust_n": 40, "drag_coefficient": 1, "drag_area_m2": 0.1},
        "limits": {"clearance_m": 1},
        "lidar": {"range_m": 10, "model": "A2M8"},
        "fleet": {"key_file": "fleet.key"},
        "px4": {},
        "gateway": {},
        "odometry": {},
        "indoors": {},
        "flight": {},
    }
    return Config.model_validate({name: values | changes.get(name, {}) for name, values in sections.items()})


def scans(*things, rate_hz=10.0, background_m=6.0, speckle=False):
    """Turns of one beam a degree. A thing is its first and last degree in the sensor's frame, and its range."""
    made = []
    for turn in range(9):
        ranges_m = np.full(360, background_m)
        for first, last, range_m in things:
            ranges_m[np.arange(first, last + 1)] = range_m
        if speckle:
            ranges_m[turn * 37] = 0.6
        made.append(Scan(np.radians(np.arange(360.0)), ranges_m, (turn + np.arange(360) / 360) / rate_hz))
    return tuple(made)


def sectors(width_deg, to_deg=360, reach_m=np.inf):
    angles_rad = np.radians(np.arange(0, to_deg, width_deg))
    ones = np.ones(len(angles_rad))
    return tuple(Scan(angles_rad, 5 * ones, turn / 10 * ones, np.radians(width_deg), reach_m) for turn in range(9))


GOOD = Evidence(config(), "", LIDAR, scans(), "", 50.0, Pose(1.0, 0, 0, 0), STATUS, PARAMETERS, "", FleetHealth())


def findings(**changes):
    return {finding.name: finding for finding in run_checks(replace(GOOD, **changes))}


def parameter(name, value):
    return {"parameters": PARAMETERS | {name: value}}


def test_sectors_are_too_coarse_for_the_lidar_odometry():
    with_odometry = config(odometry={"enabled": True})
    assert findings(config=with_odometry, scans=sectors(5))["lidar sectors"].verdict is FAIL
    assert "lidar sectors" not in findings(config=with_odometry, scans=sectors(0.5))


def test_a_sound_vehicle_passes_everything():
    assert {finding.verdict for finding in findings().values()} == {PASS}


@pytest.mark.parametrize(
    ("changes", "name", "verdict", "words"),
    [
        ({"config": config(limits={"max_wind_mps": 30})}, "configuration", FAIL, "max_wind_mps"),
        ({"lidar_problem": "it is gone; plug it in"}, "lidar", FAIL, "plug it in"),
        ({"config": config(lidar={"masked_deg": [[290, 120]]})}, "lidar masked", WARN, "write [120, 290]"),
        ({"config": config(lidar={"masked_deg": [[120, 241]]})}, "lidar masked", WARN, "121 degrees are masked"),
        ({"scans": sectors(5, reach_m=6)}, "lidar range", WARN, "a range of 6 m"),
        ({"scans": sectors(5, to_deg=180)}, "lidar view", WARN, "at [178, 357]"),
        ({"scans": sectors(30)}, "lidar sectors", WARN, "only where nothing moves"),
        ({"scans": scans()[:2]}, "lidar", FAIL, "spin up"),
        ({"lidar": replace(LIDAR, model="S2M1")}, "lidar", WARN, "set lidar.model to S2"),
        ({"lidar": replace(LIDAR, model="unknown model 0xA1")}, "lidar", WARN, "does not know"),
        ({"lidar": replace(LIDAR, warning="it reports a risk")}, "lidar", WARN, "reports a risk"),
        ({"scans": scans(rate_hz=7)}, "lidar rate", WARN, "7.0 turns"),
        ({"scans": scans(rate_hz=4)}, "lidar rate", FAIL, "4.0 turns"),
        ({"scans": scans(background_m=0.0)}, "lidar returns", WARN, "open air"),
        ({"scans": scans(background_m=0.1)}, "lidar mask", WARN, "[0, 180], [180, 360]"),
        ({"link_problem": "it is silent; check the cable"}, "PX4 link", FAIL, "check the cable"),
        ({"pose_rate_hz": 9.0}, "PX4 link", WARN, "921600"),
        ({"status": replace(STATUS, origin=None)}, "PX4 estimate", FAIL, "global position"),
        ({"lacks_odometry": True}, "PX4 link", WARN, "no ODOMETRY"),
        ({"status": replace(STATUS, estimate=None)}, "PX4 estimate", FAIL, "ESTIMATOR_STATUS"),
        ({"status": replace(STATUS, estimate=ESTIMATE._replace(valid=False))}, "PX4 estimate", FAIL, "lost"),
        ({"status": replace(STATUS, estimate=ESTIMATE._replace(dead_reckoning=True))}, "PX4 estimate", FAIL, "lost"),
        ({"status": replace(STATUS, estimate=ESTIMATE._replace(accuracy=(3, 1)))}, "PX4 estimate", FAIL, "3.0 m"),
        ({"pose": Pose(1.0, 0, 0, 0, vn_mps=0.8)}, "PX4 estimate", WARN, "drifts"),
        ({"pose": Pose(1.0, 0, 0, 0, roll_rad=0.3)}, "PX4 estimate", WARN, "17 degrees"),
        ({"parameters": {}}, "PX4 parameters", FAIL, "not read yet"),
        *[(parameter("COM_OBL_RC_ACT", value), "COM_OBL_RC_ACT", FAIL, "to 5") for value in (0, 1, 2, 3, 6, 7)],
        (parameter("COM_OBL_RC_ACT", None), "COM_OBL_RC_ACT", FAIL, "does not give"),
        (parameter("COM_OF_LOSS_T", 0.3), "COM_OF_LOSS_T", FAIL, "to 0.5"),
        (parameter("COM_OF_LOSS_T", float("nan")), "COM_OF_LOSS_T", FAIL, "to 0.5"),
        (parameter("COM_OF_LOSS_T", 5.0), "COM_OF_LOSS_T", WARN, "flies on for 5 s"),
        (parameter("COM_RC_OVERRIDE", 1), "COM_RC_OVERRIDE", FAIL, "to 3"),
        (parameter("COM_RC_OVERRIDE", 0), "COM_RC_OVERRIDE", FAIL, "to 3"),
        (parameter("MPC_TILTMAX_AIR", 30.0), "MPC_TILTMAX_AIR", FAIL, "to 35"),
        (parameter("MPC_XY_VEL_MAX", 1.5), "MPC_XY_VEL_MAX", FAIL, "to 2"),
        (parameter("NAV_RCL_ACT", 2), "PX4 failsafes", WARN, "NAV_RCL_ACT"),
        (parameter("GF_ACTION", None), "PX4 failsafes", FAIL, "GF_ACTION"),
        ({"config": config(fleet={"key_file": None})}, "key", FAIL, "keygen"),
        ({"config": config(fleet={"key_file": None}, gateway={"url": "udp://127.0.0.1:14541"})}, "key", WARN, "keygen"),
        ({"fleet": None}, "fleet link", FAIL, "fleet.url"),
        ({"fleet": FleetHealth(fault="no radio; plug it in")}, "fleet link", FAIL, "plug it in"),
        ({"fleet": FleetHealth(duplicate_id=True)}, "fleet link", FAIL, "id 1"),
        ({"fleet": FleetHealth(overloaded=True)}, "fleet link", WARN, "too many"),
        ({"fleet": FleetHealth(dropped=(("bad_signature", 4),))}, "fleet link", WARN, "another key"),
        ({"fleet": FleetHealth(dropped=(("unknown_version", 4),))}, "fleet link", WARN, "another version"),
        ({"config": config(px4={"url": "serial:///dev/serial0:921600"})}, "fleet link", WARN, "loopback"),
    ],
)
def test_one_fault_gives_one_finding_with_a_remedy(changes, name, verdict, words):
    (finding,) = [each for each in findings(**changes).values() if each.verdict is not PASS]
    assert (finding.name, finding.verdict) == (name, verdict)
    assert finding.remedy
    assert words in f"{finding.text} {finding.remedy}"


@pytest.mark.parametrize(
    ("mounting", "expected"),
    [
        ({}, "90 degrees clockwise from the nose (right)"),
        ({"inverted": True}, "270 degrees clockwise from the nose (left)"),
        ({"yaw_deg": 90}, "180 degrees clockwise from the nose (behind)"),
        ({"yaw_deg": 90, "inverted": True}, " 0 degrees clockwise from the nose (ahead)"),
    ],
)
def test_the_nearest_return_follows_the_mounting_and_ignores_speckle(mounting, expected):
    text = findings(config=config(lidar=mounting), scans=scans((89, 91, 1.5), speckle=True))["lidar mounting"].text
    assert "1.50 m" in text
    assert expected in text


def test_the_suggested_mask_hides_the_airframe_also_across_the_nose():
    legs = scans((-9, 12, 0.2), (118, 131, 0.2), (200, 202, 2.0))
    before = findings(scans=legs)
    spans = [tuple(map(int, span)) for span in re.findall(r"\[(\d+), (\d+)\]", before["lidar mask"].text)]
    after = findings(scans=legs, config=config(lidar={"masked_deg": spans}))
    assert len(spans) == 2
    assert "lidar mask" not in after
    assert "2.00 m, 201 degrees" in before["lidar mounting"].text == after["lidar mounting"].text
