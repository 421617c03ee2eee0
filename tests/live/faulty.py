"""`companion` with a fault that a file switches on: python -m tests.live.faulty FOLDER run CONFIG."""

import os
import sys
from pathlib import Path

from companion.cli.main import main
from companion.flight.pilot import Pilot
from companion.flight.setpoints.stream import SetpointStream
from companion.service.announcer import Announcer

ROOT = Path(__file__).resolve().parents[2]


def install(flight):
    """From its next start, the flight's service has these faults. Gives the folder of their files."""
    folder = flight.rig.directory
    flight.vehicle.command = [sys.executable, "-m", __name__, str(folder)]
    environment = flight.vehicle.environment
    environment["PYTHONPATH"] = os.pathsep.join(filter(None, (environment.get("PYTHONPATH"), str(ROOT))))
    return folder


def _break(folder, owner, name):
    real = getattr(owner, name)
    hangs, raises = (folder / f"{owner.__name__}-{fault}" for fault in ("hangs", "raises"))

    def broken(*arguments):
        while hangs.exists():
            for _ in range(1_000_000):  # a busy loop, which gives up the interpreter only when forced to
                pass
        if raises.exists():
            raise ZeroDivisionError("as the test asked")
        return real(*arguments)

    setattr(owner, name, broken)


if __name__ == "__main__":
    switches = Path(sys.argv.pop(1))
    for target in ((Pilot, "tick"), (SetpointStream, "step"), (Announcer, "tick")):
        _break(switches, *target)
    main()
