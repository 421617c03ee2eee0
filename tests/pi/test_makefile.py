import os
import shutil
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
# Each is as talkative as the real tool, unless it gets the option that quietens that one.
PYTHON = """#!/bin/sh
case "$*" in *--quiet*) ;; *) echo Collecting numpy ;; esac
case "$*" in *--disable-pip-version-check*) ;; *) echo '[notice] A new release of pip is available' >&2 ;; esac
[ -z "$FAILURE" ] || { echo "$FAILURE" >&2; exit 1; }
"""
NPM = """#!/bin/sh
mkdir -p node_modules
case "$*" in *--silent*) exec test -z "$FAILURE" ;; esac
echo added 90 packages
[ -z "$FAILURE" ] || { echo "$FAILURE" >&2; exit 1; }
"""

pytestmark = [
    pytest.mark.skipif(not shutil.which("make"), reason="make is not installed"),
    pytest.mark.parametrize("target", [".venv/.has-sim", ".venv/.has-dev", "node_modules/.has-tools"]),
]


@pytest.fixture
def make(tmp_path, target):
    for name in ("Makefile", "pyproject.toml", "package.json"):
        shutil.copy(ROOT / name, tmp_path)
    (tmp_path / ".venv/bin").mkdir(parents=True)
    for name, script in (("python", PYTHON), ("npm", NPM)):
        (tmp_path / ".venv/bin" / name).write_text(script)
        (tmp_path / ".venv/bin" / name).chmod(0o755)
    if target.startswith("node_modules"):
        (tmp_path / ".venv/.has-dev").touch()

    def make(failure=""):
        environment = {"PATH": os.environ["PATH"], "FAILURE": failure}
        return subprocess.run(["make", target], cwd=tmp_path, env=environment, capture_output=True, text=True)

    return make


def test_an_install_prints_one_line(make):
    result = make()
    (line,) = result.stdout.splitlines()
    assert (result.returncode, line.split()[0], result.stderr) == (0, "Installing", "")


def test_a_failed_install_shows_its_error_and_is_tried_again(make):
    result = make("no such package")
    assert (result.returncode, "no such package" in result.stderr) == (2, True)
    assert make().stdout.startswith("Installing")
