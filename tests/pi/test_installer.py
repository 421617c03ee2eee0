import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from companion.config.links import create_key, load_key
from companion.config.reader import load_config

SYSTEMD = Path(__file__).parents[2] / "systemd"


@pytest.fixture
def root(tmp_path):
    """A destination that already holds the program, so that nothing is downloaded."""
    root = tmp_path / "a card"
    (root / "opt").mkdir(parents=True)
    (root / "opt/companion").symlink_to(sys.prefix)
    return root


def install(root, *options):
    command = [SYSTEMD / "install.sh", "--root", root, "--keep-program", *options]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def contents(root):
    return {path: path.read_bytes() for path in (root / "etc").rglob("*") if path.is_file()}


def test_a_second_run_keeps_the_edited_configuration_and_the_key(root):
    assert install(root, "--lidar", "S2", "--id", "7").returncode == 0
    path = root / "etc/companion/companion.yaml"
    config = load_config(path)
    assert (config.id, config.lidar.model, config.log.directory) == (7, "S2", Path("/var/lib/companion/logs"))
    assert load_key(config.fleet.key_file) is not None
    assert (root / "etc/systemd/system/multi-user.target.wants/companion.service").is_file()
    path.write_text(path.read_text() + "# measured on the bench\n")
    before = contents(root)
    again = install(root, "--lidar", "A1")
    assert (again.returncode, contents(root)) == (0, before)
    assert "had no effect: --lidar A1" in again.stdout


def test_a_given_key_is_installed_privately_and_never_replaced(root, tmp_path):
    key = create_key(tmp_path / "ours")
    create_key(tmp_path / "other")
    assert install(root, "--key", tmp_path / "ours").returncode == 0
    refusal = install(root, "--key", tmp_path / "other")
    assert (refusal.returncode, "is another key" in refusal.stderr) == (2, True)
    installed = root / "etc/companion/fleet.key"
    assert (load_key(installed), stat.S_IMODE(installed.stat().st_mode)) == (key, 0o600)


@pytest.mark.parametrize("options", [["--lidar", "X4"], ["--id"], ["--key", __file__], ["--force"]])
def test_bad_options_install_nothing(root, options):
    result = install(root, *options)
    assert (result.returncode, contents(root)) == (2, {})
    assert "error: " in result.stderr


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed")
def test_systemd_accepts_the_unit(tmp_path):
    unit = tmp_path / "companion.service"
    unit.write_text((SYSTEMD / unit.name).read_text().replace("/opt/companion", sys.prefix))  # it must exist
    result = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    assert unit.name not in result.stderr  # an unknown directive is only a warning
