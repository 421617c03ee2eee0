"""The air between the vehicles' fleet radios, with the scenario's loss and delay."""

import asyncio
import random
from collections import deque
from collections.abc import Mapping
from functools import partial

from drivers.mavlink.transport import Transport, make_transport
from sitl.px4.process import LOOPBACK
from sitl.scenario import DELAY_SHARES, Scenario

LOOPBACK_BROADCAST = "127.255.255.255"


class Radio:
    """Each vehicle talks to a port of its own. Consoles share `ground_url`, which loses and delays nothing."""

    def __init__(self, scenario: Scenario, ports: Mapping[int, int], ground_port: int, speed: float) -> None:
        self.silent: set[int] = set()
        self.ground_url = f"broadcast://{LOOPBACK_BROADCAST}:{ground_port}"
        self.urls = {vehicle_id: f"udpout://{LOOPBACK}:{port}" for vehicle_id, port in ports.items()}
        self._loss, self._delay_s = scenario.link.loss, scenario.link.delay_s / speed
        self._random = random.Random(scenario.seed)
        self._ground = make_transport(self.ground_url)
        self._vehicles: dict[int, Transport] = {
            vehicle_id: make_transport(f"udp://{LOOPBACK}:{port}") for vehicle_id, port in ports.items()
        }
        self._echoes: deque[bytes] = deque(maxlen=512)

    def open(self) -> None:
        self._ground.open(self._from_ground)
        for vehicle_id, transport in self._vehicles.items():
            transport.open(partial(self._from_vehicle, vehicle_id))

    def close(self) -> None:
        for transport in (self._ground, *self._vehicles.values()):
            transport.close()

    def _from_ground(self, data: bytes) -> None:
        if data in self._echoes:
            self._echoes.remove(data)
            return
        for vehicle_id in self._vehicles:
            self._deliver(vehicle_id, data)

    def _from_vehicle(self, sender: int, data: bytes) -> None:
        self._vehicles[sender].keep_sender()
        if sender in self.silent:
            return
        self._echoes.append(data)
        self._ground.send(data)
        delay_s = self._delay_s * self._random.uniform(*DELAY_SHARES)
        for receiver in self._vehicles:
            if receiver != sender and self._random.random() >= self._loss:
                asyncio.get_running_loop().call_later(delay_s, self._deliver, receiver, data)

    def _deliver(self, receiver: int, data: bytes) -> None:
        if receiver not in self.silent:
            self._vehicles[receiver].send(data)
