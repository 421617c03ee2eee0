"""The guest's second disk: this checkout, the last release, the wheels of both, and the scripts in `files`."""

import hashlib
import shutil
import sys
import tempfile
import tomllib
from pathlib import Path

from tests.pi.guest.image import FILES, make_disk, output_of
from tests.released import ROOT, unpack_release

NEWEST_GLIBC = 36  # Bookworm's


def make_kit(cache: Path, scratch: Path) -> Path:
    folder = scratch / "kit"
    shutil.copytree(FILES, folder / "files")
    unpack_release(folder / "released")
    for name in output_of("git", "-C", ROOT, "ls-files", "-z").split("\0"):
        if (ROOT / name).is_file():
            (folder / "current" / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, folder / "current" / name)
    for source in ("released", "current"):
        shutil.copytree(_cached_wheels(folder / source, cache), folder / "wheels", dirs_exist_ok=True)
    make_disk(folder, scratch / "kit.img", "1G")
    return scratch / "kit.img"


def _cached_wheels(source: Path, cache: Path) -> Path:
    project = tomllib.loads((source / "pyproject.toml").read_text())
    needs = [*project["build-system"]["requires"], *project["project"]["dependencies"]]
    wheels = cache / f"wheels-{hashlib.sha256(repr(needs).encode()).hexdigest()[:12]}"
    if not wheels.exists():
        print(f"Fetching wheels into {wheels}", flush=True)
        platforms = ["manylinux2014", *(f"manylinux_2_{minor}" for minor in range(17, NEWEST_GLIBC + 1))]
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            output_of(
                *(sys.executable, "-m", "pip", "download", "--only-binary=:all:", "--python-version=3.11"),
                *(f"--platform={platform}_aarch64" for platform in platforms),
                *(f"--dest={scratch}/wheels", *needs),
            )
            Path(scratch, "wheels").rename(wheels)
    return wheels
