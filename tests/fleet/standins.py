"""Vehicles that speak on a real link, and answer commands without flying."""

import asyncio
import socket
import time
from contextlib import asynccontextmanager
from dataclasses import replace

from drivers.data.command import Answer
from drivers.fleet.link import FleetLink
from tests.fleet.air import KEY, report, view


def free_link():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.255.255.255", 0))
        return f"broadcast://127.255.255.255:{probe.getsockname()[1]}"


async def until(condition, timeout_s=30):
    async with asyncio.timeout(timeout_s):
        while not (result := condition()):  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    return result


class StandIn:
    def __init__(self, vehicle_id, url, key, **options):
        self.link = FleetLink(vehicle_id, url, key, **options)
        self.report = report(vehicle_id, east_m=10.0 * (vehicle_id - 1))
        self.view = view(vehicle_id, position=self.report.position, goal=None)
        self.refusal = ""
        self.obeyed = []

    async def run(self):
        while True:
            commands = self.link.take_commands()
            self.obeyed += commands
            answers = [Answer(command.command_id, not self.refusal, self.refusal) for command in commands]
            self.link.publish(self.report and replace(self.report, time_s=time.monotonic()), answers)
            if self.link.wants_view():
                self.link.publish_view(self.view)
            await asyncio.sleep(0.1)


@asynccontextmanager
async def standing_in(url, *vehicle_ids, key=KEY, **options):
    vehicles = [StandIn(vehicle_id, url, key, **options) for vehicle_id in vehicle_ids]
    for vehicle in vehicles:
        await vehicle.link.open()
    tasks = [asyncio.create_task(vehicle.run()) for vehicle in vehicles]
    try:
        yield vehicles
    finally:
        for vehicle, task in zip(vehicles, tasks, strict=True):
            vehicle.link.close()
            if not task.cancel():
                task.result()
