"""However a download ends, PX4 is told: it reports a time-out to the pilot for one that is left open."""

import asyncio

import pytest

from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4 import exchange
from drivers.mavlink.px4.exchange import MOST_ITEMS, Exchanges, LinkError

ACCEPTED, CANCELLED = mavlink.MAV_MISSION_ACCEPTED, mavlink.MAV_MISSION_OPERATION_CANCELLED
MISSION, FENCE = mavlink.MAV_MISSION_TYPE_MISSION, mavlink.MAV_MISSION_TYPE_FENCE


class Store:
    """Announces `count` items, or is silent if that is None. It gives the first `given`, and then `afterwards`."""

    def __init__(self, count, given=0, afterwards=None):
        self.count, self.given, self.afterwards = count, given, afterwards
        self.acknowledgements, self.ignored = [], asyncio.Event()
        self.exchanges = Exchanges(self.take)

    def take(self, message):
        kind = message.mission_type
        if message.get_type() == "MISSION_ACK":
            self.acknowledgements.append((message.type, kind))
            return
        if message.get_type() == "MISSION_REQUEST_LIST":
            answer = None if self.count is None else mavlink.MAVLink_mission_count_message(1, 191, self.count, kind)
        elif message.seq < self.given:
            answer = mavlink.MAVLink_mission_item_int_message(1, 191, message.seq, 6, 16, 0, 1, *[0] * 7, kind)
        else:
            answer = self.afterwards
        if answer is None:
            self.ignored.set()
        else:
            self.exchanges.take(None, answer)


@pytest.mark.parametrize("kind", [MISSION, FENCE])
@pytest.mark.parametrize("count", [0, 2])
async def test_a_whole_list_is_acknowledged_even_if_empty(count, kind):
    store = Store(count, given=count)
    assert len(await store.exchanges.download(1, kind)) == count
    assert store.acknowledgements == [(ACCEPTED, kind)]


@pytest.mark.parametrize(
    ("count", "afterwards", "words"),
    [
        (MOST_ITEMS + 1, None, "the limit"),
        (3, None, "did not send"),
        (3, mavlink.MAVLink_mission_ack_message(1, 191, mavlink.MAV_MISSION_ERROR, FENCE), "refused"),
    ],
)
async def test_a_download_that_fails_is_cancelled(count, afterwards, words, monkeypatch):
    monkeypatch.setattr(exchange, "ANSWER_S", 0.001)
    store = Store(count, given=1, afterwards=afterwards)
    with pytest.raises(LinkError, match=words):
        await store.exchanges.download(1, FENCE)
    assert store.acknowledgements == [(CANCELLED, FENCE)]


@pytest.mark.parametrize("count", [None, 3])
async def test_a_download_that_its_caller_abandons_is_cancelled(count):
    store = Store(count, given=1)
    download = asyncio.create_task(store.exchanges.download(1, MISSION))
    await store.ignored.wait()
    download.cancel()
    await asyncio.wait([download])
    assert store.acknowledgements == [(CANCELLED, MISSION)]


async def test_a_px4_that_is_busy_with_another_station_gets_no_acknowledgement(monkeypatch):
    monkeypatch.setattr(exchange, "ANSWER_S", 0.001)
    store = Store(None)
    with pytest.raises(LinkError, match="did not send"):
        await store.exchanges.download(1, MISSION)
    assert store.acknowledgements == []
