"""The key file, and the commands that watch and command a fleet from a terminal."""

import asyncio
import json
import os
import sys

import pytest
from typer.testing import CliRunner

from companion.cli.fleet_options import ROLL_CALL_S
from companion.cli.main import build_app
from companion.client import FleetClient
from companion.config.errors import InputError
from companion.config.links import create_key, load_key
from drivers.data.command import CommandKind, ItemKind
from drivers.data.report import Notice, Severity
from tests.fleet.air import view
from tests.fleet.standins import free_link, standing_in


@pytest.fixture(autouse=True)
def own_settings(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CONFIG_HOME", str(tmp_path))
    monkeypatch.setenv("COMPANION_LINK", free_link())
    monkeypatch.delenv("COMPANION_KEY", raising=False)


@pytest.fixture
def key(tmp_path):
    return create_key(tmp_path / "reactive-companion" / "fleet.key")


@pytest.fixture
async def vehicles(key):
    async with standing_in(os.environ["COMPANION_LINK"], 1, 2, key=key) as standins:
        yield standins


def invoke(line):
    return CliRunner().invoke(build_app(line.split()[0]), line.split(), catch_exceptions=False)


async def run(line):
    return await asyncio.to_thread(invoke, line)


def test_keygen_makes_a_private_file_and_never_replaces_one(tmp_path):
    path = tmp_path / "reactive-companion" / "fleet.key"
    assert invoke("keygen").exit_code == 0
    first = load_key(path)
    assert (len(first), path.stat().st_mode & 0o777) == (32, 0o600)
    (tmp_path / "link").symlink_to(tmp_path / "nowhere")
    for taken in (path, tmp_path / "link", tmp_path):
        with pytest.raises(InputError, match="exists"):
            invoke(f"keygen {taken}")
    with pytest.raises(InputError, match="cannot create"):
        invoke(f"keygen {path}/below")
    assert load_key(path) == first != create_key(tmp_path / "second")


@pytest.mark.parametrize(
    ("content", "mode", "cause"),
    [
        ("ab" * 32, 0o640, "chmod 600"),
        ("ab" * 32, 0o602, "chmod 600"),
        ("ab" * 31, 0o600, "64 hex"),
        ("", 0o600, "64 hex"),
    ],
)
def test_a_loose_or_broken_key_file_is_refused(tmp_path, content, mode, cause):
    (tmp_path / "key").write_text(content)
    (tmp_path / "key").chmod(mode)
    with pytest.raises(InputError, match=cause):
        load_key(tmp_path / "key")


def test_a_key_survives_an_editor_and_other_things_are_no_key(tmp_path):
    key = create_key(tmp_path / "key")
    (tmp_path / "key").write_text(f"\ufeff{key.hex().upper()}\r\n", encoding="utf-8")
    assert load_key(tmp_path / "key") == key
    os.mkfifo(tmp_path / "pipe", 0o600)
    for path in (tmp_path, tmp_path / "pipe", tmp_path / "missing"):
        with pytest.raises(InputError, match="keygen"):
            load_key(path)


async def test_status_shows_dashes_reasons_and_no_control_codes(vehicles):
    notice = Notice("lidar", Severity.ERROR, "No \x1b[2Jlidar", "Plug it in", True)
    vehicles[1].view = view(2, battery_share=None, notices=(notice,))
    lines = (await run("status")).stdout.splitlines()
    assert [line.split()[:5] for line in lines[1:3]] == [
        ["1", "flying", "yes", "offboard", "75%"],
        ["2", "flying", "no", "offboard", "-"],
    ]
    assert lines[-1] == "vehicle 2, blocks take-off: No  [2Jlidar. Remedy: Plug it in"
    listed = json.loads((await run("status --json")).stdout)
    assert [(each["id"], each["battery_share"], each["ready"]) for each in listed] == [
        (1, 0.75, True),
        (2, None, False),
    ]


async def test_each_command_reaches_only_its_vehicle(vehicles, tmp_path):
    (tmp_path / "m.txt").write_text(
        "QGC WPL 110\n0\t0\t3\t22\t0\t0\t0\t0\t0\t0\t4\t1\n1\t0\t3\t16\t0\t0\t0\t0\t47.1\t8.5\t4\t1\n"
    )
    lines = ["takeoff 2 --height 4", "goto 2 --lat -33.5 --lon 151.25", "goto 2 --north -5", "hold 2", "resume 2"]
    for line in [*lines, "land 2", "return 2", f"mission 2 {tmp_path}/m.txt", "mission 2"]:
        result = await run(line)
        assert (result.exit_code, result.stdout) == (0, "vehicle 2: accepted\n")
    takeoff, goto, move, *rest, from_file, stored = vehicles[1].obeyed
    assert (takeoff.kind, takeoff.height_m, goto.place) == (CommandKind.TAKEOFF, 4.0, (-33.5, 151.25))
    assert move.place[0] < vehicles[1].report.position.latitude_deg
    assert [command.kind.name for command in rest] == ["HOLD", "RESUME", "LAND", "RETURN"]
    assert (from_file.mission.items[-1].kind, stored.kind, stored.mission) == (
        ItemKind.WAYPOINT,
        CommandKind.MISSION,
        None,
    )
    assert vehicles[0].obeyed == []


async def test_follow_names_its_leader_and_its_offset(vehicles):
    assert (await run("follow 2 --leader 1 --north -4 --east 2.5")).exit_code == 0
    assert [(each.kind, each.leader, each.offset_m) for each in vehicles[1].obeyed] == [
        (CommandKind.FOLLOW, 1, (-4, 2.5))
    ]
    for line, words in (
        ("2 --leader 2 --east 4", "itself"),
        ("2 --leader 1", "--north"),
        ("2 --leader 1 --east nan", "no offset"),
    ):
        with pytest.raises(InputError, match=words):
            await run(f"follow {line}")


async def test_hold_alone_holds_all_and_one_refusal_fails_the_command(vehicles):
    vehicles[1].refusal = "not in control"
    result = await run("hold --json")
    assert result.exit_code == 1
    assert json.loads(result.stdout) == [
        {"vehicle_id": 1, "accepted": True, "answered": True, "reason": ""},
        {"vehicle_id": 2, "accepted": False, "answered": True, "reason": "not in control"},
    ]


async def test_takeoff_asks_a_person_first(vehicles):
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"n\n")
    process = await asyncio.create_subprocess_exec(
        sys.executable, "-m", "companion.cli", "takeoff", "1", stdin=terminal
    )
    assert await process.wait() == 1
    os.close(keyboard)
    os.close(terminal)
    assert vehicles[0].obeyed == []


async def test_an_absent_vehicle_is_told_of_without_waiting_out_the_commands_time(vehicles, monkeypatch):
    waits_s, wait_for = [], FleetClient.wait_for
    monkeypatch.setattr(
        FleetClient,
        "wait_for",
        lambda self, done, timeout_s: waits_s.append(timeout_s) or wait_for(self, done, timeout_s),
    )
    result = await run("resume 7")
    assert (result.exit_code, sum(waits_s)) == (1, ROLL_CALL_S)
    assert result.stderr.startswith("vehicle 7: not heard on ")


def test_an_empty_link_is_a_failure(key):
    result = invoke("land all")
    assert result.exit_code == 1
    assert "no vehicle is heard" in result.stderr


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("land 0", "not a vehicle"),
        ("land all 1", "not a vehicle"),
        ("goto 1", "either"),
        ("goto 1 --lat 47", "either"),
        ("goto 1 --lat 47 --lon 8 --north 1", "either"),
        ("goto 1 2 --lat 47 --lon 8", "one vehicle"),
        ("goto 1 --lat 147 --lon 8", "no latitude"),
        ("goto 1 --north nan", "no distance"),
        ("takeoff 1 --height inf", "no usable"),
        ("hold --link tcp://x", "not a link address"),
        ("hold --key missing.key", "no key file"),
        ("mission 1 missing.plan", "missing.plan"),
        ("console --log", "--log FILE"),
        ("console --log missing.mcap", "missing.mcap"),
        ("console --port 0 --token short", "12 to 200"),
    ],
)
async def test_bad_input_names_its_cause_and_commands_nobody(vehicles, line, cause):
    with pytest.raises(InputError, match=cause):
        await run(line)
    assert vehicles[0].obeyed == []


def test_commands_need_a_key():
    with pytest.raises(InputError, match="--key"):
        invoke("hold")
