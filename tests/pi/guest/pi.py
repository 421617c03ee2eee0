"""What the steps share: the guest, the simulated aircraft, the manual's commands and systemd's view of the service."""

import re
from dataclasses import dataclass

from sitl.live.rig import Rig
from tests.pi.guest.machine import Guest
from tests.released import ROOT

CONFIG, KEY, LOGS = "/etc/companion/companion.yaml", "/etc/companion/fleet.key", "/var/lib/companion/logs"
SCRIPTS = "/media/kit/files"
INSTALL_S = 1800
COUNT_READY = "journalctl -o cat _SYSTEMD_INVOCATION_ID=$(systemctl show companion -P InvocationID) | grep -cx Ready"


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

    async def times_ready(self) -> int:
        """How often the running service has become ready to fly, which needs PX4's telemetry, parameters and scans."""
        return int(await self.guest.run(f"{COUNT_READY} || true"))

    async def until_ready_to_fly(self, times: int = 1) -> None:
        await self.guest.until(f"[ $({COUNT_READY}) -ge {times} ]")

    async def plug(self, vendor: str = "10c4", product: str = "ea60") -> None:
        await self.guest.run(f"sudo {SCRIPTS}/adapter.bash plug {vendor} {product}")

    async def unplug(self) -> None:
        await self.guest.run(f"sudo {SCRIPTS}/adapter.bash unplug")

    async def name_the_uart(self) -> None:
        """Raspberry Pi OS has a rule of its own for this."""
        rule = 'KERNEL=="ttyAMA0", SYMLINK+="serial0"'
        await self.guest.run(f"echo '{rule}' | sudo tee /etc/udev/rules.d/99-com.rules")
        await self.guest.run("sudo udevadm control --reload; sudo udevadm trigger --settle /dev/ttyAMA0")

    async def allow_a_slow_start(self) -> None:
        """The only change to the unit: on a busy host the emulated processor needs over a minute for the imports."""
        path = "/usr/lib/systemd/system/companion.service.d/emulated.conf"
        await self.guest.run(f"printf '[Service]\\nTimeoutStartSec=170\\n' | sudo install -D -m 644 /dev/stdin {path}")

    async def favour_systemd(self) -> None:
        """The service fills the one emulated processor, and at its priority would leave systemd minutes behind."""
        await self.guest.run("sudo renice -9 1 $(pidof dbus-daemon systemd-journald)")

    async def copy_key(self) -> None:
        """As the manual says for the laptop."""
        await self.guest.run(f"sudo cat {KEY} | install -D -m 600 /dev/stdin ~/.config/reactive-companion/fleet.key")
