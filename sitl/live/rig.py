"""The rig: a scenario's aircraft, lidars, radio and services, running together on free loopback ports.

    async with Rig(scenario, directory) as rig:
        await rig.take_off()
        await rig.go_to(1, (10, 0))
        await rig.until(lambda: rig.vehicles[1].truth.north_m > 9, 30, "the arrival")

Durations are simulated seconds. However the block is left, every process that the rig started is stopped.
"""

import asyncio
import tempfile
import time
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack
from pathlib import Path
from typing import Self

from companion.client import FleetClient, Outcome
from companion.config.errors import InputError
from companion.config.links import create_key
from drivers.data.geodesy import to_global
from drivers.data.report import FlightState
from drivers.mavlink.transport import TransportError
from sitl.autopilot.model import STEP_S
from sitl.live.aircraft import kind_of_aircraft, place_attached
from sitl.live.options import Options
from sitl.live.radio import Radio
from sitl.live.vehicle import LiveVehicle
from sitl.px4.process import Ports, RigError
from sitl.scenario import Scenario, Vehicle
from sitl.world.geometry import World

BOOT_WALL_S, ATTACH_WALL_S, READY_WALL_S = 90.0, 15.0, 90.0
FROZEN_WALL_S = 20.0
# In simulated seconds. A longer delay is not made up, since to a service the burst looks like a jump of the autopilot's
# clock: simulated time just runs late.
CATCH_UP_S = 0.2
MOST_AHEAD_S = 0.08


class Rig:
    """With `services=False` none is started. With `fleet_url`, all use that link instead of the rig's radio."""

    def __init__(
        self,
        scenario: Scenario,
        directory: Path,
        options: Options | None = None,
        *,
        services: bool = True,
        fleet_url: str | None = None,
        key: bytes | None = None,
    ) -> None:
        self.scenario, self.directory, self.options = scenario, directory.resolve(), options or Options()
        self.options.check(scenario)
        self.vehicles: dict[int, LiveVehicle] = {}
        self.time_s = 0.0
        self.zero_s: float | None = None  # the rig's time at the scenario's time 0; obstacles wait until it is set
        self.on_step: list[Callable[[], None]] = []
        # Awaited before each step. The time that it takes, like any other delay, is then never made up.
        self.before_step: Callable[[], Awaitable[None]] | None = None
        self._services, self._fleet_url, self._key = services, fleet_url, key
        self._booted = False
        self._cleanup = AsyncExitStack()

    async def __aenter__(self) -> Self:
        try:
            await self._start()
        except BaseException as error:
            await self._cleanup.aclose()
            if isinstance(error, TransportError):
                raise InputError(str(error)) from None
            raise
        return self

    async def __aexit__(self, *_: object) -> None:
        await self._cleanup.aclose()

    async def until(self, condition: Callable[[], object], timeout_s: float, what: str) -> None:
        """Raises RigError, naming `what`, if it takes longer than `timeout_s` or the simulation breaks down."""
        deadline_s = self.time_s + timeout_s
        while not condition():
            if self.time_s > deadline_s:
                raise RigError(f"{what} did not come within {timeout_s:g} s; {self.describe()}")
            await self._pause()

    async def sleep(self, duration_s: float) -> None:
        end_s = self.time_s + duration_s
        while self.time_s < end_s:
            await self._pause()

    def state_of(self, vehicle_id: int) -> FlightState | None:
        heard = self.client.vehicles.get(vehicle_id)
        return heard.state if heard else None

    def describe(self, *vehicle_ids: int) -> str:
        """What these vehicles, or all, say of themselves."""
        parts = []
        for vehicle_id in vehicle_ids or self.vehicles:
            heard, process = self.client.vehicles.get(vehicle_id), self.vehicles[vehicle_id].process
            if process and process.returncode is not None:
                words = [f"its service ended with status {process.returncode}: {process.last_words()}"]
            elif heard is None or heard.view is None:
                words = ["not heard yet"]
            else:
                notices = (f"{notice.text} ({notice.remedy})" for notice in heard.view.notices)
                words = [heard.view.state.name.lower().replace("_", " "), *notices, heard.view.limited_by]
            parts.append(f"vehicle {vehicle_id}: {', '.join(filter(None, words))}")
        return "; ".join(parts)

    def check_services(self) -> None:
        """Raises RigError if a service has ended."""
        for vehicle in self.vehicles.values():
            if vehicle.process and vehicle.process.returncode is not None:
                raise RigError(self.describe(vehicle.id))

    async def take_off(self) -> None:
        """Returns when every vehicle hovers in offboard mode above its start."""

        def hovering() -> bool:
            self.check_services()
            holding = all(self.state_of(each) is FlightState.HOLDING for each in self.vehicles)
            return holding and all(abs(each.truth.vd_mps) < 0.2 for each in self.vehicles.values())

        for vehicle_id in self.vehicles:
            await self._insist(vehicle_id, "take-off", self.client.takeoff)
        await self.until(hovering, 60 + 3 * self.scenario.altitude_m, "the hover")

    async def go_to(self, vehicle_id: int, goal_m: tuple[float, float], height_m: float | None = None) -> None:
        """Gives a goal in the scenario's frame, and returns once it is accepted."""
        goal = to_global(self.vehicles[vehicle_id].aircraft.scenario_origin, *goal_m)
        await self._insist(vehicle_id, "its goal", lambda _: self.client.goto(vehicle_id, *goal[:2], height_m))

    async def set_off(self, vehicle: Vehicle) -> None:
        """Gives a vehicle its goal or its leader, and returns once that is accepted."""
        if (follow := vehicle.follow) is None:
            await self.go_to(vehicle.id, vehicle.goal, vehicle.goal_height_m)
        else:
            await self._insist(
                vehicle.id, "to follow", lambda each: self.client.follow(each, follow.vehicle, *follow.offset_m)
            )

    async def _insist(self, vehicle_id: int, what: str, ask: Callable[[int], Awaitable[Outcome]]) -> None:
        deadline_s = time.monotonic() + READY_WALL_S
        while not (outcome := await ask(vehicle_id)).accepted:
            self.check_services()
            if time.monotonic() > deadline_s:
                raise RigError(f"vehicle {vehicle_id} refuses {what}: {outcome.reason}; {self.describe(vehicle_id)}")
            await self.sleep(0.5)

    async def _start(self) -> None:
        cleanup, scenario = self._cleanup, self.scenario
        self.directory.mkdir(parents=True, exist_ok=True)
        scratch = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="companion-rig-")))
        self.key_path = scratch / "fleet.key"
        self.key = create_key(self.key_path)
        if self._key:
            self.key = self._key
            self.key_path.write_text(self.key.hex())
        ports = {}
        for owner in [0, *(vehicle.id for vehicle in scenario.vehicles)]:
            ports[owner] = Ports()
            cleanup.callback(ports[owner].release)
        ground_port = ports.pop(0).radio
        self.radio = Radio(scenario, {owner: ports[owner].radio for owner in ports}, ground_port, self.options.speed)
        cleanup.callback(self.radio.close)
        self.radio.open()
        self.fleet_url = self._fleet_url or self.radio.ground_url
        self.client = await cleanup.enter_async_context(FleetClient(self.fleet_url, self.key))
        world = World(scenario.obstacles)
        for each in scenario.vehicles:
            aircraft = kind_of_aircraft(self.options)(scenario, each, self.options, ports[each.id], self.directory)
            vehicle = LiveVehicle(aircraft, world, scratch, self._fleet_url or self.radio.urls[each.id], self.key_path)
            cleanup.callback(vehicle.lidar.close)
            self.vehicles[each.id] = vehicle
            await vehicle.start(cleanup)
        self._stepper = asyncio.create_task(self._run())
        cleanup.push_async_callback(self._stop)
        await self._boot()
        for vehicle in self.vehicles.values() if self._services else ():
            vehicle.start_service()

    async def _stop(self) -> None:
        try:  # the aircraft keep flying meanwhile, so that the services can brake and hand over
            await asyncio.gather(*(vehicle.stop_service() for vehicle in self.vehicles.values()))
        finally:
            self._stepper.cancel()
            await asyncio.gather(self._stepper, return_exceptions=True)

    async def _boot(self) -> None:
        deadline_s = time.monotonic() + (ATTACH_WALL_S if self.options.attach else BOOT_WALL_S)
        for vehicle in self.vehicles.values():
            while trouble := vehicle.aircraft.not_ready():
                if time.monotonic() > deadline_s:
                    text = f"the autopilot of vehicle {vehicle.id} is not ready: {trouble}"
                    if self.options.attach:
                        raise InputError(f"--attach: {text}")
                    raise RigError(text)
                await self._pause()
        if self.options.attach:
            await place_attached([vehicle.aircraft for vehicle in self.vehicles.values()])
        for vehicle in self.vehicles.values():
            vehicle.clock_offset_s = vehicle.truth.time_s - self.time_s
        self._booted = True

    async def _pause(self) -> None:
        await asyncio.wait([self._stepper], timeout=2 * STEP_S / self.options.speed)
        if self._stepper.done():
            self._stepper.result()

    async def _run(self) -> None:
        due_s = moved_s = time.monotonic()
        while True:
            if self.before_step:
                await self.before_step()
            await asyncio.gather(*(vehicle.aircraft.advance() for vehicle in self.vehicles.values()))
            before_s, wall_s = self.time_s, time.monotonic()
            if self._booted:
                self._sense()
            if self.time_s > before_s or not self._booted:
                moved_s = wall_s
            elif wall_s - moved_s > FROZEN_WALL_S:
                raise RigError(f"an autopilot's clock has stood still for {FROZEN_WALL_S:g} s")
            catch_up_s = 0.0 if self.before_step else CATCH_UP_S
            due_s = max(due_s + STEP_S / self.options.speed, wall_s - catch_up_s / self.options.speed)
            await asyncio.sleep(max(due_s - time.monotonic(), 0.0))

    def _sense(self) -> None:
        fleet = list(self.vehicles.values())
        self.time_s = min(vehicle.truth.time_s - vehicle.clock_offset_s for vehicle in fleet)
        for vehicle in fleet:
            offset_s = vehicle.clock_offset_s
            vehicle.aircraft.wait_for_others(vehicle.truth.time_s - offset_s > self.time_s + MOST_AHEAD_S)
            others = [
                (
                    other.truth._replace(time_s=other.truth.time_s - other.clock_offset_s + offset_s),
                    other.aircraft.vehicle.airframe.radius_m,
                )
                for other in fleet
                if other is not vehicle
            ]
            zero_s = None if self.zero_s is None else self.zero_s + offset_s
            vehicle.scanner.catch_up(vehicle.aircraft.truths, others, zero_s)
            vehicle.sense_the_building(0.0 if self.zero_s is None else self.time_s - self.zero_s)
        for observe in self.on_step:
            observe()
