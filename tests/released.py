"""The last release's source, from this clone's history."""

import subprocess
from pathlib import Path

RELEASE = "0faedab"
ROOT = Path(__file__).resolve().parents[1]


def has_release():
    probe = ["git", "-C", ROOT, "cat-file", "-e", f"{RELEASE}^{{commit}}"]
    return subprocess.run(probe, capture_output=True, check=False).returncode == 0


def unpack_release(folder):
    folder.mkdir(parents=True, exist_ok=True)
    archive = subprocess.run(["git", "-C", ROOT, "archive", RELEASE], capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    return folder
