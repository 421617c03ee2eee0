"""Steps: install, check, upgrade and removal."""

from tests.pi.guest.pi import CONFIG, INSTALL_S, KEY, LOGS, Pi, from_manual

LIDAR_NAMES = "find /dev -maxdepth 1 -name '*lidar' -printf '%f %l\\n' | sort"
BOTH_NAMES = "ldlidar ttyACM0\nrplidar ttyACM0"
KEPT = f"sudo sha256sum {CONFIG} {KEY} $(find /var/lib/companion -type f | sort); stat -c '%U %a' {CONFIG} {KEY}"


async def _run_installer(pi: Pi, command: str) -> str:
    """The emulated processor is too slow to compile all that pip installs, so only what is imported is compiled."""
    said = await pi.guest.run(f"cd checkout; {command}", INSTALL_S)
    modules = "companion.cli.main, companion.client, companion.service.service"
    await pi.guest.run(f"sudo /opt/companion/bin/python -I -c 'import {modules}'", INSTALL_S)
    return said


async def boot(pi: Pi) -> str:
    run = pi.guest.run
    assert await run("systemctl is-system-running --wait") == "running"
    assert await run("uname -m; ls /sys/class/net") == "aarch64\nlo"
    await pi.name_the_uart()
    await pi.allow_a_slow_start()
    await pi.favour_systemd()
    await run("printf '[install]\\ncompile = false\\n' | sudo tee -a /etc/pip.conf")
    return await run("echo Debian $(cat /etc/debian_version), $(systemctl --version | sed -n 1p)")


async def install(pi: Pi) -> None:
    run = pi.guest.run
    await pi.plug()
    assert await run(LIDAR_NAMES) == ""
    await run("cp -r /media/kit/current checkout")
    said = await _run_installer(pi, from_manual("install.sh --lidar"))
    assert said.startswith("Made a new fleet key"), said
    assert await run(f"stat -c '%U %a' {KEY} /var/lib/companion") == "companion 600\ncompanion 755"
    assert await run("id -Gn companion; systemctl is-enabled companion") == "companion dialout\nenabled"
    assert await run(LIDAR_NAMES) == BOTH_NAMES, "an adapter that was plugged in before the install has no name"
    assert await run("find checkout ! -user pi") == ""
    await pi.copy_key()


async def udev_names(pi: Pi) -> None:
    run = pi.guest.run
    await pi.unplug()
    await pi.plug("0403", "ea60")
    assert await run(LIDAR_NAMES) == "", "another maker's adapter was named"
    await pi.unplug()
    await pi.plug()
    assert await run(LIDAR_NAMES) == BOTH_NAMES
    assert await run("stat -L -c '%G %a' /dev/rplidar") == "dialout 660"
    assert "ID_MM_DEVICE_IGNORE=1" in await run("udevadm info /dev/rplidar")


async def check(pi: Pi) -> str:
    command = from_manual("companion check /etc").splitlines()[-1]  # the line before it opens an editor
    said = await pi.guest.run(command)
    assert said.endswith("Ready to fly."), said
    return f"{said.count('pass  ')} passed, {said.count('warn  ')} warned"


async def removal(pi: Pi) -> None:
    run = pi.guest.run
    await run(f"sudo sha256sum {CONFIG} {KEY} {LOGS}/*.mcap >kept")
    await pi.start()
    await run("sudo cp -al /opt/companion /var/tmp/program")
    await run(from_manual("disable --now"))
    assert (await pi.unit())["LoadState"] == "not-found"
    assert (await pi.guest.attempt("pgrep -u companion")).status == 1
    left = await run("sudo find /etc /opt /usr/local -name '*companion*' -o -name '*lidar*' | sort")
    assert left == f"/etc/companion\n{CONFIG}", left
    await run("sudo sha256sum --check kept")


async def install_the_release(pi: Pi) -> None:
    run = pi.guest.run
    await run("sudo rm -r /etc/companion /var/lib/companion checkout; sudo userdel companion")
    await run("sudo mv /var/tmp/program /opt/companion")  # its libraries take minutes to install again
    await run("cd /opt/companion; sudo rm -r bin/companion lib/*/site-packages/{companion,drivers,sitl,reactive_*}")
    await pi.unplug()
    await pi.plug()
    await run("cp -r /media/kit/released checkout")
    await _run_installer(pi, "sudo systemd/install.sh --lidar A2M12 --airframe quad-2kg --id 1")
    await run(f"sudo sed -i 's/takeoff_height_m: 3/takeoff_height_m: 4  # edited/' {CONFIG}; grep edited {CONFIG}")
    assert await run(LIDAR_NAMES) == "rplidar ttyACM0"
    await pi.copy_key()
    await pi.start()
    await pi.until_ready_to_fly()


async def upgrade(pi: Pi) -> None:
    run = pi.guest.run
    await run("rm -r checkout; cp -r /media/kit/current checkout")
    status, said = await pi.guest.attempt("cd checkout; sudo systemd/install.sh")
    assert (status, "the service is running" in said) == (2, True), said
    await pi.stop()
    kept = await run(KEPT)
    await _run_installer(pi, "sudo systemd/install.sh")
    assert await run(KEPT) == kept
    for package in ("companion", "drivers", "sitl"):
        await run(f"diff -r -x __pycache__ checkout/{package} /opt/companion/lib/python3*/site-packages/{package}")
    assert await run(LIDAR_NAMES) == BOTH_NAMES
    await pi.start()
    await pi.until_ready_to_fly()
