from contextlib import AsyncExitStack

import pytest

from sitl.live.options import Options
from sitl.live.rig import Rig
from tests.live.flying import Flight, scenario_with

BUILT_IN = Options(speed=4.0)


@pytest.fixture(params=["built-in", pytest.param("px4", marks=pytest.mark.px4)])
def autopilot(request):
    """The rig's options for each of the two autopilots."""
    return Options(px4=request.getfixturevalue("px4_build")) if request.param == "px4" else BUILT_IN


@pytest.fixture
async def stand(tmp_path):
    """Stands one vehicle on the ground, with its service not yet started."""
    async with AsyncExitStack() as stack:

        async def make(options=BUILT_IN, obstacles=()):
            rig = await stack.enter_async_context(Rig(scenario_with(obstacles), tmp_path, options, services=False))
            flight = Flight(rig, stack)
            stack.callback(lambda: print(flight.journal))  # pytest shows it when the test fails
            return flight

        yield make
