"""`companion` with a planner that hangs while a file exists: python -m sitl.live.stallable FILE run CONFIG."""

import sys
import time
from pathlib import Path
from unittest.mock import patch

from companion.cli.main import main


def run_stallable() -> None:
    from companion.flight.pilot import Pilot
    from companion.flight.tick import TickInput, TickOutput

    flag, real_tick = Path(sys.argv.pop(1)), Pilot.tick

    def tick(pilot: Pilot, inputs: TickInput) -> TickOutput:
        while flag.exists():
            time.sleep(0.005)
        return real_tick(pilot, inputs)

    with patch.object(Pilot, "tick", tick):
        main()


if __name__ == "__main__":
    run_stallable()
