"""Configuration and scenario files, as people write and save them."""

import re
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.config import document, text
from companion.config.errors import InputError
from companion.config.reader import load_config
from sitl.scenario import Scenario, load_scenario

VEHICLE = Path(__file__).parent / "format-1/vehicle.yaml"
SCENARIO = Path(__file__).parent / "format-1/scenario.yaml"
LOADERS = {VEHICLE: load_config, SCENARIO: load_scenario}
both_kinds = pytest.mark.parametrize("sample", LOADERS, ids=lambda path: path.stem)


def load_edited(folder, sample, old="", new="", encoding="utf-8"):
    content = sample.read_text(encoding="utf-8")
    assert old in content
    (folder / sample.name).write_bytes(content.replace(old, new).encode(encoding))
    return LOADERS[sample](folder / sample.name)


def refusal(folder, sample, old, new):
    with pytest.raises(InputError) as caught:
        load_edited(folder, sample, old, new)
    return str(caught.value).replace(f"{folder / sample.name}:", "")


def test_a_first_format_configuration_loads_with_paths_from_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    config = load_config(VEHICLE)
    assert (config.id, config.airframe.mass_kg, config.lidar.masked_deg) == (3, 0.54, ((170, 190),))
    assert config.fleet.key_file == VEHICLE.parent / "keys/fleet.key"
    assert config.log.directory == Path("/var/lib/companion/logs")


def test_a_first_format_scenario_gives_each_vehicle_its_configuration():
    scenario = load_scenario(SCENARIO)
    first, second = scenario.vehicles
    assert (first.limits.max_speed_mps, second.limits.max_speed_mps, second.limits.clearance_m) == (2.5, 1, 1.2)
    config = scenario.config_for(second, "paper")
    assert (config.id, config.planner.name, config.flight.takeoff_height_m) == (9, "paper", 4)
    assert (config.fence.polygon_m[0], config.fleet.max_delay_s) == ((-50, -26), pytest.approx(0.6))
    assert "beams" not in config.lidar.model_dump()
    assert Scenario.model_validate(scenario.model_dump()).model_dump() == scenario.model_dump()


@pytest.mark.external
def test_every_benchmark_scenario_loads(shared):
    paths = sorted(shared.glob("bench/suites/*/*.yaml"))
    assert paths
    assert [load_scenario(path).name for path in paths] == [path.stem for path in paths]


@both_kinds
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings_and_line_ends_read_the_same(tmp_path, sample, encoding, line_end):
    assert load_edited(tmp_path, sample, "\n", line_end, encoding) == load_edited(tmp_path, sample)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *(("0.54", new) for new in ("54e-2", '"0.54"', "'0.54'", ".54", "+0.540", '" 0.54 "', "!!float 0.54")),
        ("range_m: 10", "range_m: 010"),
        ("format: 1", '---\nformat: "1"'),
        ("format: 1", ""),
        ("id: 3", "id:\u00a03.0\nplanner:"),
        ("-90", "\u221290"),
        ("true", "Yes"),
        ("A2M12", "a2m12"),
        ("500}\n", "500}\n---\n\x1a"),
        ("  clearance_m: 2\n", "  <<: [{clearance_m: &two 2, max_speed_mps: *two}]\n"),
    ],
)
def test_other_spellings_read_the_same(tmp_path, old, new):
    assert load_edited(tmp_path, VEHICLE, old, new) == load_edited(tmp_path, VEHICLE)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass_kg", "mas_kg", "5: airframe.mas_kg: unknown key; did you mean `mass_kg`?"),
        ("id: 3", "radius_m: 1", "3: radius_m: unknown key here; it belongs under `airframe`"),
        ("model: A2M12", "beams: 800", "13: lidar.beams: describes a simulated lidar"),
        ("max_speed_mps", "clearance_m", "11: limits.clearance_m: duplicate key, also on line 10"),
        ("  mass_kg: 0.54\n", "", "4: airframe.mass_kg: is missing"),
        ("0.54", "", "5: airframe.mass_kg: has no value"),
        *(("0.54", new, "5: airframe.mass_kg: must be a finite number") for new in (".nan", "NaN", ".inf", "1e999")),
        *(("0.54", new, "5: airframe.mass_kg: must be a number") for new in ("0.54 kg", "true", "1:30", "[1]")),
        ("0.54", "-1", "5: airframe.mass_kg: must be more than 0, not -1"),
        ("0.54", "0,54", "5: airframe.mass_kg: 0,54 has a decimal comma; write 0.54"),
        ("2.5}", "2,5}", "23: flight.takeoff_height_m: 2,5 has a decimal comma; write 2.5"),
        ("0.05", "0,05", "17: lidar.offset_m: has more than the limit of 3 values; is one of the commas"),
        ("170, 190", "170", "18: lidar.masked_deg[0]: has too few values"),
        ("170, 190", "0, 360", "18: lidar.masked_deg[0]: a sector must be wider than 0 and narrower than 360"),
        ("10.2", "5", "6: airframe.max_thrust_n: 5 N cannot hover 0.54 kg"),
        ("clearance_m: 2", "clearance_m: 0.2", "10: limits.clearance_m: 0.2 m is less than airframe.radius_m"),
        ("range_m: 10", "range_m: 2", "14: lidar.range_m: 2 m does not reach beyond limits.clearance_m"),
        ("A2M12", "X4", "13: lidar.model: there is no lidar model 'X4'; choose one of A1"),
        ("[50, -20], [50, 20]", "[50, 20], [50, -20]", "20: fence.polygon_m: crosses itself after corners 1 and 3"),
        (", [50, 20], [-10, 20]", "", "20: fence.polygon_m: needs at least 3 different corners"),
        ("[50, 20], [-10, 20]", "[70, -20]", "20: fence.polygon_m: has no area"),
        ("format: 1", "format: 2\nnew_key: 1", "2: format: the file has format 2 and this version reads format 1"),
        ("format: 1", "format: one", "2: format: must be 1"),
        ("  range_m", "\trange_m", "14: this is not valid YAML"),
        ("id: 3", "id: !!python/name:os.getcwd ''", "3: id: the tag"),
        ("id: 3", "---\nid: 3", "4: a second document starts here"),
        ("keys/fleet.key", '"C:\\fleet"', "22: fleet.key_file: a backslash makes a control character"),
    ],
)
def test_a_bad_configuration_is_refused_by_line_and_key(tmp_path, old, new, message):
    (problem,) = refusal(tmp_path, VEHICLE, old, new).splitlines()
    assert problem.startswith(message)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("mass_kg", "mass", "15: defaults.airframe.mass: unknown key; did you mean `mass_kg`?"),
        ("32", "12", "15: defaults.airframe.max_thrust_n: 12 N cannot hover"),
        ("max_speed_mps: 1}", "max_speed_mps: 0}", "20: vehicles[1].limits.max_speed_mps: must be at least 0.1"),
        ("id: 9", "id: 4", "20: vehicles[1].id: vehicles[0] has id 4 too"),
        ("[40, 6]", "[0, 0.1]", "20: vehicles[1].start: touches vehicle 4"),
        ("café", "../elsewhere", "3: name: names the output folder"),
        ("radius_m: 0.8, ", "", "22: obstacles[0].radius_m: a circle or a track needs a radius"),
        ("circle: [12, 1], ", "", "22: obstacles[0]: needs exactly one of circle, polygon and track"),
        ("[14, 25", "[-2, 25", "24: obstacles[2].track[1]: times must grow"),
        ("vehicle: 4", "vehicle: 5", "26: faults[0].vehicle: no vehicle has this id; the ids are [4, 9]"),
        (", for_s: 2", "", "26: faults[0].for_s: say for how many seconds"),
        ("lidar_silent", "lidar_off", "26: faults[0].kind: must be 'lidar_silent', "),
    ],
)
def test_a_bad_scenario_is_refused_where_the_key_is_written(tmp_path, old, new, message):
    (problem,) = refusal(tmp_path, SCENARIO, old, new).splitlines()
    assert problem.startswith(message)


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "Полёт"), ("gbk", "飞行测试"), ("cp949", "비행")])
def test_another_code_page_is_harmless_in_comments_and_notes_and_never_guessed_in_a_value(tmp_path, encoding, word):
    path, content = tmp_path / "file", SCENARIO.read_text(encoding="utf-8")
    path.write_bytes(content.replace("café", f"plain # {word}").replace("compatibility", word).encode(encoding))
    assert load_scenario(path).name == "plain"
    path.write_bytes(content.replace("café", word).encode(encoding))
    with pytest.raises(InputError, match="3: name: its letters are in an unknown code page; save the file as UTF-8"):
        load_scenario(path)


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file(tmp_path):
    (tmp_path / "file").write_bytes(SCENARIO.read_bytes() + b"# 20\xb0\n")
    assert load_scenario(tmp_path / "file").name == "café"


def test_one_kind_of_file_given_for_the_other_is_named():
    with pytest.raises(InputError, match="this is a scenario"):
        load_config(SCENARIO)
    with pytest.raises(InputError, match="this is a vehicle's configuration"):
        load_scenario(VEHICLE)


LAUGHS = "a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 10}]\n" for n in range(9))
NESTING_BY_ALIAS = "a0: &a0 []\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(30))
LIMITS = {
    "is empty": "# nothing\n",
    "expected `key: value`": "[1, 2]",
    "not a text file": "ab\0\0",
    "larger than the limit of 4 MiB": "#" * (text.MAX_FILE_BYTES + 1),
    "nested deeper than the limit": "a: " + "[" * 100_000,
    "a20: nested deeper than the limit": NESTING_BY_ALIAS,
    "limit of 500,000 values": LAUGHS,
    "limit of 1,000 aliases": "a: &a 1\nb: [" + "*a, " * (document.MAX_ALIASES + 1) + "]",
    "needs a finished &a": "a: &a [*a]",
    "limit of 250 vehicles": "vehicles: [" + "{}, " * 251 + "]",
    "obstacles: has more than the limit of 20,000": "obstacles: [" + "1, " * 20_001 + "]",
}


@pytest.mark.parametrize("message", LIMITS)
def test_files_past_a_limit_are_refused(tmp_path, message):
    (tmp_path / "file").write_text(LIMITS[message])
    with pytest.raises(InputError, match=re.escape(message)):
        load_scenario(tmp_path / "file")


def test_paths_that_are_no_file_are_refused(tmp_path):
    for path, message in ((tmp_path, "Is a directory"), (tmp_path / "absent", "No such file")):
        with pytest.raises(InputError, match=message):
            load_config(path)


PIECES = [*"[]{}:,-#&*!|>'\"\n\t ?%0", "null", "1e400", "&a ", "*a", "<<: ", "[]", "{}", "\xff"]


@both_kinds
@given(edits=st.lists(st.tuples(st.integers(0, 1100), st.integers(0, 30), st.sampled_from(PIECES)), max_size=4))
def test_any_damage_gives_a_model_or_a_message(tmp_path_factory, sample, edits):
    content, path = sample.read_text(encoding="utf-8"), tmp_path_factory.getbasetemp() / "damaged.yaml"
    for at, length, piece in edits:
        content = content[:at] + piece + content[at + length :]
    path.write_text(content, encoding="utf-8")
    try:
        assert LOADERS[sample](path).format == 1
    except InputError as error:
        assert str(error).startswith(f"{path}:")
