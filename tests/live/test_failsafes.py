"""The running service never cancels a failsafe of PX4's, whatever the operator commands."""

import signal

import pytest

from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import Deframer, mavlink
from sitl.live.options import Options
from tests.live.conftest import BUILT_IN
from tests.px4.failsafes import ENDS_IN, Failsafes

MODE_COMMANDS = (mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_CMD_NAV_TAKEOFF)
HEIGHT_M = 6.0


async def during_takeoff(flight):
    flight.vehicle.start_service()
    await flight.insist(lambda vehicle_id: flight.client.takeoff(vehicle_id, HEIGHT_M))
    await flight.until(lambda: -flight.vehicle.truth.down_m > HEIGHT_M - 2.2, "the last of the climb")
    assert flight.state is FlightState.TAKING_OFF


async def during_cruise(flight):
    await flight.cruise()


async def during_resume(flight):
    """Its setpoints are lost until the failsafe has begun, so that it is still asking for offboard mode then."""
    await flight.hover()
    flight.vehicle.ground.set_mode(Mode.HOLD)
    await flight.until_reports(FlightState.RELEASED)
    await flight.rig.sleep(flight.vehicle.aircraft.parameters["COM_OF_LOSS_T"] + 0.5)
    flight.cable.loses_setpoints = True
    await flight.insist(flight.client.resume)
    await flight.until_reports(FlightState.ENGAGING)


async def during_the_hold_for_a_lost_stream(flight):
    await flight.hover()
    flight.vehicle.process.send_signal(signal.SIGSTOP)
    await flight.until(lambda: flight.vehicle.ground.status.failsafe, "the failsafe for the lost stream")
    flight.vehicle.process.send_signal(signal.SIGCONT)
    await flight.until_reports(FlightState.HANDED_OVER)


PHASES = during_takeoff, during_cruise, during_resume, during_the_hold_for_a_lost_stream
# The stepped tests have every pair. Here the built-in autopilot flies each phase once, and real PX4 flies them all.
CASES = [("built-in", phase, cause) for phase, cause in zip(PHASES, [*ENDS_IN, "remote control"], strict=True)]
CASES += [pytest.param("px4", phase, cause, marks=pytest.mark.px4) for phase in PHASES for cause in ENDS_IN]


@pytest.mark.parametrize(("kind", "phase", "cause"), CASES)
async def test_a_failsafe_runs_its_course(stand, request, kind, phase, cause):
    flight = await stand(Options(px4=request.getfixturevalue("px4_build")) if kind == "px4" else BUILT_IN)
    rig, ground = flight.rig, flight.vehicle.ground
    failsafes = await Failsafes.prepare(rig, ground)
    await phase(flight)
    hidden = ground.status.failsafe
    await failsafes.start(cause)
    await flight.until(lambda: ground.status.failsafe, "the failsafe")
    await rig.sleep(1.5 if hidden else 0.1)

    sent, in_failsafe = [], []
    flight.cable.loses_setpoints, flight.cable.tap = False, sent.append
    rig.on_step.append(lambda: in_failsafe.append(ground.status.failsafe or not ground.status.armed))
    await flight.until_told("PX4 is in a failsafe")
    await rig.sleep(1.0)
    for ask in (flight.client.resume, flight.client.land, *([] if hidden else [flight.client.hold])):
        outcome = await ask(1)
        assert outcome.answered and not outcome.accepted
        assert "failsafe" in outcome.reason or not ground.status.in_air
    await flight.until(lambda: flight.mode is ENDS_IN[cause] or not ground.status.armed, "the failsafe's action")
    await rig.sleep(2.0)
    commands = Deframer([mavlink.MAVLINK_MSG_ID_COMMAND_LONG], stream=True).feed(b"".join(sent))
    assert all(in_failsafe) and ENDS_IN[cause] in flight.modes
    if ground.status.armed:  # afterwards it may take a disarmed PX4 out of take-off mode
        assert [each for each in commands if each.decode().command in MODE_COMMANDS] == []
