import json
import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from companion.cli.main import build_app
from companion.config.errors import InputError
from companion.config.messages import section_in
from companion.config.reader import load_config
from companion.config.schema import Config
from companion.config.template import PRESETS
from companion.planning.limits import nominal_bounds
from companion.service.checks.evidence import Finding, Verdict
from drivers.lidar.models import MODELS
from sitl.scenario import Scenario, load_scenario

ROOT = Path(__file__).parents[2]
MANUAL = "".join((ROOT / "docs" / page).read_text() for page in ("configuration.md", "simulation.md"))


def init(*arguments):
    return CliRunner().invoke(build_app("init"), ["init", *map(str, arguments)])


@pytest.mark.parametrize("airframe", PRESETS)
@pytest.mark.parametrize("lidar", MODELS)
def test_every_choice_gives_a_vehicle_that_can_fly(tmp_path, lidar, airframe):
    path = tmp_path / "vehicle.yaml"
    assert init(path, "--lidar", lidar, "--airframe", airframe, "--log-directory", "a: b #c").exit_code == 0
    config = load_config(path)
    assert (config.lidar.model, config.log.directory) == (lidar, tmp_path / "a: b #c")
    assert (config.airframe, config.limits) == (PRESETS[airframe].airframe, PRESETS[airframe].limits)
    assert nominal_bounds(config).cruise_speed_mps > 0


def test_the_commented_examples_work_when_uncommented(tmp_path):
    content = (ROOT / "configs/quad-2kg.yaml").read_text()
    (tmp_path / "all.yaml").write_text(
        re.sub(r"# (?=masked_deg|fence:|  polygon_m|gateway:|  url|adopt_)", "", content)
    )
    config = load_config(tmp_path / "all.yaml")
    assert (len(config.lidar.masked_deg), len(config.fence.polygon_m)) == (1, 4)


@pytest.mark.parametrize(("airframe", "lidar"), [("paper", "A3"), ("quad-2kg", "A2M12")])
def test_the_shipped_configurations_are_what_init_writes(tmp_path, airframe, lidar):
    init(tmp_path / "new.yaml", "--airframe", airframe, "--lidar", lidar)
    assert (tmp_path / "new.yaml").read_text() == (ROOT / f"configs/{airframe}.yaml").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["mine.yaml"], "mine.yaml exists"),
        (["absent/new.yaml"], "No such file"),
        (["--lidar", "X4"], "choose one of A1"),
        (["--airframe", "hexa"], "choose one of quad-2kg"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    Path("mine.yaml").write_text("mine")
    error = init(*arguments).exception
    assert isinstance(error, InputError)
    assert message in str(error)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"mine.yaml": "mine"}


@pytest.mark.parametrize("command", [["limits"], ["check"], ["check", "--fix"]], ids=" ".join)
def test_commands_work_with_no_file_named_as_the_remedies_give_them(tmp_path, monkeypatch, command):
    def run():
        return CliRunner().invoke(build_app(command[0]), command)

    async def check_once(config, fix):
        return [Finding("id", Verdict.PASS, str(config.id))], []

    installed = tmp_path / "installed.yaml"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("companion.cli.config_file.INSTALLED", installed)
    monkeypatch.setattr("companion.service.preflight.check_once", check_once)
    assert isinstance(run().exception, InputError)
    for path in ("companion.yaml", installed):
        init(path)
        result = run()
        assert (result.exit_code, result.stderr) == (0, f"Reading {path}\n")
    monkeypatch.setattr("companion.cli.config_file.INSTALLED", installed / "in no folder")
    assert "cannot look for" in str(run().exception)


def keys_of(model, prefix=""):
    for key, field in model.model_fields.items():
        section = section_in(field.annotation)
        yield from keys_of(section, f"{prefix}{key}.") if section else [prefix + key]


def test_the_manual_lists_every_key_and_no_other():
    vehicle = set(keys_of(Config))
    scenario = {key for key in keys_of(Scenario) if key.removeprefix("vehicles.") not in vehicle - {"id"}}
    tables = re.findall(r"^\| Key \|.*?\n\n", MANUAL, re.MULTILINE | re.DOTALL)
    first_cells = re.findall(r"^\| (.*?) \|", "".join(tables), re.MULTILINE)
    assert set(re.findall(r"`([\w.]+)`", "".join(first_cells))) == vehicle | scenario


def test_the_manual_gives_the_true_defaults():
    rows = re.findall(r"^\| `(\w+)\.(\w+)` \| ([\d.]+|false) \|", MANUAL, re.MULTILINE)
    assert len(rows) > 30
    for section, key, written in rows:
        assert section_in(Config.model_fields[section].annotation).model_fields[key].default == json.loads(written), key


def test_the_manuals_examples_load(tmp_path):
    examples = re.findall(r"```yaml\n(.*?)```", MANUAL, re.DOTALL)
    for example, load in zip(examples, (load_config, load_scenario), strict=True):
        (tmp_path / "example.yaml").write_text(example)
        assert load(tmp_path / "example.yaml").format == 1
