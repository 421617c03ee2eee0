"""Output that is redirected to a full disk is an error like any other."""

import subprocess
import sys
from pathlib import Path

import pytest

from drivers.rplidar.protocol import AnswerFormat
from tests.lidar.room import recording

CONFIG = Path(__file__).resolve().parents[2] / "configs" / "quad-2kg.yaml"


@pytest.mark.parametrize("words", [("lidar", "decode", "samples.bin", "--format", "dense"), ("limits", CONFIG)])
def test_a_full_disk_is_named_without_a_traceback(tmp_path, words):
    (tmp_path / "samples.bin").write_bytes(recording(AnswerFormat.DENSE))
    with Path("/dev/full").open("w") as full:
        command = [sys.executable, "-m", "companion.cli", *words]
        done = subprocess.run(command, cwd=tmp_path, stdout=full, stderr=subprocess.PIPE, text=True)
    assert (done.returncode, done.stderr) == (2, "error: cannot write the output: No space left on device\n")
