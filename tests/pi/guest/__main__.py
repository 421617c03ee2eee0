"""Follows docs/pi.md in an emulated arm64 Debian, and flies the installed service: `make guest`, as root."""

import argparse
import asyncio
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

from sitl.live.flight import run_until_stopped
from sitl.live.options import Options
from sitl.live.rig import Rig
from tests.pi.guest import flying, installing, supervising
from tests.pi.guest.image import cached_image
from tests.pi.guest.kit import make_kit
from tests.pi.guest.machine import GuestError, started
from tests.pi.guest.pi import Pi
from tests.pi.guest.wiring import LIDAR, SCENARIO, wired
from tests.released import RELEASE, has_release

# Each step begins where the one before it ended, so the first failure ends the run.
STEPS = (
    installing.boot,
    installing.install,
    installing.udev_names,
    installing.check,
    supervising.start,
    supervising.sandbox,
    supervising.lidar_unplugged,
    flying.flight,
    flying.stop_in_the_air,
    flying.logs,
    supervising.crash,
    supervising.watchdog,
    supervising.watchdog_unheeded,
    supervising.reboot,
    supervising.bad_configuration,
    supervising.scans_on_a_socket,
    installing.removal,
    installing.install_the_release,
    installing.upgrade,
)
PACKAGE_OF_TOOL = {
    "qemu-system-aarch64": "qemu-system-arm",
    "mmdebstrap": "mmdebstrap",
    "mke2fs": "e2fsprogs",
    "cpio": "cpio",
    "depmod": "kmod",
}


async def follow_the_manual(cache: Path, speed: float) -> None:
    logs = cache / "last-run"
    shutil.rmtree(logs, ignore_errors=True)
    logs.mkdir(parents=True)
    image = cached_image(cache)
    print(f"Starting the guest. Its console and every command are recorded in {logs}", flush=True)
    with tempfile.TemporaryDirectory(prefix="companion-guest-") as scratch:
        rig = Rig(SCENARIO, logs, Options(speed=speed, lidar=LIDAR), services=False)
        async with started(image, make_kit(cache, Path(scratch)), Path(scratch), logs) as guest, rig:
            with wired(rig.vehicles[1], guest.sockets):
                await take_steps(Pi(guest, rig))


async def take_steps(pi: Pi) -> None:
    for step in STEPS:
        print(f"{step.__name__.replace('_', ' '):22}", end="", flush=True)
        began_s = time.monotonic()
        try:
            measured = await step(pi)
        except Exception:
            print("FAILED", flush=True)
            print(await asyncio.wait_for(pi.journal("-n 40"), 60))
            raise
        print(f"passed {time.monotonic() - began_s:4.0f} s  {measured or ''}".rstrip(), flush=True)


def main() -> None:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "reactive-companion/guest"
    parser = argparse.ArgumentParser(prog="python -m tests.pi.guest", description=__doc__)
    parser.add_argument("--cache", type=Path, default=cache, help="for the image, wheels and logs: %(default)s")
    # At 0.2 the service fills the emulated processor on the ground already, and its planner stalls in flight.
    parser.add_argument("--speed", type=float, default=0.1, help="simulated seconds in a real one: %(default)s")
    options = parser.parse_args()
    if os.geteuid():
        parser.error("run it as root, so that the files of the image get their owners")
    if missing := [package for tool, package in PACKAGE_OF_TOOL.items() if not shutil.which(tool)]:
        parser.error(f"run `apt-get install {' '.join(missing)}` first")
    if not has_release():
        parser.error(f"this clone lacks the release {RELEASE}; run `git fetch --unshallow`")
    began_s = time.monotonic()
    try:
        run_until_stopped(follow_the_manual(options.cache.resolve(), options.speed))
    except GuestError as error:
        sys.exit(f"error: {error}")
    print(f"All {len(STEPS)} steps passed in {(time.monotonic() - began_s) / 60:.0f} minutes.")


if __name__ == "__main__":
    main()
