"""`companion limits` gives the speed that is really flown in open air."""

import json

import numpy as np
import pytest
import typer
import yaml
from typer.testing import CliRunner

from companion.cli.limits import limits
from tests.flight.watched import Watched, alone

FAST = {"max_speed_mps": 7, "min_turn_radius_m": 15}
LONG_RANGE = {"range_m": 30}


@pytest.fixture
def ask(tmp_path):
    """Runs the command on the configuration that a scenario's vehicle carries."""
    app = typer.Typer()
    app.command()(limits)

    def run(made, *flags):
        config = made.config_for(made.vehicles[0]).model_dump(mode="json", include={"airframe", "limits", "lidar"})
        (path := tmp_path / "vehicle.yaml").write_text(yaml.safe_dump({"format": 1, **config}))
        return CliRunner().invoke(app, [str(path), *flags])

    return run


@pytest.mark.parametrize(
    ("keys", "decided_by"),
    [
        pytest.param({}, "max_speed", id="usual"),
        pytest.param({"limits": FAST, "lidar": LONG_RANGE, "altitude_m": 1.5}, "sight", id="low and fast"),
        pytest.param({"limits": FAST, "lidar": LONG_RANGE, "altitude_m": 2.5}, "sight", id="higher and fast"),
        pytest.param({"limits": FAST, "lidar": {"stabilised": True}, "altitude_m": 1.5}, "sensor", id="stabilised"),
        pytest.param({"lidar": {"range_m": 5}}, "sight", id="short range"),
        pytest.param({"lidar": {"masked_deg": [[120, 240]]}}, "max_speed", id="masked rear"),
        pytest.param({"lidar": {"masked_deg": [[-35, 35], [170, 190]]}}, "max_speed", id="masked nose"),
    ],
)
def test_the_speed_given_is_the_speed_flown(ask, keys, decided_by):
    made = alone((200, 0), **keys)
    given = json.loads(ask(made, "--json", "--height", str(made.altitude_m)).stdout)
    flight = Watched(made, seconds=13)
    assert np.mean(flight.speeds_mps[flight.times_s > 8]) == pytest.approx(given["cruise_speed_mps"], rel=0.03)
    assert given["decided_by"] == decided_by


def test_height_raises_the_speed_unless_the_lidar_is_stabilised(ask):
    def speeds_mps(**lidar):
        made = alone((200, 0), limits=FAST, lidar=LONG_RANGE | lidar)
        return [json.loads(ask(made, "--json", "--height", h).stdout)["cruise_speed_mps"] for h in ("1.5", "6")]

    (low_mps, high_mps), stabilised_mps = speeds_mps(), speeds_mps(stabilised=True)
    assert 1.2 * low_mps < high_mps <= stabilised_mps[0] == stabilised_mps[1]


def test_a_view_too_narrow_to_fly_into_gives_no_speed_and_names_the_masks(ask):
    made = alone((20, 0), lidar={"masked_deg": [[10, 350]]})
    result = ask(made, "--json")
    assert result.exit_code == 1
    assert json.loads(result.stdout)["cruise_speed_mps"] == 0
    assert "lidar.masked_deg" in result.stderr
    flight = Watched(made, seconds=3)
    assert np.abs(flight.places).max() < 0.1
    assert flight.told_s("lidar.masked_deg")


def test_the_json_keeps_the_keys_that_scripts_rely_on(ask):
    keys = {"cruise_speed_mps", "thrust_bound_mps", "sensor_bound_mps", "stopping_bound_mps", "decided_by", "remedy"}
    assert json.loads(ask(alone((20, 0)), "--json").stdout).keys() >= keys
