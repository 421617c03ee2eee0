"""The verdict, on flights written by formula."""

import json

import numpy as np
import pytest
from matplotlib.image import imread

from companion.config.errors import InputError
from drivers.data.pose import Pose
from sitl.output.folder import flight_folder, write_flight
from sitl.output.truth import TruthLog
from tests.sim.builders import scenario

CONTRACT = "t_s,id,north_m,east_m,ref_north_m,ref_east_m,ref_vn_mps,ref_ve_mps,ref_an_mps2,ref_ae_mps2"


def straight(case, seconds=8.0, flown_share=1.0, stated_share=1.0):
    """Each vehicle goes from start to goal on a cycloid: peak acceleration is 2 pi L / T^2."""
    truth = TruthLog()
    for time_s in np.arange(0, seconds * flown_share + 1e-9, 0.04):
        phase = 2 * np.pi * time_s / seconds
        for vehicle in case.vehicles:
            way = np.subtract(vehicle.goal, vehicle.start)
            place = vehicle.start + way * (phase - np.sin(phase)) / (2 * np.pi)
            velocity, acceleration = way * (1 - np.cos(phase)) / seconds, way * np.sin(phase) * 2 * np.pi / seconds**2
            truth.add(time_s, vehicle.id, Pose(time_s, *place, -3), (*place, *velocity, *acceleration * stated_share))
    return truth


def test_a_good_flight_passes_and_its_files_hold_the_figures(tmp_path):
    case = scenario(obstacles=[{"circle": [4, 2], "radius_m": 0.5}], notes={"shortest_m": "10"})
    write_flight(tmp_path, case, straight(case))
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["format"], summary["passed"], summary["outcome"]) == (1, True, "arrived")
    assert summary["least_clearance_m"] == pytest.approx(1.5)
    assert summary["peak_jerk_mps3"] == pytest.approx(4 * np.pi**2 * 8 / 8**3, rel=0.01)
    assert summary["peak_force_n"] == pytest.approx(2.64, abs=0.05)
    assert summary["slowdown"] == pytest.approx(summary["vehicles"][0]["arrival_s"] / 5)
    header, first, *rows = (tmp_path / "truth.csv").read_text().splitlines()
    assert header.startswith(CONTRACT)
    assert first.startswith("0.000000,1,0.000000,")
    assert len(rows) == 200


def two(east_m, **limits):
    first, second = {"start": [0, 0], "goal": [8, 0]}, {"start": [8, east_m], "goal": [0, east_m], "limits": limits}
    return [{"id": 1} | first, {"id": 2} | second]


@pytest.mark.parametrize(
    ("keys", "flight", "outcome"),
    [
        ({"obstacles": [{"circle": [4, 0.8], "radius_m": 0.5}]}, {}, "collided"),
        ({"obstacles": [{"circle": [4, 1.35], "radius_m": 0.5}]}, {}, "too_close"),
        ({"obstacles": [{"circle": [4, 1.45], "radius_m": 0.5}]}, {}, "arrived"),
        ({"obstacles": [{"circle": [4, -4], "radius_m": 0.2, "velocity_mps": [0, 1]}]}, {}, "collided"),
        ({"obstacles": [{"circle": [4, 0], "radius_m": 0.5, "heights_m": [0, 2.45]}]}, {}, "arrived"),
        ({"obstacles": [{"circle": [4, 0], "radius_m": 0.5, "heights_m": [0, 2.55]}]}, {}, "collided"),
        ({"obstacles": [{"track": [[0, 4, 0], [9, 4, 0]], "radius_m": 1, "heights_m": [3.45, 5]}]}, {}, "collided"),
        ({"obstacles": [{"polygon": [[3, -1], [5, 0], [3, 1]], "heights_m": [3.55, 5]}]}, {}, "arrived"),
        ({"obstacles": [{"circle": [4, 1.3], "radius_m": 0.5}], "errors": "typical"}, {}, "arrived"),
        ({"obstacles": [{"circle": [4, 1.2], "radius_m": 0.5}], "errors": "typical"}, {}, "too_close"),
        ({"vehicles": two(0.6)}, {}, "collided"),
        ({"vehicles": two(1.2)}, {}, "arrived"),
        ({"vehicles": two(1.2, clearance_m=2)}, {}, "too_close"),
        ({"fence": {"polygon_m": [[-5, -5], [6, -5], [6, 5], [-5, 5]]}}, {}, "left_fence"),
        ({}, {"seconds": 3.0}, "over_limits"),
        ({}, {"seconds": 3.0, "stated_share": 0.0}, "over_limits"),
        ({}, {"flown_share": 0.6}, "not_arrived"),
        ({"time_limit_s": 5}, {}, "not_arrived"),
        ({}, {"stated_share": np.nan}, "error"),
        ({"notes": ["anything"], "vehicles": [{"id": 1, "start": [1, 1], "goal": [1, 1]}]}, {}, "arrived"),
    ],
)
def test_each_way_of_failing_is_named(tmp_path, keys, flight, outcome):
    case = scenario(**keys)
    summary = write_flight(tmp_path, case, straight(case, **flight))
    assert (summary.outcome, summary.passed) == (outcome, outcome == "arrived")


def test_live_flights_get_the_wider_tolerance(tmp_path):
    case = scenario(obstacles=[{"circle": [4, 1.3], "radius_m": 0.5}])
    assert write_flight(tmp_path, case, straight(case), live=True).passed


def test_a_flight_that_never_began_still_leaves_its_files(tmp_path):
    summary = write_flight(tmp_path, scenario(), TruthLog(), plot=True, error="PX4 did not start")
    assert summary.line() == "case: FAILED, PX4 did not start"
    assert (tmp_path / "truth.csv").read_text().count("\n") == 1


def test_the_picture_draws_every_kind_of_thing(tmp_path):
    square = [[2, 4], [3, 4], [3, 5], [2, 5]]
    case = scenario(
        name="costs $_^$",
        vehicles=two(2),
        wind={"mean_mps": [1, 1], "sheltered": [{"polygon": square}]},
        fence={"polygon_m": [[-5, -5], [16, -5], [16, 9], [-5, 9]]},
        obstacles=[
            {"polygon": square},
            {"polygon": square, "velocity_mps": [0, 1]},
            {"circle": [4, -3], "radius_m": 0.5},
            {"track": [[1, 0, -4], [5, 4, -4]], "radius_m": 0.3},
            {"track": [[100, 0, -4], [105, 4, -4]], "radius_m": 0.3},
        ],
    )
    write_flight(tmp_path, case, straight(case), plot=True)
    assert imread(tmp_path / "flight.png")[..., :3].std() > 0.05


def test_a_new_flight_clears_only_an_earlier_flights_own_files(tmp_path):
    folder = flight_folder(tmp_path, "case")
    for name in ("truth.csv", "flight.png", "vehicle-1.mcap", "notes.txt"):
        (folder / name).touch()
    assert [path.name for path in flight_folder(tmp_path, "case").iterdir()] == ["notes.txt"]
    with pytest.raises(InputError, match="choose another --out"):
        flight_folder(folder / "notes.txt", "case")
