"""Steps: what systemd does with the service, and what its sandbox permits."""

import asyncio

from tests.pi.guest.pi import CONFIG, SCRIPTS, Pi

WATCHDOG_S = 10
SOCKET = "/var/lib/companion/scans.sock"


async def start(pi: Pi) -> str:
    unit = await pi.start()
    assert (unit["Type"], unit["SubState"]) == ("notify", "running"), unit
    await pi.until_ready_to_fly()
    await asyncio.sleep(WATCHDOG_S)
    later = await pi.unit()
    assert (later["MainPID"], later["NRestarts"]) == (unit["MainPID"], "0"), await pi.journal()
    assert int(later["WatchdogTimestampMonotonic"]) > int(unit["ActiveEnterTimestampMonotonic"]) + WATCHDOG_S * 1e6
    assert later["StatusText"]
    line = "Vehicle 1: PX4 on serial:///dev/serial0:921600, lidar on /dev/rplidar"
    assert line in await pi.journal("-p info..info")
    ready_s = (int(unit["ActiveEnterTimestampMonotonic"]) - int(unit["ExecMainStartTimestampMonotonic"])) / 1e6
    return f"READY after {ready_s:.0f} s"


async def sandbox(pi: Pi) -> None:
    pid = (await pi.unit())["MainPID"]
    status = await pi.guest.run(f"cat /proc/{pid}/status")
    for line in ("NoNewPrivs:\t1", "Seccomp:\t2", "CapBnd:\t0000000000000000"):
        assert line in status, status
    assert (await pi.guest.run(f"ps -o user:20=,nice= -p {pid}")).split() == ["companion", "-10"]
    inside = f"sudo nsenter --mount --target {pid}"
    assert "Read-only file system" in (await pi.guest.attempt(f"{inside} touch {CONFIG}")).output
    assert await pi.guest.run(f"{inside} ls /home") == ""


async def lidar_unplugged(pi: Pi) -> None:
    pid = (await pi.unit())["MainPID"]
    await pi.unplug()
    await pi.guest.until("systemctl show companion -p StatusText | grep -i lidar")
    times = await pi.times_ready()
    await pi.plug()
    await pi.until_ready_to_fly(times + 1)
    assert (await pi.unit())["MainPID"] == pid


async def _restarted_after(pi: Pi, fault: str) -> str:
    """The output of `fault`, a command in which PID stands for the service's, and the journal since."""
    before = await pi.unit()
    cursor = (await pi.journal("-n 0 --show-cursor")).split()[-1]
    said = await pi.guest.run(fault.replace("PID", before["MainPID"]))
    await pi.guest.until(f"[ $(systemctl show companion --value -p NRestarts) != {before['NRestarts']} ]")
    await pi.guest.until("systemctl is-active companion")
    after = await pi.unit()
    assert int(after["NRestarts"]) == int(before["NRestarts"]) + 1
    return said + await pi.journal(f"--after-cursor '{cursor}'")


async def crash(pi: Pi) -> None:
    await pi.start()
    said = await _restarted_after(pi, "sudo kill -KILL PID")
    assert "Failed with result 'signal'" in said, said


async def watchdog(pi: Pi) -> None:
    """systemd wakes a stopped process with its SIGTERM, so this one can end in good order."""
    said = await _restarted_after(pi, "sudo kill -STOP PID")
    assert "Watchdog timeout" in said and "Stopping\n" in said and "SIGKILL" not in said, said


async def watchdog_unheeded(pi: Pi) -> None:
    said = await _restarted_after(pi, f"sudo python3 {SCRIPTS}/hang.py PID")
    assert "Watchdog timeout" in said and "ended with -9" in said, said


async def reboot(pi: Pi) -> None:
    """The adapter is made by a script, so the service starts without its lidar."""
    before = await pi.guest.run("cat /proc/sys/kernel/random/boot_id")
    await pi.guest.run("sudo systemd-run --on-active=1 --timer-property=AccuracySec=1 systemctl reboot")
    await pi.guest.wait_for_boot()
    assert await pi.guest.run("cat /proc/sys/kernel/random/boot_id") != before
    await pi.favour_systemd()
    await pi.guest.until("systemctl is-active companion")
    await pi.plug()
    await pi.until_ready_to_fly()
    assert (await pi.unit())["NRestarts"] == "0", await pi.journal()
    await pi.stop()


async def bad_configuration(pi: Pi) -> None:
    await pi.guest.run(f"sudo sed -i.good 's/mass_kg: 2 /mass_kg: -2 /' {CONFIG}")
    line = (await pi.guest.run(f"grep -n mass_kg {CONFIG}")).split(":")[0]
    assert (await pi.guest.attempt("sudo systemctl start companion")).status
    await asyncio.sleep(5)  # several times RestartSec
    unit = await pi.unit()
    assert (unit["ActiveState"], unit["ExecMainStatus"], unit["NRestarts"]) == ("failed", "2", "0"), unit
    said = await pi.journal("-n 10")
    assert f"{CONFIG}:{line}" in said and "airframe.mass_kg" in said, said
    await pi.guest.run(f"sudo mv {CONFIG}.good {CONFIG}")


async def scans_on_a_socket(pi: Pi) -> None:
    run, send = pi.guest.run, f"python3 {SCRIPTS}/send_scans.py"
    await run(f"sudo sed -i.good -e 's/model: A2M12/model: socket/' -e 's|/dev/rplidar|{SOCKET}|' {CONFIG}")
    await pi.start()
    await pi.guest.until(f"[ -S {SOCKET} ]")
    assert "PermissionError" in (await pi.guest.attempt(f"{send} 1")).output
    assert await pi.times_ready() == 0
    await run("sudo usermod -aG companion pi")
    await run(f"sudo systemd-run --collect --unit=scans --uid=pi {send} 300")
    await pi.until_ready_to_fly()
    await run("sudo systemctl stop scans")
    await pi.stop()
    await run(f"sudo mv {CONFIG}.good {CONFIG}; [ ! -e {SOCKET} ]")
