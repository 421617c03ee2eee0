"""An arm64 QEMU guest with one processor and no network device. Commands reach it over a virtual serial port."""

import asyncio
import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from pathlib import Path
from typing import NamedTuple

BOOT_S = 300


class GuestError(Exception):
    pass


def qemu_command(image: Path, console: Path, init: str) -> list[str]:
    """Without disks. `image` is the folder with the kernel."""
    return [
        # The Cortex-A72 is the Pi 4's processor, and this board's UART is a PL011 like the Pi's.
        *("qemu-system-aarch64", "-machine", "virt", "-cpu", "cortex-a72"),
        *("-smp", "1", "-m", "2048", "-nodefaults", "-nic", "none", "-display", "none"),
        *("-kernel", str(image / "kernel"), "-initrd", str(image / "initrd")),
        *("-append", f"console=hvc0 quiet panic=-1 target={init}"),
        *("-device", "virtio-rng-pci", "-device", "virtio-serial-pci"),
        *("-chardev", f"file,id=console,path={console}", "-device", "virtconsole,chardev=console"),
    ]


def disk(path: Path, options: str) -> list[str]:
    return ["-drive", f"file={path},format=raw,if=virtio,cache=unsafe,{options}"]


class Result(NamedTuple):
    status: int
    output: str


class Guest:
    """`sockets` holds the other ends of the guest's serial lines: `agent`, `uart` and `lidar`."""

    def __init__(self, sockets: Path, transcript: Path) -> None:
        self.sockets, self._transcript = sockets, transcript

    async def connect(self) -> None:
        async with asyncio.timeout(BOOT_S):
            while not all((self.sockets / name).exists() for name in ("agent", "uart", "lidar")):  # noqa: ASYNC110
                await asyncio.sleep(0.1)
            self._reader, self._writer = await asyncio.open_unix_connection(self.sockets / "agent", limit=1 << 24)
        await self.wait_for_boot()

    async def wait_for_boot(self) -> None:
        if not await asyncio.wait_for(self._reader.readline(), BOOT_S):
            raise GuestError("QEMU ended before the guest had started")

    async def attempt(self, command: str, timeout_s: float = 180) -> Result:
        """Runs a Bash command as the user `pi`, in that user's home."""
        self._writer.write(json.dumps({"command": command, "timeout_s": timeout_s}).encode() + b"\n")
        if not (line := await asyncio.wait_for(self._reader.readline(), timeout_s + 30)):
            raise GuestError(f"QEMU ended during `{command}`")
        result = Result(**json.loads(line))
        with self._transcript.open("a") as transcript:
            transcript.write(f"$ {command}\n{result.output}[status {result.status}]\n")
        return result

    async def run(self, command: str, timeout_s: float = 180) -> str:
        """The output of a command that must succeed."""
        status, output = await self.attempt(command, timeout_s)
        if status:
            raise GuestError(f"`{command}` ended with status {status}:\n{output}")
        return output.strip()

    async def until(self, command: str, timeout_s: int = 120) -> None:
        """Repeats a command until it succeeds."""
        await self.run(f"until {command}; do sleep 2; done", timeout_s)


@asynccontextmanager
async def started(image: Path, kit: Path, sockets: Path, logs: Path) -> AsyncIterator[Guest]:
    """What the guest writes to its disks is discarded when it ends."""
    command = qemu_command(image, logs / "console.log", "/sbin/init")
    command += disk(image / "root.img", "snapshot=on") + disk(kit, "readonly=on")
    for name in ("agent", "uart", "lidar"):
        command += ["-chardev", f"socket,id={name},path={sockets / name},server=on,wait=off"]
        command += (
            ["-serial", "chardev:uart"] if name == "uart" else ["-device", f"virtserialport,chardev={name},name={name}"]
        )
    process = await asyncio.create_subprocess_exec(*command, stdin=asyncio.subprocess.DEVNULL)
    try:
        guest = Guest(sockets, logs / "commands.log")
        await guest.connect()
        yield guest
    finally:
        if process.returncode is None:
            process.kill()
        await process.wait()
