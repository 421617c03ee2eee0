"""Three vehicles, each in a network namespace of its own, joined by a bridge in a fourth.

No namespace has a name or a link to the host's network, and each ends with its processes. Every vehicle has its own
rig, so no lidar sees another vehicle: only the broadcasts can keep them apart.
"""

import asyncio
import json
import secrets
import socket
import subprocess
import sys
import time
from math import cos, dist, sin, tau
from pathlib import Path

from drivers.data.report import FlightState
from sitl.live.rig import Rig
from tests.live.flying import scenario_with

IDS = (1, 2, 3)
FLEET_URL = "broadcast://10.77.0.255:14600"
RADIUS_M = 5.0
PATIENCE_S = 90.0


def start_of(vehicle_id):
    angle_rad = tau * vehicle_id / len(IDS)
    return RADIUS_M * cos(angle_rad), RADIUS_M * sin(angle_rad)


def goal_of(vehicle_id):
    return tuple(-metres for metres in start_of(vehicle_id))


def _ip(*commands):
    for command in commands:
        subprocess.run(["ip", *command.split()], check=True)


def _namespace():
    return str(Path("/proc/self/ns/net").readlink())


def _require_fresh_namespace():
    if len(Path("/proc/net/route").read_text().splitlines()) > 1 or "br0" in dict(socket.if_nameindex()).values():
        sys.exit("run this in a network namespace of its own")


def hub(folder):
    """Wires the members up, and lets them go once all have arrived. They also end if this process does."""
    _require_fresh_namespace()
    _ip("link add br0 type bridge", "link set br0 up")
    key, pipes = secrets.token_hex(32), {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = ["unshare", "--net", sys.executable, "-m", "tests.live.namespaces", folder]
    members = [subprocess.Popen([*command, str(vehicle_id)], **pipes) for vehicle_id in IDS]
    try:
        for number, process in enumerate(members):
            assert process.stdout.readline() == "unshared\n"
            _ip(f"link add v{number} type veth peer name eth0 netns {process.pid}", f"link set v{number} master br0 up")
            print(key, file=process.stdin, flush=True)
        for process in members:
            assert process.stdout.readline() == "arrived\n"
    finally:
        for process in members:
            process.stdin.close()
        statuses = [process.wait() for process in members]
    assert not any(statuses)


async def member(folder, vehicle_id):
    _require_fresh_namespace()
    print("unshared", flush=True)
    orders = asyncio.StreamReader()
    await asyncio.get_running_loop().connect_read_pipe(lambda: asyncio.StreamReaderProtocol(orders), sys.stdin)
    key = bytes.fromhex((await orders.readline()).decode())
    _ip("link set lo up", f"address add 10.77.0.{vehicle_id}/24 broadcast + dev eth0", "link set eth0 up")
    scenario = scenario_with((), vehicle_id, start_of(vehicle_id), goal_of(vehicle_id))
    async with Rig(scenario, folder / str(vehicle_id), fleet_url=FLEET_URL, key=key) as rig:
        flight, dismissal = asyncio.create_task(_cross(rig, vehicle_id, folder)), asyncio.create_task(orders.read())
        await asyncio.wait([flight, dismissal], return_when=asyncio.FIRST_COMPLETED)
        flight.result()
        print("arrived", flush=True)
        await dismissal


async def _cross(rig, vehicle_id, folder):
    vehicle, track = rig.vehicles[vehicle_id], []
    rig.on_step.append(lambda: track.append((time.monotonic(), *vehicle.truth[1:3])))  # one clock for all namespaces
    await rig.take_off()
    airborne = (FlightState.HOLDING, FlightState.FLYING)
    await rig.until(lambda: all(rig.state_of(each) in airborne for each in IDS), PATIENCE_S, "the other vehicles")
    await rig.go_to(vehicle_id, goal_of(vehicle_id))
    await rig.until(
        lambda: dist(vehicle.truth[1:3], goal_of(vehicle_id)) < 0.5 and rig.state_of(vehicle_id) is FlightState.HOLDING,
        PATIENCE_S,
        "the arrival",
    )
    record = {"track": track, "namespace": _namespace()}
    (folder / f"{vehicle_id}.json").write_text(json.dumps(record))


if __name__ == "__main__":
    if len(sys.argv) == 2:
        hub(sys.argv[1])
    else:
        asyncio.run(member(Path(sys.argv[1]), int(sys.argv[2])))
