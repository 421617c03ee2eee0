"""The three kinds of simulated aircraft: the built-in autopilot, PX4 on its SIH, and PX4 on our physics."""

import shutil
import signal
import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import AsyncExitStack
from math import dist, radians
from pathlib import Path
from typing import Any

from companion.config.errors import InputError
from companion.config.operations import Flight
from companion.config.schema import Config
from companion.config.vehicle import Lidar
from companion.flight.authority import takeoff
from companion.service.checks.evidence import Evidence, Verdict
from companion.service.checks.failsafes import check_failsafes
from companion.service.checks.indoors import indoor_rules
from companion.service.checks.parameters import better_parameters, check_parameters
from companion.service.checks.reader import ParameterReader
from companion.service.checks.wind import DRAG_FUSION
from drivers.data.geodesy import to_global, to_local
from drivers.data.pose import GeoPoint, Pose
from drivers.mavlink.px4.encoding import euler_of
from drivers.mavlink.px4.exchange import LinkError
from sitl.autopilot.model import SCENARIO_ORIGIN, STEP_S, Autopilot
from sitl.autopilot.server.parameters import DEFAULTS
from sitl.autopilot.server.server import AutopilotServer
from sitl.autopilot.server.telemetry import distance_messages
from sitl.live.ground import GroundLink
from sitl.live.options import STOCK_SERVICE_PORT, STOCK_STATION_PORT, STOCK_TRUTH_PORT, Options
from sitl.physics.quadrotor import Quadrotor
from sitl.px4 import launch
from sitl.px4.lockstep import Lockstep
from sitl.px4.process import LOOPBACK, Child, Ports, RigError
from sitl.px4.sensors import airframe_parameters
from sitl.scenario import Scenario, Vehicle
from sitl.wind import WindField
from sitl.world.rangefinders import Readings

BUILT_IN_BOOT_S = 10.0  # like PX4, it has been up for a while when the service first hears it
TILT_RESERVE_DEG = 10.0
START_TOLERANCE_M = 0.8


def required_parameters(vehicle: Vehicle, speed: float) -> dict[str, int | float]:
    """What the manual asks a user to set."""
    return {
        "COM_OBL_RC_ACT": 5,
        "COM_OF_LOSS_T": float(max(1.0, speed)),  # as PX4 scales it: the service's delays are in wall time
        "COM_RC_OVERRIDE": 3,
        "COM_LOW_BAT_ACT": 2,
        "COM_FLTT_LOW_ACT": 1,
        "NAV_RCL_ACT": 1,
        "MIS_TAKEOFF_ALT": Flight().min_height_m + takeoff.TOLERANCE_M,  # for v1.14
        "MPC_TILTMAX_AIR": min(89.0, max(45.0, vehicle.limits.max_tilt_deg + TILT_RESERVE_DEG)),
        "MPC_XY_VEL_MAX": max(12.0, vehicle.limits.max_speed_mps),
    }


def indoor_parameters(scenario: Scenario, vehicle: Vehicle, fuses_drag: bool = False) -> dict[str, int | float]:
    """What `companion check --fix` would set."""
    config = scenario.config_for(vehicle)
    rules = indoor_rules(config, vehicle.rangefinders.down_m is not None, fuses_drag)
    better = {rule.parameter: rule.judge(DEFAULTS[rule.parameter], config).better for rule in rules}
    return {name: type(DEFAULTS[name])(value) for name, value in better.items() if value is not None}


class Aircraft:
    """An autopilot and what it flies. `truths` are on the autopilot's clock and in the scenario's frame."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, options: Options, ports: Ports, directory: Path) -> None:
        self.scenario, self.vehicle, self.options, self.ports = scenario, vehicle, options, ports
        self.directory = directory
        self.scenario_origin = SCENARIO_ORIGIN
        self.parameters = required_parameters(vehicle, options.speed) | indoor_parameters(scenario, vehicle)
        self.truths: deque[Pose] = deque([Pose(0.0, *vehicle.start, 0.0)], maxlen=200)
        self.process: Child | None = None
        ports.station = options.ground_station_port or ports.station

    async def start(self, cleanup: AsyncExitStack) -> None:
        self.ground = GroundLink(
            f"udp://{LOOPBACK}:{self.ports.ground}", self._take_truth if self.options.on_sih else None
        )
        await cleanup.enter_async_context(self.ground)

    async def advance(self) -> None:
        """Moves on by STEP_S, unless the aircraft keeps its own time. Raises RigError if it has died."""
        if self.process and self.process.returncode is not None:
            raise RigError(f"PX4 of vehicle {self.vehicle.id} ended: {self.process.last_words()}")

    def not_ready(self) -> str:
        """Why it cannot be flown yet, or an empty text."""
        status = self.ground.status
        placed = status and (self.scenario.no_satellites is True or (status.origin and status.home))
        if not placed:
            return self.ground.diagnose() or "it has no global position"
        return "" if self.truths[-1].time_s else "it does not report its true state"

    def wait_for_others(self, ahead: bool) -> None:
        """Keeps an aircraft with its own time from running away from the rest."""

    def reset_estimator(self, shift_m: tuple[float, float], yaw_rad: float = 0.0) -> None:
        """Real PX4 is given a new origin, which makes its local position jump. Its heading cannot be reset."""
        status = self.ground.status
        if yaw_rad or status is None or status.origin is None:
            raise RigError("real PX4 takes only a reset of position, and only once it has an origin")
        self.ground.move_origin(to_global(status.origin, -shift_m[0], -shift_m[1]))

    def set_fix(self, has_fix: bool) -> None:
        """Takes the satellites away, or gives them back."""
        raise RigError("only the built-in autopilot and PX4 on our physics can lose their satellites")

    def report_ranges(self, readings: Readings) -> None:
        raise RigError("only the built-in autopilot and PX4 on our physics can have rangefinders")

    def stand_on_iron(self, heading_error_rad: float) -> None:
        """Turns the compass while the vehicle is near the ground, so that the autopilot corrects its heading above."""
        raise RigError("only the built-in autopilot and PX4 on our physics can stand on iron")

    def _take_truth(self, time_s: float, state: Any) -> None:
        place = to_local(self.scenario_origin, GeoPoint(state.lat / 1e7, state.lon / 1e7, state.alt / 1e3))
        velocity = state.vx / 100, state.vy / 100, state.vz / 100
        if time_s > self.truths[-1].time_s:
            self.truths.append(Pose(time_s, *place, *velocity, *euler_of(state.attitude_quaternion)))

    def _launch(self, cleanup: AsyncExitStack, model: str) -> Child:
        assert self.options.px4 is not None
        scratch = Path(tempfile.mkdtemp(prefix="companion-px4-"))
        cleanup.callback(shutil.rmtree, scratch, ignore_errors=True)
        log_path = self.directory / f"px4-{self.vehicle.id}.log"
        log_path.unlink(missing_ok=True)
        self.process = launch.launch(
            self.options.px4,
            scratch,
            log_path,
            model=model,
            system_id=self.vehicle.id,
            place=to_global(self.scenario_origin, *self.vehicle.start),
            ports=self.ports,
            parameters=self.parameters,
            speed=self.options.speed,
        )
        cleanup.push_async_callback(self.process.stop, signal.SIGKILL)  # it has nothing to save
        return self.process


class BuiltIn(Aircraft):
    async def start(self, cleanup: AsyncExitStack) -> None:
        await super().start(cleanup)
        vehicle, ports = self.vehicle, self.ports
        self.autopilot = Autopilot(
            vehicle.airframe,
            vehicle.start,
            wind=WindField.of(self.scenario),
            yaw_rad=radians(vehicle.yaw_deg),
            max_tilt_deg=self.parameters["MPC_TILTMAX_AIR"],
        )
        if self.scenario.no_satellites is True:
            self.autopilot.estimator.start_without_satellites()
        while self.autopilot.time_s < BUILT_IN_BOOT_S:
            self.autopilot.step()
        urls = [f"udpout://{LOOPBACK}:{port}" for port in (ports.service, ports.station, ports.ground)]
        self.server = AutopilotServer(self.autopilot, vehicle.id, urls, self.parameters)
        self.service_channel = self.server.channels[0]
        cleanup.callback(self.server.close)
        self.server.open()

    async def advance(self) -> None:
        self.server.step()
        self.truths.append(self.autopilot.truth())

    def reset_estimator(self, shift_m: tuple[float, float], yaw_rad: float = 0.0) -> None:
        self.autopilot.reset_estimator(shift_m, yaw_rad)

    def set_fix(self, has_fix: bool) -> None:
        self.autopilot.estimator.has_fix = has_fix

    def report_ranges(self, readings: Readings) -> None:
        self.server.report_ranges(*readings)

    def stand_on_iron(self, heading_error_rad: float) -> None:
        self.autopilot.estimator.stand_on_iron(heading_error_rad)


class Px4OnSih(Aircraft):
    _paused = False

    async def start(self, cleanup: AsyncExitStack) -> None:
        await super().start(cleanup)
        self._launch(cleanup, launch.SIH_MODEL)

    def wait_for_others(self, ahead: bool) -> None:
        if self.process and ahead != self._paused:
            self._paused = ahead
            self.process.send_signal(signal.SIGSTOP if ahead else signal.SIGCONT)


class Px4OnOurPhysics(Aircraft):
    async def start(self, cleanup: AsyncExitStack) -> None:
        await super().start(cleanup)
        vehicle = self.vehicle
        body = Quadrotor(vehicle.airframe, *vehicle.start, yaw_rad=radians(vehicle.yaw_deg))
        self.parameters |= airframe_parameters(vehicle.airframe, body)
        self.parameters |= indoor_parameters(self.scenario, vehicle, bool(self.parameters.get(DRAG_FUSION)))
        self._lockstep = Lockstep(body, WindField.of(self.scenario), (self.scenario.seed, vehicle.id))
        self.set_fix(self.scenario.no_satellites is not True)
        cleanup.callback(self._lockstep.close)
        await self._lockstep.listen(launch.FIRST_SIMULATOR_PORT + self.ports.slot)
        self._lockstep.px4_pid = self._launch(cleanup, launch.OUTSIDE_MODEL).pid

    async def advance(self) -> None:
        await super().advance()
        if self._lockstep.connected:
            await self._lockstep.advance(STEP_S)
            self.truths.append(self._lockstep.body.pose(self._lockstep.time_s))

    def set_fix(self, has_fix: bool) -> None:
        self._lockstep.sensors.has_fix = has_fix

    def report_ranges(self, readings: Readings) -> None:
        self._lockstep.sensors.extra += distance_messages(*readings)

    def stand_on_iron(self, heading_error_rad: float) -> None:
        self._lockstep.sensors.iron_rad = heading_error_rad


class Attached(Aircraft):
    """The user's SIH instance, on PX4's stock ports. It is neither started, stopped nor reconfigured."""

    def __init__(self, scenario: Scenario, vehicle: Vehicle, options: Options, ports: Ports, directory: Path) -> None:
        super().__init__(scenario, vehicle, options, ports, directory)
        instance = options.first_instance + scenario.vehicles.index(vehicle)
        ports.service, ports.ground = STOCK_SERVICE_PORT + instance, STOCK_TRUTH_PORT + instance
        ports.station = STOCK_STATION_PORT
        self._instance = instance

    def not_ready(self) -> str:
        trouble = super().not_ready()
        return trouble and f"{trouble}. Start PX4 with PX4_SIM_MODEL={launch.SIH_MODEL} bin/px4 -i {self._instance}"


async def place_attached(fleet: Sequence[Aircraft]) -> None:
    """Lays the scenario down round the first vehicle. Raises InputError with all that the user must change first."""
    problems = []
    first = fleet[0]
    here = to_global(first.scenario_origin, *first.truths[-1][1:4])
    origin = to_global(here, -first.vehicle.start[0], -first.vehicle.start[1])
    for aircraft in fleet:
        status, place = aircraft.ground.status, to_global(aircraft.scenario_origin, *aircraft.truths[-1][1:4])
        name = f"--attach: the PX4 for vehicle {aircraft.vehicle.id}"
        if status and status.armed:
            problems.append(f"{name} is armed; land and disarm it first")
        north_m, east_m, down_m = to_local(origin, place)
        if dist((north_m, east_m), aircraft.vehicle.start) > START_TOLERANCE_M:
            variables = await _home_variables(aircraft, to_global(origin, *aircraft.vehicle.start))
            problems.append(f"{name} is not at its start; start it with {variables}")
        aircraft.scenario_origin = origin
        moved = aircraft.truths[-1]._replace(north_m=north_m, east_m=east_m, down_m=down_m)
        aircraft.truths.clear()
        aircraft.truths.append(moved)
        problems += [f"{name} {problem}" for problem in await _unfit_parameters(aircraft)]
    if problems:
        raise InputError("\n".join(problems))


async def _home_variables(aircraft: Aircraft, place: GeoPoint) -> str:
    """In the units that this PX4 takes: before v1.16, integers of 1e-7 degrees."""
    try:
        integer = isinstance(await aircraft.ground.read_parameter("SIH_LOC_LAT0"), int)
    except LinkError:
        integer = False
    latitude, longitude = (f"{degrees * 1e7:.0f}" if integer else f"{degrees:.7f}" for degrees in place[:2])
    return f"PX4_HOME_LAT={latitude} PX4_HOME_LON={longitude}"


async def _unfit_parameters(aircraft: Aircraft) -> list[str]:
    """Those over which the service would refuse to take off, for as long as the rig went on asking."""
    vehicle, reader = aircraft.vehicle, ParameterReader(aircraft.ground.read_parameter)
    await reader.refresh()
    config = Config(airframe=vehicle.airframe, limits=vehicle.limits, lidar=Lidar(range_m=vehicle.lidar.range_m))
    evidence = Evidence(config, parameters=reader.values)
    better = better_parameters(evidence)
    return [
        f"has {name} {text}; enter `param set {name} {better[name]:g}` in its shell"
        if name in better
        else f"fails the check of {name}: {text}; {remedy}"
        for name, verdict, text, remedy in (*check_parameters(evidence), *check_failsafes(evidence))
        if verdict is Verdict.FAIL
    ]


def kind_of_aircraft(options: Options) -> type[Aircraft]:
    if options.attach:
        return Attached
    if options.px4 is None:
        return BuiltIn
    return Px4OnSih if options.on_sih else Px4OnOurPhysics
