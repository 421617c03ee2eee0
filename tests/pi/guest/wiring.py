"""The simulated aircraft on the host, and the two serial lines that join it to the guest."""

import asyncio
import os
import socket
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

import serial

from drivers.mavlink.framing import Deframer
from sitl.live.vehicle import LiveVehicle
from sitl.px4.process import LOOPBACK
from sitl.scenario import Scenario

LIDAR = "A2M12"
GOAL_NORTH_M, CLEARANCE_M = 10, 1.5
# The aircraft that `--airframe quad-2kg` describes, and a pillar on the straight line to its goal.
SCENARIO = Scenario.model_validate(
    {
        "name": "guest",
        "time_limit_s": 120,
        "defaults": {
            "airframe": {"mass_kg": 2, "max_thrust_n": 40, "drag_coefficient": 1, "drag_area_m2": 0.1, "radius_m": 0.4},
            "limits": {"clearance_m": CLEARANCE_M, "max_speed_mps": 2, "max_wind_mps": 3},
            "lidar": {"range_m": 8, "rate_hz": 10, "noise_m": 0.02},
        },
        "vehicles": [{"id": 1, "start": (0, 0), "goal": (GOAL_NORTH_M, 0)}],
        "obstacles": [{"circle": (GOAL_NORTH_M / 2, 0), "radius_m": 0.5}],
    }
)


@contextmanager
def wired(vehicle: LiveVehicle, sockets: Path) -> Iterator[None]:
    """Like a wire, each line loses what its receiver does not take."""
    with ExitStack() as stack:
        uart, usb = (stack.enter_context(socket.socket(socket.AF_UNIX)) for _ in range(2))
        for line, name in ((uart, "uart"), (usb, "lidar")):
            line.connect(str(sockets / name))
            line.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 1 << 15)  # so that old bytes cannot pile up
        autopilot = stack.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        autopilot.bind((LOOPBACK, vehicle.aircraft.ports.service))
        autopilot.settimeout(5)
        lidar = stack.enter_context(closing(serial.Serial(vehicle.lidar.port, vehicle.lidar.firmware.model.baud)))

        def learn_address() -> None:
            autopilot.connect(autopilot.recvfrom(1)[1])
            _join(stack, autopilot.fileno(), uart.fileno())
            # The line cuts messages anywhere, and the autopilot takes only whole ones in a datagram.
            frames = Deframer(stream=True)
            _join(stack, uart.fileno(), autopilot.fileno(), lambda data: [each.raw for each in frames.feed(data)])

        # The autopilot sends first, from a port of its own choice.
        asyncio.get_running_loop().add_reader(autopilot.fileno(), learn_address)
        _join(stack, usb.fileno(), lidar.fileno())
        _join(stack, lidar.fileno(), usb.fileno())
        yield


def _join(stack: ExitStack, source: int, sink: int, cut: Callable[[bytes], list[bytes]] = lambda data: [data]) -> None:
    def copy() -> None:
        with suppress(BlockingIOError, ConnectionError):
            for piece in cut(os.read(source, 1 << 15)):
                os.write(sink, piece)

    loop = asyncio.get_running_loop()
    os.set_blocking(source, False)
    loop.add_reader(source, copy)
    stack.callback(loop.remove_reader, source)
