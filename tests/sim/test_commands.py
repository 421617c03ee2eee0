"""The simulator's commands, as a user runs them."""

import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import yaml
from matplotlib.image import imread
from PIL import Image

from companion.cli.main import main
from companion.config.errors import InputError
from companion.service.log.reader import FlightLog
from sitl.live.rig import Rig
from sitl.output.folder import make_folder
from sitl.px4.process import RigError
from sitl.scenario import load_scenario
from sitl.stepped.batch import run_all
from tests.sim.builders import document


@pytest.fixture
def companion(monkeypatch, capsys):
    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["companion", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return run


def saved(path, **keys):
    path.write_text(yaml.safe_dump(document(**keys)))
    return path


def test_sim_writes_every_flight_and_the_workers_change_nothing(companion, tmp_path):
    good = saved(tmp_path / "a.yaml", name="good", wind={"turbulence_mps": 0.3})
    late = saved(tmp_path / "b.yaml", name="late", time_limit_s=1)
    for jobs in (1, 2):
        status, out, _ = companion("sim", good, late, "--out", tmp_path / str(jobs), "--jobs", jobs)
        assert status == 1
        assert "passed 1/2" in out
        assert "late: FAILED, vehicle 1 ended" in out
    for name in ("good", "late"):
        assert (tmp_path / "1" / name / "truth.csv").read_bytes() == (tmp_path / "2" / name / "truth.csv").read_bytes()
        assert {path.name for path in (tmp_path / "2" / name).iterdir()} == {"truth.csv", "summary.json"}


def test_sim_takes_a_planner_and_keeps_a_log(companion, tmp_path):
    status, _, _ = companion(
        "sim", saved(tmp_path / "a.yaml"), "--out", tmp_path, "--planner", "paper", "--log", "--no-plot"
    )
    assert status == 0
    assert json.loads((tmp_path / "case" / "summary.json").read_text())["planner"] == "paper"
    assert FlightLog(tmp_path / "case" / "vehicle-1.mcap").config.planner.name == "paper"
    assert companion("replay", tmp_path / "case" / "vehicle-1.mcap", "--verify")[0] == 0


@pytest.mark.parametrize(
    ("key", "option", "flown"),
    [
        ("typical", (), "typical"),
        ("typical", ("--errors", "none"), "none"),
        ("none", ("--errors", "typical"), "typical"),
    ],
)
def test_the_errors_option_overrides_the_key_and_the_log_replays(companion, tmp_path, key, option, flown):
    file = saved(tmp_path / "a.yaml", errors=key, time_limit_s=1)
    companion("sim", file, "--out", tmp_path, "--no-plot", "--log", *option)
    assert json.loads((tmp_path / "case" / "summary.json").read_text())["errors"] == flown
    assert companion("replay", tmp_path / "case" / "vehicle-1.mcap", "--verify")[0] == 0


def test_sitl_says_that_it_adds_no_errors(companion, tmp_path, monkeypatch):
    async def refuse(_):
        raise RigError("no rig in this test")

    monkeypatch.setattr(Rig, "_start", refuse)
    _, _, errors = companion("sitl", saved(tmp_path / "a.yaml", errors="typical"), "--out", tmp_path, "--no-plot")
    assert "errors: typical is not applied" in errors
    assert json.loads((tmp_path / "case" / "summary.json").read_text())["errors"] == "none"


def post(heights_m):
    return {"name": "b", "obstacles": [{"circle": [4, 4], "radius_m": 1, "heights_m": heights_m}]}


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ({"name": "Case"}, "also the name"),
        ({"name": "b", "sead": 1}, "sead"),
        ({"name": "b", "errors": "some"}, "errors: must be 'none' or 'typical'"),
        (post([3, 1]), "obstacles[0].heights_m: the top, 1 m, is not above 3 m"),
        (post([2, 2]), "is not above 2 m"),
        (post([-1, 2]), "heights_m[0]: must be at least 0"),
        (post([0, float("inf")]), "heights_m[1]: must be a finite number"),
        (post(2), "heights_m: needs [bottom, top]"),
    ],
)
def test_sim_refuses_bad_input_before_any_flight(companion, tmp_path, second, words):
    files = saved(tmp_path / "a.yaml"), saved(tmp_path / "b.yaml", **second)
    status, _, errors = companion("sim", *files, "--out", tmp_path / "runs")
    assert status == 2
    assert "b.yaml" in errors
    assert words in errors
    assert not (tmp_path / "runs").exists()


def test_sim_refuses_a_file_as_its_folder(companion, tmp_path):
    status, _, errors = companion("sim", saved(tmp_path / "a.yaml"), "--out", tmp_path / "a.yaml")
    assert status == 2
    assert "choose another --out" in errors


def test_a_folder_that_takes_no_files_is_refused_before_the_flight():
    with pytest.raises(InputError, match="choose another --out"):
        make_folder(Path("/proc/self"))  # the one kind that refuses root too


def test_sim_names_a_log_that_it_cannot_write(companion, tmp_path):
    (tmp_path / "case" / "vehicle-1.mcap").mkdir(parents=True)
    status, _, errors = companion("sim", saved(tmp_path / "a.yaml"), "--out", tmp_path, "--log")
    assert status == 2
    assert "cannot write there" in errors


def test_results_keep_their_order_on_any_executor():
    seen = []
    with ThreadPoolExecutor(3) as executor:
        assert run_all(abs, range(0, -20, -1), executor, "Work", seen.append) == list(range(20))
    assert sorted(seen) == list(range(20))


def test_the_demo_brings_both_vehicles_home_and_draws_it(companion, tmp_path):
    status, out, _ = companion("demo", "--out", tmp_path)
    assert status == 0, out
    assert imread(tmp_path / "building" / "flight.png").shape[1] > 1000
    with Image.open(tmp_path / "building" / "flight.gif") as film:
        assert film.n_frames > 60
    assert len(list((tmp_path / "building").glob("*.mcap"))) == 2


def test_generate_repeats_itself_and_overwrites_nothing(companion, tmp_path):
    arguments = ("generate", "swarm", "--count", 2, "--seed", 5, "--vehicles", 3, "--out", tmp_path)
    assert companion(*arguments)[0] == companion(*arguments)[0] == 0
    status, _, errors = companion(*arguments, "--faults")
    assert status == 2
    assert "is there already" in errors
    cases = [load_scenario(path) for path in sorted(tmp_path.iterdir())]
    assert [(len(case.vehicles), case.faults) for case in cases] == [(3, ()), (3, ())]


@pytest.mark.parametrize("option", [("--vehicles", 3), ("--max-speed", "nan"), ("--count", 0)])
def test_generate_refuses_options_that_make_no_sense(companion, tmp_path, option):
    status, _, errors = companion("generate", "field", "--out", tmp_path, *option)
    assert status == 2
    assert option[0].strip("-") in errors


def test_bench_measures_steps_the_rule_and_memory(companion):
    parts = ("--part", "beams", "--part", "peers", "--part", "rule", "--part", "endurance")
    sizes = ("--beams", 160, "--peers", 0, "--peers", 2, "--step-seconds", 1, "--minutes", 1)
    status, out, _ = companion("bench", "--json", *parts, *sizes)
    results = json.loads(out)
    assert status == 0
    assert [row["peers"] for row in results["steps_by_peers"]] == [0, 2]
    for row in results["steps_by_beams"] + results["steps_by_peers"]:
        assert 0 < row["median_ms"] <= row["p99_ms"] <= row["worst_ms"]
    assert results["heading_rule"][0]["ratio"] > 0
    assert results["endurance"][-1]["flown_m"] > 60
    assert results["endurance"][-1]["resident_mb"] > 20


def test_bench_prints_tables_and_orca_arrives_but_beyond_the_limits(companion):
    status, out, _ = companion(
        "bench", "--part", "flights", "--kind", "field", "--planner", "orca", "--cap", 2, "--count", 2, "--jobs", 1
    )
    assert status == 0
    (row,) = [line.split() for line in out.splitlines() if "orca" in line]
    assert row[:7] == ["field", "2", "orca", "2", "0", "2", "0"]


def test_bench_flights_are_the_same_on_a_dask_cluster(companion):
    from distributed import LocalCluster

    arguments = (
        "bench",
        "--json",
        "--part",
        "flights",
        "--kind",
        "crowd",
        "--planner",
        "guarded",
        "--cap",
        4,
        "--count",
        2,
    )
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=False,
        protocol="tcp",
        scheduler_kwargs={"dashboard": False},
        **loopback,
    ) as cluster:
        (remote,) = json.loads(companion(*arguments, "--scheduler", cluster.scheduler_address)[1])["flights"]
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 2
    (local,) = json.loads(companion(*arguments, "--jobs", 1)[1])["flights"]
    assert remote | {"times_real_time": 0} == local | {"times_real_time": 0}


def test_bench_shows_the_thrust_bound_under_the_cap_until_the_turn_is_wider(companion):
    flights = ("bench", "--json", "--part", "flights", "--kind", "traps", "--planner", "guarded", "--jobs", 1)
    (tight,), (wide,) = (
        json.loads(companion(*flights, "--cap", 4, "--count", 1, *more)[1])["flights"]
        for more in ((), ("--turn-radius", 5))
    )
    assert tight["top_speed_mps"] == pytest.approx(2.44, abs=0.03) and next(iter(tight["limited_by"])) == "thrust"
    assert wide["top_speed_mps"] > 3.5 and wide["passed"] == 1
    assert companion(*flights, "--turn-radius", "nan")[0] == 2


def test_bench_names_a_scheduler_address_that_it_cannot_use(companion):
    status, _, errors = companion("bench", "--part", "flights", "--scheduler", "nonsense://127.0.0.1:1")
    assert status == 2
    assert "--scheduler" in errors


def test_bench_measures_a_live_service(companion):
    status, out, _ = companion("bench", "--json", "--part", "service", "--service-seconds", 3, "--loaded")
    service = json.loads(out)["service"]
    assert status == 0
    assert service["flown_m"] > 0.5
    assert service["scan_to_setpoint_ms"]["count"] > 0
    assert min(service["peak_memory_mb"], *service["resident_mb"]) > 20


def test_bench_names_a_folder_that_is_no_checkout(companion, tmp_path):
    status, _, errors = companion("bench", "--beside", tmp_path)
    assert status == 2
    assert "no checkout of this program" in errors


@pytest.mark.external
def test_an_independent_judge_agrees_with_our_verdict(companion, tmp_path, shared):
    (suite := tmp_path / "suite").mkdir()
    limits = document()["defaults"]["limits"] | {"max_tilt_deg": 35, "max_jerk_mps3": 8}
    defaults = document()["defaults"] | {"limits": limits}
    files = [
        saved(suite / f"{name}.yaml", name=name, time_limit_s=limit_s, defaults=defaults)
        for name, limit_s in (("good", 30), ("late", 2))
    ]
    assert "passed 1/2" in companion("sim", *files, "--out", tmp_path)[1]
    judged = subprocess.run(
        [sys.executable, shared / "bench" / "judge.py", suite, tmp_path, "--verbose"], capture_output=True, text=True
    )
    assert "passed 1/2" in judged.stdout
    assert "late: reached False" in judged.stdout
