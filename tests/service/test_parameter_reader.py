"""Reading parameters from a PX4 that is silent about those it lacks."""

import asyncio

import pytest

from companion.service.checks.reader import ParameterReader, names_of
from companion.service.checks.releases import Release, release_of
from drivers.mavlink.px4.exchange import LinkError
from tests.px4.support import eventually
from tests.service.parameters import RELEASES, sound


class Px4:
    """A request for a missing parameter times out only when the test says so."""

    def __init__(self, values):
        self.values, self.timed_out = values, asyncio.Event()

    async def read(self, name):
        if name not in self.values:
            await self.timed_out.wait()
            raise LinkError(name)
        return self.values[name]


@pytest.mark.parametrize("release", RELEASES)
async def test_no_time_out_holds_up_what_px4_gives(release):
    px4 = Px4(sound(release))
    del px4.values["EKF2_DRAG_CTRL"]  # as on a board with little flash
    reader = ParameterReader(px4.read)
    refresh = asyncio.create_task(reader.refresh())
    await eventually(lambda: px4.values.keys() & set(names_of(Release(release))) <= reader.values.keys())
    assert release_of(reader.values) is Release(release)
    assert not reader.complete
    px4.timed_out.set()
    await refresh
    assert reader.complete
    assert reader.values["EKF2_DRAG_CTRL"] is None


@pytest.mark.parametrize("release", RELEASES[:3])
async def test_a_stock_release_is_read_without_any_time_out(release):
    async with asyncio.timeout(30):
        await ParameterReader(Px4(sound(release)).read).refresh()


async def test_nothing_outlives_its_answer_or_its_firmware():
    px4 = Px4(sound("v1.16"))
    px4.timed_out.set()
    reader = ParameterReader(px4.read)
    await reader.refresh()
    del px4.values["GF_ACTION"]
    await reader.refresh()
    assert reader.values["GF_ACTION"] is None
    px4.values = sound("v1.14")
    await reader.refresh()
    assert release_of(reader.values) is Release.V1_14
    px4.values = {}
    await reader.refresh()
    assert set(reader.values.values()) == {None}
