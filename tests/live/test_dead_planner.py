"""A planner that hangs or raises, and faults of the service's own."""

import signal
from math import dist

import pytest

from drivers.data.geodesy import to_local
from drivers.data.report import FlightState
from drivers.data.status import Mode
from tests.live import faulty
from tests.live.supervision import Systemd


async def test_a_hung_planner_stops_the_vehicle_starves_the_watchdog_and_ends_in_hold(stand, autopilot):
    flight = await stand(autopilot)
    flight.configure("flight", handover_after_s=9.0)
    hang, systemd = faulty.install(flight) / "Pilot-hangs", Systemd(flight)
    await flight.cruise()
    assert "READY=1" in systemd.take()
    await flight.until(lambda: "WATCHDOG=1" in systemd.take(), "the watchdog's food")

    hang.touch()
    await flight.until_told("The planner has stalled")
    systemd.take()
    await flight.stop()
    assert flight.modes == [Mode.OFFBOARD]
    await flight.until(lambda: flight.state is FlightState.HANDED_OVER and flight.mode is Mode.HOLD, "the hand-over")
    await flight.stays_out(1.0)
    assert flight.modes == [Mode.OFFBOARD, Mode.HOLD]
    assert not flight.vehicle.ground.status.failsafe
    assert "WATCHDOG=1" not in systemd.take()
    reported = to_local(flight.vehicle.aircraft.scenario_origin, flight.client.vehicles[1].position)
    assert dist(reported[:2], flight.place) < 1.2, "peers must still learn where it is"

    hang.unlink()
    await flight.until(lambda: "WATCHDOG=1" in systemd.take(), "the planner's return")
    await flight.stays_out(2.0)
    await flight.insist(flight.client.resume)
    await flight.reach_cruise()


async def test_a_planner_that_raises_gives_a_reason_and_sigterm_ends_a_hung_one(stand, autopilot):
    flight = await stand(autopilot)
    flight.configure("flight", handover_after_s=600.0)  # so that only the signal below can end in Hold
    raises = faulty.install(flight) / "Pilot-raises"
    await flight.cruise()
    raises.touch()
    await flight.until_told("The planner failed: ZeroDivisionError: as the test asked")
    assert "The planner failed" in (await flight.client.move(1, 5, 0)).reason
    await flight.stop()
    assert flight.modes == [Mode.OFFBOARD]
    assert flight.journal.count("Traceback") == 1
    raises.unlink()
    await flight.reach_cruise()

    (raises.parent / "Pilot-hangs").touch()
    await flight.until_told("The planner has stalled")
    assert await flight.vehicle.stop_service(signal.SIGTERM) == 0
    await flight.stays_out(1.0)
    assert flight.modes == [Mode.OFFBOARD, Mode.HOLD]
    assert not flight.vehicle.ground.status.failsafe


@pytest.mark.parametrize(("part", "name"), [("SetpointStream", "setpoint stream"), ("Announcer", "control loop")])
async def test_a_fault_of_the_service_itself_commands_hold_and_exits_for_a_restart(stand, part, name):
    flight = await stand()
    switches = faulty.install(flight)
    await flight.hover()
    await flight.until(lambda: flight.mode is Mode.OFFBOARD, "offboard mode")
    (switches / f"{part}-raises").touch()
    await flight.until(lambda: flight.vehicle.process.returncode is not None, "the exit")
    assert flight.vehicle.process.returncode == 1
    assert f"The {name} failed" in flight.journal
    await flight.until(lambda: flight.mode is Mode.HOLD, "Hold")
    assert not flight.vehicle.ground.status.failsafe
