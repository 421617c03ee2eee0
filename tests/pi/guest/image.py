"""Builds the guest's Debian from the host's apt sources. The host unpacks, and the guest configures."""

import hashlib
import shutil
import subprocess
import tempfile
from pathlib import Path

from tests.pi.guest.machine import GuestError, disk, qemu_command

SUITE = "bookworm"
FILES = Path(__file__).with_name("files")
# python3-venv is what docs/pi.md asks for, and socat joins serial lines. Raspberry Pi OS Lite has the others.
PACKAGES = "?essential usr-is-merged mawk systemd-sysv dbus udev kmod sudo procps libstdc++6 python3-venv socat"
BOOT_MODULES = ("virtio_pci", "virtio_blk", "virtio_console", "virtio_rng", "crc32c_generic", "ext4")
CONFIGURE_S = 1800


def output_of(*command: str | Path, **options: object) -> str:
    result = subprocess.run(command, capture_output=True, text=True, check=False, **options)
    if result.returncode:
        raise GuestError(f"{command[0]} ended with status {result.returncode}:\n{result.stdout}{result.stderr}")
    return result.stdout


def make_disk(folder: Path, path: Path, size: str) -> None:
    output_of("mke2fs", "-q", "-F", "-t", "ext4", "-d", folder, path, size)


def cached_image(cache: Path) -> Path:
    """A folder with `kernel`, `initrd` and `root.img`. It is built again when its packages or scripts change."""
    recipe = repr((SUITE, PACKAGES, BOOT_MODULES, [path.read_bytes() for path in sorted(FILES.glob("*.sh"))]))
    image = cache / f"arm64-{hashlib.sha256(recipe.encode()).hexdigest()[:12]}"
    if not image.exists():
        print(f"Building Debian {SUITE} for arm64 in {image}", flush=True)
        with tempfile.TemporaryDirectory(dir=cache) as scratch:
            _build(Path(scratch)).rename(image)
    return image


def _build(scratch: Path) -> Path:
    root, boot, image = scratch / "root", scratch / "boot", scratch / "image"
    image.mkdir()
    _unpack(PACKAGES, root)
    # The kernel is kept from dpkg, whose scripts would spend minutes on an initial file system that is not used.
    _unpack("linux-image-arm64 busybox-static", boot)
    (modules,) = (boot / "usr/lib/modules").iterdir()
    output_of("depmod", "--basedir", boot, modules.name)
    shutil.copy(boot / f"boot/vmlinuz-{modules.name}", image / "kernel")
    _make_initrd(boot, modules.name, scratch / "initrd", image / "initrd")
    modules.parent.rename(root / "usr/lib/modules")
    shutil.copy(FILES / "configure.sh", root)
    make_disk(root, image / "root.img", "4G")
    console = image / "configure.log"
    command = qemu_command(image, console, "/configure.sh")
    output_of(*command, "-no-reboot", *disk(image / "root.img", "snapshot=off"), timeout=CONFIGURE_S)
    if "All packages are configured" not in (log := console.read_text(errors="replace")):
        raise GuestError(f"the guest could not configure its packages:\n{log[-3000:]}")
    return image


def _unpack(packages: str, root: Path) -> None:
    listing = ("apt-get", "indextargets", "--format", "deb $(REPO_URI) $(CODENAME) main", "Origin: Debian")
    sources = sorted({line for line in output_of(*listing).splitlines() if f" {SUITE}" in line})
    if not sources:
        raise GuestError(f"apt knows no source of Debian {SUITE}; add one, and run `apt-get update`")
    output_of(
        *("mmdebstrap", "--variant=extract", "--architectures=arm64"),
        *(f"--include={package}" for package in packages.split()),
        '--setup-hook=for name in bin sbin lib; do mkdir -p "$1/usr/$name"; ln -s "usr/$name" "$1/$name"; done',
        '--extract-hook=mkdir "$1/packages"; cp "$1"/var/cache/apt/archives/*.deb "$1/packages"',
        *(SUITE, root, *sources),
    )


def _make_initrd(boot: Path, version: str, folder: Path, path: Path) -> None:
    (folder / "modules").mkdir(parents=True)
    shutil.copy(boot / "usr/bin/busybox", folder)
    shutil.copy(FILES / "init.sh", folder / "init")
    needs = output_of("modprobe", "-d", boot, "-S", version, "--show-depends", "--all", *BOOT_MODULES)
    modules = dict.fromkeys(line.split()[1] for line in needs.splitlines() if line.startswith("insmod"))
    for index, module in enumerate(modules):
        shutil.copy(module, folder / f"modules/{index:02}.ko")
    names = "\n".join(str(each.relative_to(folder)) for each in sorted(folder.rglob("*")))
    output_of("cpio", "--create", "--format=newc", "-O", path, input=names, cwd=folder)
