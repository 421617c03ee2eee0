import json
import os
import re
import signal
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

from companion.cli.main import build_app
from companion.config.errors import InputError
from drivers.data.pose import Pose
from sitl.autopilot.model import SCENARIO_ORIGIN
from sitl.autopilot.server.parameters import DEFAULTS
from sitl.demo import DEMO_SCENARIO
from sitl.live.aircraft import place_attached
from sitl.live.flight import fly
from sitl.live.options import Options
from sitl.px4.process import Child, Ports
from sitl.px4.sih import sih_parameters
from sitl.scenario import load_scenario
from tests.px4.builds import stand_in_build
from tests.px4.support import eventually, scenario_data

PILLAR = {"circle": [10, -1.8], "radius_m": 0.6}
HEAD_ON = [{"id": 1, "start": [0, 0], "goal": [14, 9]}, {"id": 2, "start": [14, 9], "goal": [0, 0]}]


def written(directory, **changes):
    path = directory / "scenario.yaml"
    path.write_text(yaml.safe_dump(scenario_data(**changes)))
    return path


def sitl(scenario, out, *options):
    return CliRunner().invoke(build_app("sitl"), ["sitl", str(scenario), "--out", str(out), *map(str, options)])


def flown(scenario, out, *options):
    result = sitl(scenario, out, *options)
    assert result.exit_code == 0, (result.output, result.exception)
    (summary,) = out.glob("*/summary.json")
    return json.loads(summary.read_text()), np.genfromtxt(summary.with_name("truth.csv"), delimiter=",", names=True)


def assert_rounds_the_pillar(summary, rows, tracking_m):
    places, planned = (rows[f"{part}north_m"] + 1j * rows[f"{part}east_m"] for part in ("", "ref_"))
    assert abs(places[0] - (4 - 2j)) < 1
    assert abs(places[-1] - (16 - 2j)) < 1
    assert np.abs(places - complex(*PILLAR["circle"])).min() - PILLAR["radius_m"] > 0.75 * 1.5
    assert np.abs(places - planned).max() < tracking_m
    assert np.diff(rows["t_s"], prepend=0).max() <= 0.05
    assert summary["step_ms"]["median"] > 0
    assert 0 < sum(summary["limited_by"].values()) <= sum(summary["plan_sources"].values())


def test_real_processes_fly_round_a_pillar_that_they_see_through_the_driver(tmp_path):
    faults = [{"at_s": 1, "vehicle": 3, "kind": "lidar_silent", "for_s": 1.5}]
    summary, rows = flown(written(tmp_path, obstacles=[PILLAR], faults=faults), tmp_path / "out")
    assert "lidar" in " ".join(event["text"].lower() for event in summary["events"] if 1 < event["t_s"] < 3)
    assert_rounds_the_pillar(summary, rows, tracking_m=0.6)
    assert {".png", ".mcap"} <= {path.suffix for path in (tmp_path / "out" / "short").iterdir()}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--px4", "/nonexistent"], "has no bin/px4"),
        (["--physics", "ours"], "add --px4"),
        (["--speed", "0"], "--speed"),
        (["--speed", "nan"], "--speed"),
        (["--attach", "--speed", "2"], "--attach"),
    ],
)
def test_bad_options_are_refused_before_anything_is_written(tmp_path, options, cause):
    error = sitl(written(tmp_path), tmp_path / "out", *options).exception
    assert isinstance(error, InputError)
    assert cause in str(error)
    assert not (tmp_path / "out").exists()


def test_with_nothing_to_attach_to_the_earlier_flight_is_kept(tmp_path, monkeypatch):
    ports = Ports()  # in place of PX4's stock ports, where a real one may be running
    monkeypatch.setattr("sitl.live.aircraft.STOCK_TRUTH_PORT", ports.ground)
    monkeypatch.setattr("sitl.live.rig.ATTACH_WALL_S", 0.2)
    earlier = [tmp_path / "short" / name for name in ("truth.csv", "vehicle-3.log", "vehicle-3-00001.mcap")]
    earlier[0].parent.mkdir()
    for path in earlier:
        path.write_text("earlier")
    error = sitl(written(tmp_path), tmp_path, "--attach", "--no-plot").exception
    ports.release()
    assert isinstance(error, InputError)
    assert "Start PX4" in str(error)
    assert str(error).endswith("bin/px4 -i 0")
    assert [path.read_text() for path in earlier] == ["earlier"] * 3


def test_a_px4_that_dies_fails_the_flight_with_its_last_words(tmp_path):
    stand_in_build(tmp_path, "echo out of order")
    assert sitl(written(tmp_path), tmp_path / "out", "--px4", tmp_path, "--no-plot").exit_code == 1
    assert "out of order" in json.loads((tmp_path / "out/short/summary.json").read_text())["reason"]


async def test_sigterm_stops_the_services_and_leaves_a_summary(tmp_path):
    command = [sys.executable, "-m", "companion.cli", "sitl", str(written(tmp_path)), "--out", str(tmp_path)]
    launcher, log = Child([*command, "--no-plot"], tmp_path / "log", os.environ), tmp_path / "short/vehicle-3.log"
    try:
        await eventually(lambda: log.exists() and log.read_text(), 120)
        children = Path(f"/proc/{launcher.pid}/task/{launcher.pid}/children").read_text().split()  # noqa: ASYNC240
    finally:
        status = await launcher.stop(signal.SIGTERM, 60)
    assert status == 130
    assert children
    assert not any(map(Path.exists, (Path(f"/proc/{pid}") for pid in children)))
    assert json.loads((tmp_path / "short/summary.json").read_text())["reason"] == "interrupted"


@pytest.mark.px4
def test_px4_flies_round_a_pillar_through_faults(tmp_path, px4_build):
    faults = [
        {"at_s": 2, "vehicle": 3, "kind": "lidar_silent", "for_s": 2},
        {"at_s": 7, "vehicle": 3, "kind": "estimator_reset", "shift_m": [3, 0]},
        {"at_s": 9, "vehicle": 3, "kind": "planner_stall", "for_s": 1},
    ]
    summary, rows = flown(written(tmp_path, obstacles=[PILLAR], faults=faults), tmp_path / "out", "--px4", px4_build)
    assert_rounds_the_pillar(summary, rows, tracking_m=2.5)  # SIH strays by up to 2 m; a missed reset is 3 m
    assert np.abs(np.diff(rows["ref_north_m"])).max() < 0.1
    assert "jumped" in " ".join(event["text"] for event in summary["events"] if 7 <= event["t_s"] < 9)
    assert "lidar" in " ".join(event["text"].lower() for event in summary["events"] if event["t_s"] > 2)


@pytest.mark.px4
def test_two_px4s_with_their_own_origins_pass_head_on(tmp_path, px4_build):
    scenario = written(tmp_path, vehicles=HEAD_ON, link={"loss": 0.3, "delay_s": 0.2})
    summary, _ = flown(scenario, tmp_path / "out", "--px4", px4_build)
    assert summary["clearance_share"] >= 0.75


@pytest.mark.parametrize(("latitude", "advice"), [(47.0, r"47\.\d{7}"), (470_000_000, r"47\d{7}")])
async def test_all_that_keeps_attached_px4s_from_flying_is_told_at_once(latitude, advice):
    scenario = load_scenario(DEMO_SCENARIO)

    async def read_parameter(name):
        return latitude if name == "SIH_LOC_LAT0" else DEFAULTS[name]

    def stock_px4(vehicle):
        ground = SimpleNamespace(status=None, read_parameter=read_parameter)
        truths = [Pose(1.0, 0.0, 0.0, 0.0)]
        return SimpleNamespace(vehicle=vehicle, ground=ground, scenario_origin=SCENARIO_ORIGIN, truths=truths)

    with pytest.raises(InputError) as refusal:
        await place_attached([stock_px4(vehicle) for vehicle in scenario.vehicles])
    text = str(refusal.value)
    assert text.count("PX4_HOME_LAT=") == 1
    assert re.search(f"PX4_HOME_LAT={advice} ", text)
    for setting in ("COM_OBL_RC_ACT 5", "COM_RC_OVERRIDE 3", "MPC_TILTMAX_AIR 60"):
        assert text.count(f"`param set {setting}`") == 2


@pytest.mark.px4
async def test_a_px4_that_the_user_started_is_flown_and_left_running(tmp_path, px4_build):
    # Only v1.16 takes parameters from its environment, so a script sets them. The alias is for a build without replay.
    parameters = sih_parameters(px4_build, SCENARIO_ORIGIN._replace(latitude_deg=-33.9))
    parameters |= {"COM_OBL_RC_ACT": 5, "COM_RC_OVERRIDE": 3, "SDLOG_MODE": -1}
    lines = [f"param set {name} {value}" for name, value in parameters.items()]
    lines += ["alias replay=true", ". etc/init.d-posix/px4-rc.simulator\n"]
    (tmp_path / "px4-rc.simulator").write_text("\n".join(lines))
    environment = {"PATH": f"{tmp_path}{os.pathsep}{os.environ['PATH']}", "PX4_SIM_MODEL": "sihsim_quadx"}
    command = [str(px4_build / "bin/px4"), "-d", "-i", "8", "-w", str(tmp_path), str(px4_build / "etc")]
    px4 = Child(command, tmp_path / "px4.log", environment)
    try:
        await eventually(lambda: "Startup script returned successfully" in px4.log_path.read_text(), 90)
        scenario = load_scenario(written(tmp_path, obstacles=[PILLAR]))
        summary = await fly(scenario, tmp_path / "out", Options(attach=True, first_instance=8), plot=False)
        assert summary.passed, summary.reason
        assert px4.returncode is None
    finally:
        await px4.stop(signal.SIGKILL)


@pytest.mark.px4
@pytest.mark.timeout(600)
def test_px4_flies_into_the_building_in_wind(tmp_path, px4_build):
    summary, rows = flown(DEMO_SCENARIO, tmp_path, "--px4", px4_build, "--physics", "ours")
    assert summary["clearance_share"] >= 0.75
    assert rows["tilt_rad"][0] > 0.05  # it leans into the wind
