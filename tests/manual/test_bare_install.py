"""With no extras, a command does its work without the picture, or names the extra before it starts."""

import subprocess
import sys

import pytest
import yaml

from tests.sim.builders import document

BARE = """
import sys
sys.modules.update(matplotlib=None, aiohttp=None, pyrvo=None, distributed=None)
import sitl.demo
sitl.demo.DEMO_SCENARIO = "case.yaml"
from companion.cli.main import main
main()
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("bare")
    (path / "case.yaml").write_text(yaml.safe_dump(document()))
    return path


def bare(folder, line):
    return subprocess.run([sys.executable, "-c", BARE, *line.split()], cwd=folder, capture_output=True, text=True)


def test_help_lists_the_commands(folder):
    done = bare(folder, "--help")
    assert done.returncode == 0 and "console" in done.stdout


def test_flights_and_reports_go_without_their_pictures(folder):
    for line, words in (
        ("sim case.yaml --out sim", "passed 1/1"),
        ("demo", "arrived"),
        ("report runs/case/vehicle-1.mcap", "Command: goto"),
    ):
        done = bare(folder, line)
        assert done.returncode == 0, done.stderr
        assert words in done.stdout and "[sim] extra" in done.stderr
    assert not list(folder.rglob("*.png"))
    asked = bare(folder, "report runs/case/vehicle-1.mcap --out report.png")
    assert (asked.returncode, asked.stdout) == (2, "") and "[sim] extra" in asked.stderr


@pytest.mark.parametrize(
    ("line", "extra"),
    [
        ("sim case.yaml --out never --plot", "sim"),
        ("sitl case.yaml --out never --plot", "sim"),
        ("demo --live --out never --port 0", "console"),
    ],
)
def test_what_needs_an_extra_names_it_before_any_work(folder, line, extra):
    done = bare(folder, line)
    assert done.returncode == 2 and f"[{extra}] extra" in done.stderr
    assert not (folder / "never").exists()
