from types import SimpleNamespace

import pytest

from companion.client import FleetClient
from companion.console.live import LiveFleet
from companion.console.server import serve_console
from tests.fleet.air import KEY
from tests.fleet.standins import free_link, standing_in


@pytest.fixture
async def console():
    """A live console on a link with two vehicles, ten metres apart from west to east."""
    url = free_link()
    async with standing_in(url, 1, 2) as vehicles, FleetClient(url, KEY) as client:
        await client.wait_for(lambda: len([each for each in client.vehicles.values() if each.view]) == 2, 30)
        source = LiveFleet(client)
        async with serve_console(source, port=0) as address:
            yield SimpleNamespace(address=address, vehicles=vehicles, source=source, client=client)
