"""`companion.avoidance`, as its users call it."""

import re
import runpy
from math import nan
from pathlib import Path

import numpy as np
import pytest

from companion.avoidance import Avoider, Goal, Hold, MovingTarget, Pose, Scan, Velocity
from tests.perception.rig import Rig, hovering, wall

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples" / "library.py"


def test_the_example_arrives_clear_of_its_pillar(capsys):
    runpy.run_path(str(EXAMPLE))
    found = re.fullmatch(r"arrived: True after \S+ s; least distance: (\S+) m\n", capsys.readouterr().out)
    assert found and 1 < float(found[1]) < 3


def flown(intent, seconds, obstacles=(), scans_until_s=np.inf):
    """The last advice and setpoint of a vehicle that follows its setpoints exactly."""
    rig = Rig(obstacles)
    avoider, poses = Avoider(rig.config), [hovering()(-0.1), hovering()(0.0)]
    avoider.add_pose(poses[0])
    for now_s in np.arange(0, seconds, 0.1).tolist():
        avoider.add_pose(poses[-1])
        if now_s < scans_until_s:
            scan = rig.lidar.sweep(now_s - 0.1, now_s, poses[-2:])
        advice = avoider.step(now_s, scan, intent(now_s))
        setpoint = avoider.setpoint(now_s + 0.1)
        poses.append(Pose(now_s + 0.1, *setpoint.position_m, *setpoint.velocity_mps, yaw_rad=setpoint.yaw_rad))
    return advice, setpoint


def test_a_velocity_says_what_limits_it():
    ahead = [wall((8, 30), (8, -30))]
    advice, setpoint = flown(lambda _: Velocity(1, 0), 3, ahead)
    assert (advice.limited_by, setpoint.velocity_mps) == ("intent", pytest.approx((1, 0, 0)))
    advice, setpoint = flown(lambda _: Velocity(1, 0), 12, ahead)
    assert advice.limited_by == "obstacle" and 6 < setpoint.position_m[0] < 6.9


def test_a_moving_target_is_kept_up_with_and_a_hold_stops():
    assert flown(lambda t: MovingTarget(t, 0, 1, 0, -4), 8)[1].position_m == pytest.approx((8, 0, -4), abs=0.15)
    assert flown(lambda t: Velocity(2, 0) if t < 2 else Hold(), 4)[1].velocity_mps == (0, 0, 0)


def test_a_goal_changes_its_height_first():
    assert flown(lambda _: Goal(4, 0, -5), 1)[0].limited_by == "height"
    advice, setpoint = flown(lambda _: Goal(4, 0, -5, 1.0), 11)
    assert advice.arrived and (*setpoint.position_m, setpoint.yaw_rad) == pytest.approx((4, 0, -5, 1), abs=0.15)


def test_with_a_stale_scan_it_brakes_and_says_so():
    advice, setpoint = flown(lambda _: Velocity(2, 0), 5, scans_until_s=2)
    assert (advice.limited_by, setpoint.velocity_mps) == ("stale", (0, 0, 0)) and "old" in advice.blocked


def test_wrong_use_is_a_value_error_that_names_the_cause():
    avoider, scan = Avoider(Rig().config), Scan(np.linspace(0, 6, 90), np.zeros(90), np.zeros(90))
    for call, words in (
        (lambda: avoider.step(0, scan, Hold()), "add a pose"),
        (lambda: avoider.setpoint(0), "before the first step"),
        (lambda: avoider.add_pose(Pose(0, nan, 0, 0)), "not finite"),
        (lambda: avoider.add_pose(Pose(0, 0, 0, -3, 2.0)) or avoider.step(0, scan, Hold()), "begin in a hover"),
        (lambda: avoider.step(0, scan, Goal(nan, 0)), "not finite"),
        (lambda: avoider.step(0, Scan(scan.angles_rad, scan.ranges_m[1:], scan.times_s), Hold()), "for each beam"),
    ):
        with pytest.raises(ValueError, match=words):
            call()
