"""`companion demo --live`: real services in real time, on the ground, waiting for commands from the console."""

from contextlib import suppress
from pathlib import Path

from companion.console.live import LiveFleet
from companion.console.server import serve_console
from sitl.live.flight import run_until_stopped
from sitl.live.options import Options
from sitl.live.rig import Rig
from sitl.live.waiting import wait_for_commands
from sitl.output.folder import make_folder
from sitl.scenario import Scenario


def fly_live(scenario: Scenario, out: Path, port: int = 8080, gateway_port: int | None = None) -> None:
    """Runs until interrupted. Flight logs go to `out`/NAME-live."""
    folder = out / f"{scenario.name}-live"
    make_folder(folder)
    with suppress(KeyboardInterrupt):
        run_until_stopped(_serve(Rig(scenario, folder, Options(gateway_port=gateway_port)), port))


async def _serve(rig: Rig, port: int) -> None:
    async with rig, serve_console(LiveFleet(rig.client), host="127.0.0.1", port=port) as address:
        print(f"Console: {address}", flush=True)
        print("Select a vehicle, take off, then click on the map to send it there. Ctrl-C ends the demo.")
        await wait_for_commands(rig)
