"""The commands that need only a lidar, and a newcomer's first three."""

import json
import re
import shlex
from types import SimpleNamespace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest

from companion.cli import config_file
from companion.cli.main import BUILT_IN
from companion.config.edit import set_values
from companion.config.errors import InputError
from companion.config.links import load_key
from companion.config.reader import load_config
from companion.config.vehicle import Lidar
from companion.lidar_tools.page import serve_page
from companion.lidar_tools.picture import as_svg, as_text, sight_of
from drivers import lidars
from drivers.data.scan import Scan
from drivers.lidar.models import MODELS
from drivers.lidar.source import LidarInfo
from drivers.rplidar.protocol import Opcode
from sitl.lidar_emulator.rplidar import Firmware, Quirks
from tests.commands import run
from tests.lidar.room import wall_m


@pytest.fixture(autouse=True)
def usb(tmp_path, monkeypatch):
    """The adapters that seem to be plugged in, on a computer with no configuration."""
    ports = []
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path / "home"))
    monkeypatch.setattr(config_file, "INSTALLED", tmp_path / "not installed")
    monkeypatch.setattr(lidars, "UDEV_PORTS", {})
    monkeypatch.setattr(lidars, "comports", lambda: [SimpleNamespace(device=port, vid=0x10C4) for port in ports])
    return ports


def test_scan_finds_the_port_family_and_baud_rate(emulate, usb):
    radio = emulate(link="ttyUSB0")
    radio.silent = True
    usb += [radio.port, emulate("STL-27L", link="ttyUSB1").port]
    result = run("lidar", "scan", "--seconds", 0.3, "--page-port", 0)
    assert result.exit_code == 0
    assert f"STL-27L, 921600 baud on{usb[1]}".replace(" ", "") in "".join(result.stdout.split())
    assert re.search(r"scans a second of 21\d\d samples", result.stdout)


def test_the_search_leaves_the_configurations_links_alone(emulate, usb, tmp_path, monkeypatch):
    heard = []
    monkeypatch.setattr(Firmware, "receive", lambda _, received: heard.append(received) or b"")
    usb.append(emulate(link="radio").port)
    run("init")
    set_values(tmp_path / "companion.yaml", "fleet", {"url": f'"serial://{usb[0]}:57600"'})
    set_values(tmp_path / "companion.yaml", "lidar", {"port": f'"{tmp_path}/absent"'})
    result = run("lidar", "scan")
    assert (result.exit_code, heard) == (1, [])
    assert "no lidar's USB adapter is plugged in" in result.stderr


def test_the_pictures_have_the_nose_at_the_top_and_show_the_masks():
    lidar = Lidar(range_m=8, yaw_deg=90, inverted=True, masked_deg=[(170, 190)])
    scan = Scan(np.radians([0.0, 90.0]), np.array([2.0, 3.0]), np.zeros(2))  # to the right, and ahead
    sight = sight_of([scan], LidarInfo("A3", mode="<b>"), "", lidar, 4.0)
    rows = as_text(sight, 80, 17).split("\n")[1:]
    dots = [(row, column) for row, line in enumerate(rows) for column, letter in enumerate(line) if letter > "~"]
    assert (dots, rows[8][16], rows[16].strip()[0]) == ([(2, 16), (8, 24)], "^", "x")
    assert "nearest 2.00 m at 90 degrees" in sight.lines[1]
    page = as_svg(sight)
    assert ('d="M50.0 -0.0h0M0.0 -75.0h0"' in page, 'class="mask"' in page, "<b>" in page) == (True, True, False)


def test_the_page_serves_only_the_scan_and_only_to_this_computer():
    fetch = build_opener(ProxyHandler({})).open
    with serve_page(lambda: "dots", 0) as address:
        assert (b"Lidar scan" in fetch(address).read(), fetch(address + "picture").read()) == (True, b"dots")
        for request in (Request(address + "page.py"), Request(address, headers={"Host": "example.org"})):
            with pytest.raises(HTTPError):
                fetch(request)
        with pytest.raises(InputError, match="choose another"), serve_page(str, int(address.split(":")[2][:-1])):
            pass


@pytest.mark.parametrize("model", ["LD19", "A3", "S3"])
def test_decode_reads_what_record_saves_by_the_command_that_it_prints(emulate, usb, tmp_path, model):
    usb.append(emulate(model).port)
    result = run("lidar", "record", "my bytes.bin", "--seconds", 1)
    printed = run(*shlex.split(result.stdout.split("\n")[-2])[1:]).stdout
    angles_deg, ranges_m = np.loadtxt(printed.split()[1:], delimiter=",").T
    assert np.abs(ranges_m - wall_m(np.radians(angles_deg)))[ranges_m > 0].max() < 0.025
    saved = (tmp_path / "my bytes.bin").read_bytes()
    with pytest.raises(InputError, match="File exists"):
        run("lidar", "record", "my bytes.bin")
    assert (tmp_path / "my bytes.bin").read_bytes() == saved


def test_bytes_that_give_no_scan_are_recorded_too_and_nothing_leaves_no_file(emulate, tmp_path):
    emulator = emulate("A1")
    emulator.firmware.quirks = Quirks(garbled_modes=(2,))
    result = run("lidar", "record", "bad.bin", "--seconds", 0.5, "--port", emulator.port)
    assert (result.exit_code, (tmp_path / "bad.bin").stat().st_size > 0) == (1, True)
    assert run("lidar", "record", "none.bin", "--port", tmp_path / "absent").exit_code == 1
    assert not (tmp_path / "none.bin").exists()


def findings(*words):
    report = json.loads(run("check", "--only", "lidar", "--json", *words).stdout)
    return {each["name"]: " ".join(list(each.values())[1:]) for each in report["checks"]}


def test_the_lidar_is_checked_alone_with_no_configuration(emulate, usb):
    assert findings()["lidar"].startswith("fail no lidar's USB adapter")
    emulator = emulate("A1")
    emulator.firmware.quirks = Quirks(unanswered_requests=(Opcode.GET_HEALTH,))
    usb.append(emulator.port)
    found = findings()
    assert list(found) == ["lidar", "lidar rate", "lidar masked", "lidar returns", "lidar mounting"]
    assert found["lidar"].startswith("warn A1M8, firmware 1.29, 115200 baud, Boost mode: it does not report its health")


def test_a_mask_typed_backwards_is_told_of_by_check_and_limits(emulate, tmp_path):
    run("init", "--lidar", "LD06")
    values = {"masked_deg": "[[50, 40]]", "port": json.dumps(emulate("LD06").port)}
    set_values(tmp_path / "companion.yaml", "lidar", values)
    told = "350 degrees are masked, 97% of the turn.*for the short way write \\[40, 50\\]"
    assert re.search(f"^warn {told}", findings()["lidar masked"])
    assert re.search(told, run("limits").stderr)
    set_values(tmp_path / "companion.yaml", "lidar", {"masked_deg": "[[-10, 50], [20, 80]]"})
    assert json.loads(run("limits", "--json").stdout)["masked_share"] == 0.25
    assert "warning" not in run("limits").stderr


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("path", ["companion.yaml", "a drone.yaml"])
def test_the_key_is_where_check_and_the_commands_look_after_the_steps_that_init_prints(tmp_path, model, path):
    steps = re.findall(r"`companion (.*?)`", run("init", path, "--lidar", model).stdout)
    assert run(*shlex.split(steps[0])).exit_code == 0
    assert shlex.split(steps[-1]) == ["check", *[path] * (path != "companion.yaml")]
    config = load_config(tmp_path / path)
    assert config.lidar.model == model
    assert load_key(config.fleet.key_file) == load_key(tmp_path / "home/reactive-companion/fleet.key")


def test_a_second_vehicle_gets_the_fleets_key_and_no_key_is_replaced(tmp_path):
    run("keygen")
    key = load_key(tmp_path / "home/reactive-companion/fleet.key")
    run("init")
    with pytest.raises(InputError, match=re.escape(f"`companion keygen {tmp_path}/fleet.key`")):
        load_key(tmp_path / "fleet.key")
    run("keygen")
    with pytest.raises(InputError, match="exists"):
        run("keygen")
    assert load_key(tmp_path / "fleet.key") == key


@pytest.mark.parametrize(("value", "kept"), [("", True), ("  # later", True), (" null", False)])
def test_only_null_turns_the_flight_log_off(tmp_path, value, kept):
    run("init")
    path = tmp_path / "companion.yaml"
    path.write_text(path.read_text().replace('directory: "logs"', f"directory:{value}"))
    assert load_config(path).log.directory == (tmp_path / "logs" if kept else None)


@pytest.mark.parametrize(
    "command",
    [
        *BUILT_IN,
        "demo",
        "sim",
        "sitl",
        "generate",
        "bench",
        "campaign",
        *(f"lidar {each}" for each in ("scan", "record", "calibrate", "decode")),
    ],
)
def test_help_speaks_of_no_python_type_and_no_theorem(command):
    result = run(*command.split(), "--help")
    assert (result.exit_code, "Usage" in result.stdout) == (0, True)
    assert not re.search(r"<(bool|list|str|int|float)|Theorem", result.stdout)
