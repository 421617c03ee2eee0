"""`companion plan`, and what other commands say of a mission."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

from drivers.data.geodesy import to_global
from drivers.data.pose import GeoPoint

HOME = GeoPoint(46.0, 7.0, 500.0)
CONFIG = Path(__file__).resolve().parents[2] / "configs" / "quad-2kg.yaml"


def companion(*arguments):
    done = subprocess.run([sys.executable, "-m", "companion.cli", *map(str, arguments)], capture_output=True, text=True)
    return done.returncode, done.stdout, done.stderr


def written(folder, *rows, home="0 16 0 0 0 0 46 7 500"):
    lines = [f"{number} 0 {row} 1" for number, row in enumerate(filter(None, (home, *rows)))]
    (folder / "route.waypoints").write_text("\n".join(["QGC WPL 110", *lines]))
    return folder / "route.waypoints"


def waypoint(north_m, altitude_m, frame=3, command=16):
    return "{} {} 0 0 0 0 {} {} {}".format(frame, command, *to_global(HOME, north_m, 0)[:2], altitude_m)


@pytest.fixture
def route(tmp_path):
    return written(
        tmp_path, waypoint(100, 50), "3 183 9 1900 0 0 0 0 0", waypoint(40, 530, frame=0), "3 20 0 0 0 0 0 0 0"
    )


def test_it_gives_the_figures_every_blind_climb_the_notes_and_a_picture(route, tmp_path):
    status, output, _ = companion("plan", route, "--json", "--out", tmp_path / "route.png")
    told = json.loads(output)
    assert status == 0 and (told["length_m"], told["greatest_height_m"], told["lands"]) == (200, 50, True)
    assert 200 < told["duration_s"] < 260
    climbs = [(climb["item"], climb["from_m"], climb["to_m"]) for climb in told["blind_climbs"]]
    assert climbs == [(None, 0, 3), (1, 3, 50), (3, 50, 30), (4, 30, 0)]
    assert [item["number"] for item in told["items"]] == [1, 3, 4]
    assert any(note.startswith("item 2: passed over") for note in told["notes"])
    assert (tmp_path / "route.png").read_bytes().startswith(b"\x89PNG")


def test_a_vehicles_limits_refuse_only_where_its_configuration_is_given(tmp_path):
    high = written(tmp_path, waypoint(10, 150))
    status, output, _ = companion("plan", high)
    assert status == 0 and "the default flight.max_height_m refuses it: item 1 is 150 m up" in output
    status, _, errors = companion("plan", high, "--config", CONFIG)
    assert status == 2 and f"{high}: item 1: a height of 150.0 m is above flight.max_height_m" in errors


def test_heights_above_the_sea_are_unknown_where_the_file_has_no_home(tmp_path):
    file = written(tmp_path, waypoint(0, 520, frame=0, command=22), waypoint(10, 530, frame=0), home="")
    told = json.loads(companion("plan", file, "--json")[1])
    assert told["greatest_height_m"] is None
    assert [climb["text"] for climb in told["blind_climbs"]] == [
        "item 0 climbs by an unknown height",
        "item 1 climbs by 10.0 m",
    ]


def test_mission_shows_the_preview_and_check_points_to_plan(route, tmp_path):
    errors = companion("mission", 1, route, "--key", tmp_path / "absent.key")[2]
    assert "item 1 climbs from 3.0 to 50.0 m" in errors and "up to 50.0 m high" in errors
    status, _, errors = companion("check", route)
    assert status == 2 and f"this is a mission; `companion plan {route}`" in errors
