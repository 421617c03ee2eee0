from contextlib import AsyncExitStack
from dataclasses import replace

import pytest

from sitl.live.options import Options
from sitl.live.rig import Rig
from tests.live.flying import Flight, scenario_with
from tests.live.pacing import Pacer

BUILT_IN = Options(speed=4.0)


@pytest.fixture(params=["built-in", pytest.param("px4", marks=pytest.mark.px4)])
def autopilot(request):
    """The rig's options for each of the two autopilots."""
    return Options(px4=request.getfixturevalue("px4_build")) if request.param == "px4" else BUILT_IN


@pytest.fixture
def with_our_sensors(autopilot):
    """For a test that disturbs the sensors, or judges where the vehicle lands.

    PX4's own quadrotor has such noisy sensors that it lands over a metre off, with or without a service.
    """
    return replace(autopilot, physics="ours") if autopilot.px4 else autopilot


@pytest.fixture
async def stand(tmp_path, monkeypatch):
    """Stands one vehicle on the ground, with its service not yet started."""
    flights = []
    async with AsyncExitStack() as stack:

        async def make(options=BUILT_IN, obstacles=()):
            rig = Rig(scenario_with(obstacles), tmp_path, options, services=False)
            if not options.px4:  # real PX4 is flown as a user flies it, by the wall clock
                Pacer(tmp_path / "rig-clock").pace(rig, monkeypatch)
            await stack.enter_async_context(rig)
            flight = Flight(rig, stack)
            stack.callback(lambda: print(flight.journal))  # pytest shows it when the test fails
            flights.append(flight)
            return flight

        yield make
        for flight in flights:  # first, while all that the test has connected to it still works
            await flight.vehicle.stop_service()
