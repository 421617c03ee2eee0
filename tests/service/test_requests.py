"""A request that the pilot decided on before a failsafe began must not reach PX4 after it."""

import asyncio

import pytest

from companion.service.requests import RequestGate
from drivers.data.setpoint import Request, RequestKind
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4.link import Px4Link
from tests.px4.support import heartbeat, packed

REQUESTS = [Request(RequestKind.HOLD), Request(RequestKind.LAND)]


@pytest.fixture
def link(monkeypatch):
    link = Px4Link("udp://127.0.0.1:1")
    link.feed(packed(heartbeat()))
    link.requests = []
    monkeypatch.setattr(link, "request", link.requests.append)
    return link


@pytest.mark.parametrize("failsafe", [False, True])
async def test_requests_wait_for_the_next_heartbeat_and_keep_their_order(link, failsafe):
    gate, beat = RequestGate(link), heartbeat()
    beat.system_status = mavlink.MAV_STATE_CRITICAL if failsafe else mavlink.MAV_STATE_ACTIVE
    gate.send(REQUESTS[:1])
    gate.send(REQUESTS[1:])
    assert link.requests == []
    link.feed(packed(beat))
    await gate.drain()
    assert link.requests == ([] if failsafe else REQUESTS)


async def test_with_no_new_heartbeat_they_still_go(link):
    RequestGate(link).send(REQUESTS)
    async with asyncio.timeout(60):
        while not link.requests:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
    assert link.requests == REQUESTS
