"""What the steps share: the guest, the simulated aircraft, the manual's commands and systemd's view of the service."""

import json
import re
from dataclasses import dataclass

from sitl.live.rig import Rig
from tests.pi.guest.machine import Guest
from tests.released import ROOT

CONFIG, KEY, LOGS = "/etc/companion/companion.yaml", "/etc/companion/fleet.key", "/var/lib/companion/logs"
SCRIPTS = "/media/kit/files"
INSTALL_S = 1800


def from_manual(words: str) -> str:
    """The one block of commands in docs/pi.md that has these words."""
    blocks = re.findall(r"^```\w*\n(.*?)^```", (ROOT / "docs/pi.md").read_text(), re.MULTILINE | re.DOTALL)
    (block,) = (block for block in blocks if words in block)
    return block


@dataclass
class Pi:
    guest: Guest
    rig: Rig

    async def unit(self) -> dict[str, str]:
        lines = (await self.guest.run("systemctl show companion")).splitlines()
        return dict(line.split("=", 1) for line in lines)

    async def start(self) -> dict[str, str]:
        await self.guest.run("sudo systemctl start companion")
        return await self.unit()

    async def stop(self) -> None:
        await self.guest.run("sudo systemctl stop companion")
        unit = await self.unit()
        assert (unit["ActiveState"], unit["Result"]) == ("inactive", "success"), await self.journal()

    async def journal(self, options: str = "") -> str:
        return await self.guest.run(f"sudo journalctl --sync; journalctl -u companion -b -o cat {options}")

    async def command(self, words: str) -> str:
        """A command of the laptop's. The guest has no network, so it runs there, on the default link."""
        return await self.guest.run(f"companion {words}")

    async def status(self) -> dict:
        (vehicle,) = json.loads(await self.command("status --json"))
        return vehicle

    async def until_ready_to_fly(self) -> None:
        """That needs PX4's telemetry and parameters, and scans."""
        await self.guest.attempt("""until companion status --json | grep '"ready": true'; do sleep 5; done""", 120)
        status = await self.status()
        assert status["ready"], status

    async def plug(self, vendor: str = "10c4", product: str = "ea60") -> None:
        await self.guest.run(f"sudo {SCRIPTS}/adapter.bash plug {vendor} {product}")

    async def unplug(self) -> None:
        await self.guest.run(f"sudo {SCRIPTS}/adapter.bash unplug")

    async def name_the_uart(self) -> None:
        """Raspberry Pi OS has a rule of its own for this."""
        rule = 'KERNEL=="ttyAMA0", SYMLINK+="serial0"'
        await self.guest.run(f"echo '{rule}' | sudo tee /etc/udev/rules.d/99-com.rules")
        await self.guest.run("sudo udevadm control --reload; sudo udevadm trigger --settle /dev/ttyAMA0")

    async def copy_key(self) -> None:
        """As the manual says for the laptop."""
        await self.guest.run(f"sudo cat {KEY} | install -D -m 600 /dev/stdin ~/.config/reactive-companion/fleet.key")
