"""One vehicle of the rig, watched from outside as an operator and a ground station would watch it."""

import asyncio
import sys
from math import dist, hypot

import numpy as np

from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import Deframer, mavlink
from drivers.mavlink.transport import make_transport
from sitl.px4.process import LOOPBACK, Ports
from sitl.scenario import Scenario
from sitl.world.geometry import World

CRUISE_MPS = 2.0
CLEARANCE_M = 1.5
FAR = (200.0, 0.0)
PILLAR = {"circle": [7, 0.2], "radius_m": 0.8}
PATIENCE_S = 60.0


def scenario_with(obstacles=(), vehicle_id=1, start=(0, 0), goal=FAR, vehicles=None):
    # The mass and drag of PX4's own simulated quadrotor.
    airframe = {"mass_kg": 1.0, "max_thrust_n": 20, "drag_coefficient": 1.6, "drag_area_m2": 0.5}
    limits = {"clearance_m": CLEARANCE_M, "max_speed_mps": CRUISE_MPS, "max_wind_mps": 0.3}
    return Scenario.model_validate(
        {
            "format": 1,
            "name": "live",
            "seed": 3,
            "altitude_m": 3,
            "time_limit_s": 300,
            "defaults": {
                "airframe": airframe,
                "limits": limits | {"max_obstacle_speed_mps": 0.5},
                "lidar": {"range_m": 12, "rate_hz": 10, "beams": 800, "noise_m": 0.02, "dropout": 0.1},
            },
            "vehicles": vehicles or [{"id": vehicle_id, "start": start, "goal": goal}],
            "obstacles": list(obstacles),
        }
    )


async def companion(*arguments):
    """Runs the command while the rig flies on, and gives its status, output and error output."""
    pipe = asyncio.subprocess.PIPE
    command = [sys.executable, "-m", "companion.cli", *map(str, arguments)]
    process = await asyncio.create_subprocess_exec(*command, stdout=pipe, stderr=pipe)
    try:
        async with asyncio.timeout(120):
            output, errors = await process.communicate()
    finally:
        if process.returncode is None:
            process.kill()
    return process.returncode, output.decode(), errors.decode()


class Cable:
    """Lies between the autopilot and the service, counts the setpoints, and can lose or delay what it carries."""

    def __init__(self, autopilot_url, service_port):
        self.service_url = f"udp://{LOOPBACK}:{service_port}"
        self.cut = self.loses_setpoints = False
        self.lost_messages = set()  # ids, on the way to the service
        self.tap = lambda _: None  # gets all that the service sends
        self.setpoints, self.last_setpoint = 0, None
        self.held_mode_requests = None  # while this is a list, they are put into it instead of being passed on
        self._autopilot = make_transport(autopilot_url)
        self._service = make_transport(f"udpout://{LOOPBACK}:{service_port}")
        self._autopilot.open(self._from_autopilot)
        self._service.open(self._from_service)

    def close(self):
        self._autopilot.close()
        self._service.close()

    def release_mode_requests(self):
        held, self.held_mode_requests = self.held_mode_requests, None
        self._autopilot.send(held[-1])

    def _from_autopilot(self, data):
        self._autopilot.keep_sender()
        if self.lost_messages:
            frames = Deframer(stream=False).feed(data)
            data = b"".join(frame.raw for frame in frames if frame.message_id not in self.lost_messages)
        if data and not self.cut:
            self._service.send(data)

    def _from_service(self, data):
        self.tap(data)
        setpoints = Deframer([mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_LOCAL_NED], stream=False).feed(data)
        for frame in setpoints:
            self.setpoints, self.last_setpoint = self.setpoints + 1, frame
        if self.held_mode_requests is not None and _asks_for_a_mode(data):
            self.held_mode_requests.append(data)
        elif not (self.cut or (setpoints and self.loses_setpoints)):
            self._autopilot.send(data)


def _asks_for_a_mode(data):
    commands = Deframer([mavlink.MAVLINK_MSG_ID_COMMAND_LONG], stream=False).feed(data)
    return any(frame.decode().command == mavlink.MAV_CMD_DO_SET_MODE for frame in commands)


class Flight:
    def __init__(self, rig, stack):
        self.rig, self.vehicle, self.client, self.stack = rig, rig.vehicles[1], rig.client, stack
        self.modes = []  # each change of the autopilot's mode
        self.track = []
        ports = Ports()
        stack.callback(ports.release)
        self.cable = Cable(self.vehicle.config.px4.url, ports.service)
        stack.callback(self.cable.close)
        self.configure("px4", url=self.cable.service_url)
        rig.on_step.append(self._observe)

    def configure(self, section, **values):
        config = self.vehicle.config
        self.vehicle.config = config.model_copy(update={section: getattr(config, section).model_copy(update=values)})
        self.vehicle.write_config()

    @property
    def mode(self):
        return self.vehicle.ground.status.mode

    @property
    def state(self):
        return self.rig.state_of(1)

    @property
    def place(self):
        return self.vehicle.truth.north_m, self.vehicle.truth.east_m

    @property
    def speed_mps(self):
        return hypot(self.vehicle.truth.vn_mps, self.vehicle.truth.ve_mps)

    @property
    def view(self):
        return self.client.vehicles[1].view if 1 in self.client.vehicles else None

    @property
    def notices(self):
        return " | ".join(f"{notice.text} ({notice.remedy})" for notice in self.view.notices) if self.view else ""

    @property
    def journal(self):
        return self.vehicle.log_path.read_text() if self.vehicle.log_path.exists() else ""

    @property
    def least_clearance_m(self):
        return World(self.rig.scenario.obstacles).clearance_m(np.zeros(len(self.track)), self.track).min()

    async def until(self, condition, what):
        await self.rig.until(condition, PATIENCE_S, what)

    async def until_told(self, text):
        """Until the operator has seen `text`, in a notice or an event."""
        await self.until(
            lambda: text in self.notices or any(text in event.text for _, event in self.client.events), repr(text)
        )

    async def until_reports(self, state):
        """Reports are paced and events are not, so the state that an event explains may arrive after that event."""
        await self.until(lambda: self.state is state, f"the state {state.name}")

    async def hover(self):
        self.vehicle.start_service()
        await self.rig.take_off()

    async def cruise(self, goal=FAR):
        """Takes off unless it flies already, and forgets the modes so far."""
        if self.vehicle.process is None:
            await self.hover()
        await self.rig.go_to(1, goal)
        await self.reach_cruise()

    async def reach_cruise(self):
        await self.until(lambda: self.speed_mps > 0.95 * CRUISE_MPS and self.mode is Mode.OFFBOARD, "cruise speed")
        self.modes.clear()

    async def stop(self):
        await self.until(lambda: self.speed_mps < 0.15, "the stop")

    async def arrive(self, goal):
        await self.until(lambda: dist(self.place, goal) < 1.2 and self.state is FlightState.HOLDING, "the arrival")

    async def insist(self, ask):
        """Repeats a command until it is accepted, as an operator does while a condition clears."""
        deadline_s = self.rig.time_s + PATIENCE_S
        while not (outcome := await ask(1)).accepted:
            assert self.rig.time_s < deadline_s, outcome.reason
            await self.rig.sleep(0.5)

    async def stays_out(self, duration_s=3.0):
        """Asserts that the service sends no setpoint for a while, and that the autopilot stays in its mode."""
        setpoints, mode = self.cable.setpoints, self.mode
        await self.rig.sleep(duration_s)
        assert self.cable.setpoints == setpoints
        assert self.mode is mode is not Mode.OFFBOARD

    def _observe(self):
        self.track.append(self.place)
        if self.modes[-1:] != [self.mode]:
            self.modes.append(self.mode)
