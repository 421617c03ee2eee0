import json
import math
import subprocess
import sys

import numpy as np
import pytest
import yaml

from companion.config.vehicle import Limits
from companion.planning.envelope import Envelope
from companion.planning.limits import escape_turns_rad, speed_bounds
from companion.planning.manoeuvre import brake, steer
from companion.planning.trajectory import Trajectory
from sitl.generators.aircraft import PAPER
from tests.sim.builders import PAPER_AIRFRAME, QUAD_AIRFRAME


def run_limits(tmp_path, *flags, **limits):
    path = tmp_path / "vehicle.yaml"
    sections = {"airframe": PAPER["airframe"], "limits": PAPER["limits"] | limits, "lidar": {"range_m": 10}}
    path.write_text(yaml.safe_dump({"format": 1, **sections}))
    return subprocess.run(
        [sys.executable, "-m", "companion.cli", "limits", path, *flags], capture_output=True, text=True
    )


@pytest.mark.parametrize(("wind_mps", "expected_mps"), [(2, 2.1715), (3, 1.8701)])
def test_the_command_gives_the_thrust_bound_of_the_papers_airframe(tmp_path, wind_mps, expected_mps):
    figures = json.loads(run_limits(tmp_path, "--json", max_wind_mps=wind_mps, max_speed_mps=10).stdout)
    assert figures["thrust_bound_mps"] == figures["cruise_speed_mps"] == pytest.approx(expected_mps, abs=5e-5)
    assert figures["sensor_bound_mps"] > expected_mps


@pytest.mark.parametrize(
    ("limits", "remedy"), [({"max_wind_mps": 7}, "max_wind_mps"), ({"max_obstacle_speed_mps": 15}, "lidar.range_m")]
)
def test_with_no_safe_speed_it_says_which_input_to_change(tmp_path, limits, remedy):
    result = run_limits(tmp_path, **limits)
    assert result.returncode != 0
    assert remedy in result.stderr
    assert "Traceback" not in result.stderr


def test_the_papers_airframe_and_the_tilt_cap():
    assert PAPER_AIRFRAME.planar_force_n(60) == pytest.approx(8.7165, abs=1e-4)
    assert PAPER_AIRFRAME.drag_kgm == pytest.approx(0.20825)
    assert PAPER_AIRFRAME.planar_force_n(45) == pytest.approx(0.54 * 9.81)


def test_a_slower_scan_more_latency_or_more_wind_lowers_the_bound():
    def bound(period_s=0.1, latency_s=0.1, wind_mps=3.0):
        return speed_bounds(QUAD_AIRFRAME, Limits(clearance_m=1), 12, period_s, latency_s, wind_mps).sensor_bound_mps

    assert max(bound(period_s=0.5), bound(latency_s=0.5), bound(wind_mps=9)) < bound() - 0.1


@pytest.mark.parametrize("airframe", [PAPER_AIRFRAME, QUAD_AIRFRAME])
@pytest.mark.parametrize(("range_m", "obstacle_mps", "blind_s"), [(10, 0.9, 0.2), (8, 0.0, 0.2), (12, 0.5, 1.1)])
def test_the_worst_head_on_case_is_cleared_at_the_bound_by_turning_and_by_stopping(
    airframe, range_m, obstacle_mps, blind_s
):
    limits = Limits(clearance_m=2, max_obstacle_speed_mps=obstacle_mps, max_tilt_deg=60, max_wind_mps=2)
    envelope = Envelope.of(airframe, limits, 2.0)
    speed_mps = speed_bounds(airframe, limits, range_m, blind_s, 0.0, 2.0).sensor_bound_mps
    flying = steer(Trajectory.at_rest(0.0, (0.0, 0.0)).onward(0.0), envelope, 0.0, speed_mps, 29.0)
    missed_s = 20.0  # a wall across the way is just out of range
    wall_m = flying.sample(missed_s).north_m + range_m

    def least_gap_m(trajectory, until_s):
        times_s = np.arange(missed_s + blind_s, until_s, 0.02)
        return (wall_m - obstacle_mps * (times_s - missed_s) - trajectory.places(times_s).real).min()

    turn_rad = float(sum(escape_turns_rad(np.array(speed_mps), limits, range_m, blind_s)))
    assert turn_rad == pytest.approx(math.pi / 2 + math.asin(obstacle_mps / speed_mps))
    turned = steer(flying.onward(missed_s + blind_s), envelope, turn_rad, speed_mps, 20.0)
    stopped = brake(flying, missed_s + blind_s, envelope)
    gaps_m = least_gap_m(turned, missed_s + 15), least_gap_m(stopped, stopped.rest_s)
    assert 2.0 - 0.1 <= min(gaps_m) < 3.0  # safe, and not by being far too slow
