"""Flies a scenario on the rig, and writes its folder as the stepped simulator does."""

import asyncio
import signal
from collections.abc import Coroutine
from math import dist, hypot, radians
from pathlib import Path
from typing import Any, TypeVar

from companion.flight.authority.states import PASSIVE_REPORTS
from drivers.data.geodesy import to_local
from drivers.data.report import FlightState
from sitl.live.options import Options
from sitl.live.record import Recording
from sitl.live.rig import Rig
from sitl.live.vehicle import LiveVehicle
from sitl.output.folder import flight_folder, make_folder, write_flight
from sitl.output.summary import Summary
from sitl.px4.process import RigError
from sitl.scenario import Scenario

AT_REST_MPS = 0.3  # PX4 on satellites wanders this fast in a hover
ARRIVAL_SLACK_M = 0.3
START_TOLERANCE_M = 0.6
SETTLE_S, RETURN_S = 1.0, 20.0
STOPPING_GRACE_S = 5.0

Result = TypeVar("Result")


def run_until_stopped(work: Coroutine[Any, Any, Result]) -> Result:
    """Like `asyncio.run`, but SIGINT, SIGTERM and SIGHUP all cancel `work`, so that it cleans up."""

    async def guarded() -> Result:
        task = asyncio.ensure_future(work)
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, task.cancel)
        return await task

    try:
        return asyncio.run(guarded())
    except asyncio.CancelledError:
        raise KeyboardInterrupt from None


async def fly(scenario: Scenario, out: Path, options: Options, *, plot: bool = True) -> Summary:
    """Writes `out`/NAME, also for a flight that fails or is cancelled. After an InputError, an earlier one is kept."""
    scenario = scenario.with_errors("none")  # the rig adds none, and the summary must say so
    make_folder(out / scenario.name)
    rig = Rig(scenario, out / scenario.name, options, services=False)
    recording = Recording(rig)

    def write(error: str) -> Summary:
        if not any(vehicle.process for vehicle in rig.vehicles.values()):
            flight_folder(out, scenario.name)
        truth, pilots, trouble = recording.read()
        planner = "+".join(sorted({options.planner or vehicle.planner.name for vehicle in scenario.vehicles}))
        return write_flight(
            rig.directory,
            scenario,
            truth,
            live=True,
            plot=plot,
            planner=planner,
            error=error or trouble,
            pilots=pilots,
            step_ms=recording.step_ms(),
        )

    try:
        async with rig:
            flight_folder(out, scenario.name)
            for vehicle in rig.vehicles.values():
                vehicle.start_service()
            await rig.take_off()
            await _return_to_starts(rig)
            recording.begin()
            try:
                await _fly_to_goals(rig)
            finally:
                recording.end()
    except RigError as failure:
        return write(str(failure))
    except asyncio.CancelledError:
        write("interrupted")
        raise
    return write("")


async def _return_to_starts(rig: Rig) -> None:
    """Wind carries a vehicle off while it lifts. One that cannot get back begins where it is."""

    def is_off(vehicle: LiveVehicle) -> bool:
        return dist(vehicle.truth[1:3], vehicle.aircraft.vehicle.start) > START_TOLERANCE_M

    await rig.sleep(SETTLE_S)
    if drifted := [vehicle for vehicle in rig.vehicles.values() if is_off(vehicle)]:
        await asyncio.gather(*(rig.go_to(vehicle.id, vehicle.aircraft.vehicle.start) for vehicle in drifted))
        deadline_s = rig.time_s + RETURN_S
        while rig.time_s < deadline_s and any(is_off(each) or _is_moving(each) for each in rig.vehicles.values()):
            await rig.sleep(0.1)


def _is_moving(vehicle: LiveVehicle) -> bool:
    return hypot(vehicle.truth.vn_mps, vehicle.truth.ve_mps) > AT_REST_MPS


async def _fly_to_goals(rig: Rig) -> None:
    """Returns when all rest at their goals, none is in control any more, or time is up."""
    zero_s = rig.time_s
    faults = Faults(rig)
    orders = asyncio.gather(*(rig.set_off(vehicle) for vehicle in rig.scenario.vehicles))
    try:
        await rig.sleep(0.1)  # the goals are on their way before the first fault can cut the link
        rig.on_step.append(faults.apply)
        busy_s = rig.time_s
        while rig.time_s - busy_s < SETTLE_S and rig.time_s - zero_s < rig.scenario.time_limit_s + STOPPING_GRACE_S:
            rig.check_services()
            if orders.done():
                orders.result()
            if not orders.done() or not all(_is_done(rig, vehicle) for vehicle in rig.vehicles.values()):
                busy_s = rig.time_s
            await rig.sleep(0.1)
    finally:
        orders.cancel()
        await asyncio.gather(orders, return_exceptions=True)
        faults.end()


def _is_done(rig: Rig, vehicle: LiveVehicle) -> bool:
    heard = rig.client.vehicles.get(vehicle.id)
    if heard is None or heard.report is None or _is_moving(vehicle):
        return False
    place_m = to_local(vehicle.aircraft.scenario_origin, heard.report.position)[:2]
    near = dist(place_m, vehicle.aircraft.vehicle.goal) < vehicle.config.planner.goal_tolerance_m + ARRIVAL_SLACK_M
    if follow := vehicle.aircraft.vehicle.follow:  # it never arrives, and rests when its leader does
        return heard.state in PASSIVE_REPORTS or _is_done(rig, rig.vehicles[follow.vehicle])
    return heard.state in PASSIVE_REPORTS or (heard.state is FlightState.HOLDING and near)


class Faults:
    """Throws the rig's switches at the scenario's times."""

    def __init__(self, rig: Rig) -> None:
        self._rig = rig
        self._waiting = sorted(rig.scenario.faults, key=lambda fault: fault.at_s)
        self._until_s: dict[tuple[int, str], float] = {}

    def apply(self) -> None:
        time_s = self._rig.time_s - (self._rig.zero_s or 0.0)
        while self._waiting and self._waiting[0].at_s <= time_s:
            fault = self._waiting.pop(0)
            if fault.kind == "estimator_reset":
                self._rig.vehicles[fault.vehicle].aircraft.reset_estimator(fault.shift_m, radians(fault.yaw_deg))
            else:
                switch: tuple[int, str] = fault.vehicle, fault.kind
                self._until_s[switch] = max(self._until_s.get(switch, 0.0), fault.at_s + fault.for_s)
                self._throw(*switch, faulty=True)
        for switch in [switch for switch, until_s in self._until_s.items() if until_s <= time_s]:
            del self._until_s[switch]
            self._throw(*switch, faulty=False)

    def end(self) -> None:
        self._waiting.clear()
        while self._until_s:
            self._throw(*self._until_s.popitem()[0], faulty=False)

    def _throw(self, vehicle_id: int, kind: str, *, faulty: bool) -> None:
        if kind == "lidar_silent":
            self._rig.vehicles[vehicle_id].lidar.silent = faulty
        elif kind == "planner_stall":
            self._rig.vehicles[vehicle_id].stall_planner(faulty)
        elif kind == "rangefinder_silent":
            self._rig.vehicles[vehicle_id].rangefinders.silent = faulty
        elif kind == "rangefinder_stuck":
            self._rig.vehicles[vehicle_id].rangefinders.stuck = faulty
        elif faulty:
            self._rig.radio.silent.add(vehicle_id)
        else:
            self._rig.radio.silent.discard(vehicle_id)
