"""`companion demo --live`: real services in real time, on the ground, waiting for commands from the console."""

import math
import shlex
from contextlib import suppress
from pathlib import Path

from companion.console.live import LiveFleet
from companion.console.server import serve_console
from drivers.data.report import FlightState
from sitl.live.flight import run_until_stopped
from sitl.live.rig import Rig
from sitl.output.folder import make_folder
from sitl.scenario import Scenario


def fly_live(scenario: Scenario, out: Path, port: int = 8080) -> None:
    """Runs until interrupted. Flight logs go to `out`/NAME-live."""
    folder = out / f"{scenario.name}-live"
    make_folder(folder)
    with suppress(KeyboardInterrupt):
        run_until_stopped(_serve(Rig(scenario, folder), port))


async def _serve(rig: Rig, port: int) -> None:
    def start_obstacles() -> None:
        if rig.zero_s is None and any(rig.state_of(each) is FlightState.FLYING for each in rig.vehicles):
            rig.zero_s = rig.time_s

    async with rig, serve_console(LiveFleet(rig.client), host="127.0.0.1", port=port) as address:
        print(f"Console: {address}", flush=True)
        print("Select a vehicle, take off, then click on the map to send it there. Ctrl-C ends the demo.")
        print("For `companion status` and the other commands, in another terminal:")
        print(f"  export COMPANION_LINK={rig.fleet_url} COMPANION_KEY={shlex.quote(str(rig.key_path))}")
        print(f"Flight logs: {rig.directory}", flush=True)
        rig.on_step.append(start_obstacles)
        await rig.sleep(math.inf)
