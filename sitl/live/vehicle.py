"""One vehicle of the rig: an aircraft, its lidar, and the `companion run` process that flies it."""

import json
import os
import signal
import subprocess
import sys
from contextlib import AsyncExitStack
from pathlib import Path

import yaml

from companion.config.schema import Config
from drivers.data.pose import Pose
from drivers.lidar.models import Family, find_model
from sitl.lidar_emulator import LidarEmulator
from sitl.lidar_emulator.senders import ScanSender
from sitl.live.aircraft import Aircraft
from sitl.live.ground import GroundLink
from sitl.live.scanner import Scanner
from sitl.px4.process import LOOPBACK, Child
from sitl.world.building import Building
from sitl.world.geometry import World
from sitl.world.rangefinders import RangefinderModel

_PRINT_KEYS = """
import json
from companion.config.schema import Config
fields = Config.model_fields.items()
print(json.dumps({name: list(getattr(field.annotation, "model_fields", ())) for name, field in fields}))
"""


class LiveVehicle:
    """`config`, `command` and `environment` may be changed before `start_service`."""

    def __init__(self, aircraft: Aircraft, world: World, scratch: Path, fleet_url: str, key_path: Path) -> None:
        scenario, vehicle = aircraft.scenario, aircraft.vehicle
        self.id, self.aircraft = vehicle.id, aircraft
        model = find_model(aircraft.options.lidar)
        # A model with a fixed rate of samples has its own number of beams, whatever the scenario says.
        beams = round(model.samples_per_s / vehicle.lidar.rate_hz) or vehicle.lidar.beams
        sensor, port = vehicle.lidar.model_copy(update={"beams": beams}), str(scratch / f"lidar-{self.id}")
        self.lidar: LidarEmulator | ScanSender
        if model.is_serial:
            self.lidar = LidarEmulator(port, model.name, beams * sensor.rate_hz)
        else:
            port = port if model.family is Family.SOCKET else f"udp://{LOOPBACK}:{aircraft.ports.scans}"
            self.lidar = ScanSender(port, beams, sensor.range_m)
        self.scanner = Scanner(scenario, vehicle.model_copy(update={"lidar": sensor}), world, self.lidar)
        self._building = Building(scenario)
        self.rangefinders = RangefinderModel(vehicle.rangefinders, world, self._building, (scenario.seed, self.id, 4))
        self.clock_offset_s = 0.0  # its autopilot's clock, less the rig's
        self.process: Child | None = None
        self._throttle: Child | None = None
        self._known_keys: dict[str, list[str]] | None = None  # by section, to another checkout
        self.log_path = aircraft.directory / f"vehicle-{self.id}.log"
        self.config_path = scratch / f"vehicle-{self.id}.yaml"
        self.ground_station_url = f"udp://{LOOPBACK}:{aircraft.ports.station}"
        self.environment = dict(os.environ)
        self.command = [sys.executable, "-m", "companion.cli"]
        self._stall_flag = scratch / f"stall-{self.id}"
        if any(fault.kind == "planner_stall" and fault.vehicle == self.id for fault in scenario.faults):
            self.make_stallable()
        settings = scenario.config_for(vehicle, aircraft.options.planner).model_dump()
        settings["lidar"] |= {"port": self.lidar.port, "model": model.name, "baud": None, "mode": None, "delay_s": 0}
        if model.family is Family.MAVLINK:  # its message does not tell when in the turn each sector was measured
            settings["lidar"]["delay_s"] = min(0.5 / sensor.rate_hz, 0.3)
        settings["px4"] |= {"url": f"udp://{LOOPBACK}:{aircraft.ports.service}"}
        settings["fleet"] |= {"url": fleet_url, "key_file": key_path}
        settings["log"] |= {"directory": aircraft.directory}
        if first := aircraft.options.gateway_port:
            settings["gateway"] |= {"url": f"udpout://{LOOPBACK}:{first + scenario.vehicles.index(vehicle)}"}
        settings["flight"] |= {"adopt_station_commands": aircraft.options.adopts_buttons}
        self.config = Config.model_validate(settings)

    @property
    def truth(self) -> Pose:
        """The true state in the scenario's frame, on the autopilot's clock."""
        return self.aircraft.truths[-1]

    @property
    def ground(self) -> GroundLink:
        return self.aircraft.ground

    async def start(self, cleanup: AsyncExitStack) -> None:
        self.write_config()
        await self.aircraft.start(cleanup)

    def sense_the_building(self, world_s: float) -> None:
        if self.aircraft.scenario.no_satellites:
            self.aircraft.set_fix(self._building.has_satellites(complex(*self.truth[1:3])))
        if readings := self.rangefinders.read(self.truth, world_s):
            self.aircraft.report_ranges(readings)

    def write_config(self) -> None:
        settings = self.config.model_dump(mode="json")
        if self._known_keys:
            settings = {
                name: {key: settings[name][key] for key in keys if key in settings[name]} if keys else settings[name]
                for name, keys in self._known_keys.items()
                if name in settings
            }
        self.config_path.write_text(yaml.safe_dump(settings), encoding="utf-8")

    def run_from(self, checkout: Path) -> None:
        """From its next start, the service is that of another checkout, and gets only the keys that that one knows."""
        self.environment["PYTHONPATH"] = str(checkout)
        command = [sys.executable, "-c", _PRINT_KEYS]
        self._known_keys = json.loads(subprocess.check_output(command, cwd=checkout, env=self.environment))

    def make_stallable(self) -> None:
        """From its next start, the service runs with a planner that `stall_planner` can hang."""
        self.command = [sys.executable, "-m", "sitl.live.stallable", str(self._stall_flag)]

    def stall_planner(self, stalled: bool) -> None:
        if stalled:
            self._stall_flag.touch()
        else:
            self._stall_flag.unlink(missing_ok=True)

    def start_service(self) -> None:
        if self.process and self.process.returncode is None:
            raise RuntimeError(f"the service of vehicle {self.id} is running already")
        if self.process is None:
            for stale in (self.log_path, self.log_path.with_name(f"vehicle-{self.id}-statistics.json")):
                stale.unlink(missing_ok=True)
        self.write_config()
        command = [*self.command, "run", str(self.config_path)]
        self.process = Child(command, self.log_path, self.environment, self.config_path.parent)
        if (slowdown := self.aircraft.options.slowdown) > 1:
            command = [sys.executable, "-m", "sitl.live.throttle", str(self.process.pid), str(slowdown)]
            self._throttle = Child(command, self.log_path, dict(os.environ), self.config_path.parent)

    async def stop_service(self, number: int = signal.SIGTERM) -> int | None:
        """Its exit status, or None if it never ran."""
        if self._throttle:
            await self._throttle.stop()
        return await self.process.stop(number) if self.process else None
