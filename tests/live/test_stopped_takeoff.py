"""A take-off that is stopped: what the vehicle really does must be what the operator was told."""

import signal
from dataclasses import replace

import pytest

from drivers.data.report import FlightState
from drivers.data.status import Mode

ON_THE_GROUND_M = 0.2

# The built-in autopilot flies these in tests/flight, without real time.
only_on_px4 = pytest.mark.parametrize("autopilot", [pytest.param("px4", marks=pytest.mark.px4)], indirect=True)


@pytest.fixture
async def flight(stand, autopilot):
    """With `heights_m`, the true heights so far."""
    if autopilot.px4:
        flight = await stand(replace(autopilot, physics="ours", speed=2.0))  # SIH's height estimate drifts too far
    else:
        flight = await stand(autopilot)
        flight.vehicle.aircraft.autopilot.parameters.spool_up_s = 6.0  # so that a busy machine does not miss it
    ground_m, flight.heights_m = flight.vehicle.truth.down_m, [0.0]
    flight.rig.on_step.append(lambda: flight.heights_m.append(ground_m - flight.vehicle.truth.down_m))
    flight.vehicle.make_stallable()
    flight.vehicle.start_service()
    return flight


async def take_off(flight, height_m):
    await flight.insist(lambda vehicle_id: flight.client.takeoff(vehicle_id, height_m))


async def test_a_cancelled_take_off_stays_on_the_ground(flight):
    ground = flight.vehicle.ground

    async def sigterm(_):
        flight.vehicle.process.send_signal(signal.SIGTERM)

    for cancel in (flight.client.land, flight.client.hold, sigterm):
        await take_off(flight, 6)
        await flight.until(lambda: ground.status.armed and flight.mode is Mode.TAKEOFF, "the spool-up")
        await cancel(1)
        await flight.until(lambda: not ground.status.armed or flight.heights_m[-1] > 1, "disarming")
        await flight.rig.sleep(0.5)
        assert max(flight.heights_m) < ON_THE_GROUND_M
        assert flight.mode is Mode.HOLD
    assert await flight.vehicle.stop_service() == 0


async def test_sigterm_cancels_a_take_off_also_when_the_planner_hangs(flight):
    await take_off(flight, 6)
    await flight.until(lambda: flight.vehicle.ground.status.armed, "the spool-up")
    flight.vehicle.stall_planner(True)
    await flight.until(lambda: "stalled" in flight.journal, "the stall")
    assert await flight.vehicle.stop_service() == 1
    await flight.until(lambda: not flight.vehicle.ground.status.armed or flight.heights_m[-1] > 1, "disarming")
    assert max(flight.heights_m) < ON_THE_GROUND_M


@only_on_px4
@pytest.mark.parametrize(("height_m", "above_m"), [(1, 1.0), (3, 0.5)])  # the lowest is stopped while it climbs
async def test_a_take_off_reaches_its_height(flight, height_m, above_m):
    await take_off(flight, height_m)
    await flight.until_reports(FlightState.HOLDING)
    await flight.rig.sleep(2)
    assert height_m - 0.5 < flight.heights_m[-1] < height_m + above_m


@only_on_px4
async def test_sigterm_stops_the_climb(flight):
    await take_off(flight, 10)
    await flight.until(lambda: flight.heights_m[-1] > 2.5, "the climb")
    assert await flight.vehicle.stop_service() == 0
    await flight.rig.sleep(4)
    assert flight.mode is Mode.HOLD
    assert 1.5 < flight.heights_m[-1] <= max(flight.heights_m) < 6
