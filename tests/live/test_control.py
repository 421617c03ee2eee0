"""Who flies the vehicle: PX4's refusals and failsafes, the pilot, and a service that is stopped or killed."""

import asyncio
import signal
from dataclasses import replace
from math import dist, hypot

from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from tests.live.flying import CRUISE_MPS


async def test_refused_offboard_is_explained_and_entered_once_possible(stand, autopilot):
    flight = await stand(autopilot)
    flight.cable.loses_setpoints = True
    flight.vehicle.start_service()
    await flight.insist(flight.client.takeoff)
    await flight.until_told("PX4 refuses: offboard")
    await flight.until_reports(FlightState.ENGAGING)
    assert Mode.OFFBOARD not in flight.modes

    flight.cable.loses_setpoints = False
    await flight.until(lambda: flight.state is FlightState.HOLDING and flight.mode is Mode.OFFBOARD, "offboard mode")


async def test_a_short_gap_is_ridden_out_and_a_failsafe_is_never_fought(stand, autopilot):
    flight = await stand(autopilot)
    await flight.cruise()
    process = flight.vehicle.process
    process.send_signal(signal.SIGSTOP)
    await flight.rig.sleep(0.3)
    process.send_signal(signal.SIGCONT)
    await flight.rig.sleep(2)
    assert flight.modes == [Mode.OFFBOARD]

    process.send_signal(signal.SIGSTOP)
    await flight.until(lambda: flight.mode is Mode.HOLD, "PX4's failsafe")
    process.send_signal(signal.SIGCONT)
    await flight.until_told("The setpoint stream stopped")
    await flight.stays_out()
    assert flight.modes == [Mode.OFFBOARD, Mode.HOLD]

    await flight.insist(flight.client.resume)
    await flight.reach_cruise()


async def test_a_cable_that_comes_back_does_not_carry_on_past_the_failsafe(stand, autopilot):
    flight = await stand(replace(autopilot, speed=min(autopilot.speed, 1.5)))  # so that the cut lasts under 2 s
    await flight.cruise()
    flight.cable.cut = True
    await flight.until(lambda: flight.mode is Mode.HOLD, "PX4's failsafe")
    flight.cable.cut, mended_s = False, flight.vehicle.truth.time_s
    await flight.until(lambda: flight.state in (FlightState.HANDED_OVER, FlightState.RELEASED), "letting go")
    streamed_s = flight.cable.last_setpoint.decode().time_boot_ms / 1000 - mended_s
    assert streamed_s < 0.5  # setpoints already on their way may show as a moment of offboard mode
    await flight.rig.sleep(2.0)
    await flight.stays_out()
    assert flight.mode is Mode.HOLD
    print(f"stopped after {streamed_s:.2f} s more of setpoints, with modes {flight.modes}")


async def _fly_aside_by_hand(flight):
    """Real PX4 gets a joystick's sticks. The built-in autopilot has none, so it gets their effect."""
    ground, start_m = flight.vehicle.ground, flight.place[1]
    if flight.rig.options.px4:
        roll = 0
        flight.rig.on_step.append(lambda: ground.send(mavlink.MAVLink_manual_control_message(1, 0, roll, 500, 0, 0)))
        await flight.rig.sleep(2)
        assert flight.modes == [Mode.OFFBOARD]
        roll = 700
        await flight.until(lambda: flight.mode is Mode.POSITION, "the stick override")
        await flight.until(lambda: flight.place[1] > start_m + 3, "the sidestep")
        roll = 0
    else:
        ground.set_mode(Mode.POSITION)
        await flight.until_reports(FlightState.RELEASED)
        flight.vehicle.aircraft.autopilot.go_to((flight.place[0], start_m + 4, flight.vehicle.truth.down_m))
        await flight.until(lambda: flight.place[1] > start_m + 3, "the sidestep")


async def test_the_pilot_wins_and_the_flight_resumes_only_when_told_from_the_new_place(stand, autopilot):
    flight = await stand(autopilot)
    await flight.cruise()
    await _fly_aside_by_hand(flight)
    await flight.until_told("has the vehicle")
    assert not (await flight.client.move(1, 5, 0)).accepted
    await flight.stays_out()
    assert flight.state is FlightState.RELEASED
    assert Mode.OFFBOARD not in flight.modes[1:]

    await flight.stop()
    left_at, since = flight.place, len(flight.track)
    await flight.insist(flight.client.resume)
    await flight.reach_cruise()
    assert max(abs(east_m - left_at[1]) for _, east_m in flight.track[since:]) < 1.0


async def test_sigterm_at_cruise_brakes_along_the_plan_and_then_commands_hold(stand, autopilot):
    flight = await stand(autopilot)
    await flight.cruise()
    signalled_at = flight.place
    flight.vehicle.process.send_signal(signal.SIGTERM)
    await flight.until(lambda: flight.mode is not Mode.OFFBOARD, "the hand-over")
    last = flight.cable.last_setpoint.decode()
    assert hypot(last.vx, last.vy) < 1e-3  # it may have been sampled one period before the plan's end
    assert flight.speed_mps < CRUISE_MPS / 2  # the airframe lags behind its plan
    assert await flight.vehicle.stop_service() == 0  # a second signal changes nothing
    await flight.stays_out()
    assert flight.modes == [Mode.OFFBOARD, Mode.HOLD]
    assert not flight.vehicle.ground.status.failsafe
    print(f"stopped after {max(dist(signalled_at, place) for place in flight.track[-200:]):.2f} m")


async def test_after_sigkill_a_restarted_service_leaves_the_vehicle_in_hold(stand, autopilot):
    flight = await stand(autopilot)
    await flight.cruise()
    killed_at, since = flight.place, len(flight.track)
    await flight.vehicle.stop_service(signal.SIGKILL)
    await flight.rig.sleep(0.1)
    setpoints = flight.cable.setpoints
    said = flight.journal.count("Ready")  # none, if take-off came in the very tick that it became ready
    flight.vehicle.start_service()
    await flight.until(lambda: flight.journal.count("Ready") > said, "the restart")
    await flight.until(lambda: flight.mode is Mode.HOLD, "PX4's failsafe")
    await flight.stays_out()
    assert flight.cable.setpoints == setpoints
    assert flight.modes == [Mode.OFFBOARD, Mode.HOLD]
    print(f"ran on for {max(dist(killed_at, place) for place in flight.track[since:]):.2f} m")

    await flight.insist(flight.client.resume)
    await flight.until(lambda: flight.mode is Mode.OFFBOARD, "offboard mode")


async def test_further_signals_while_it_stops_do_not_kill_it(stand):
    flight = await stand()
    flight.vehicle.start_service()
    await flight.until(lambda: "Ready" in flight.journal, "the start")
    process = flight.vehicle.process
    async with asyncio.timeout(120):
        while process.returncode is None:
            process.send_signal(signal.SIGTERM)
            await asyncio.sleep(0.002)
    assert process.returncode == 0
