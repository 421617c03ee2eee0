"""When setpoints go out, on a loop whose time moves only while it would sleep."""

import asyncio
import selectors
from types import SimpleNamespace

import numpy as np
import pytest

from companion.service.lead import next_lead_s
from companion.service.statistics import Statistics
from companion.service.streamer import Streamer
from drivers.mavlink.px4.clock import AutopilotClock


class _Skipping(selectors.DefaultSelector):
    time_s = 0.0

    def select(self, timeout=None):
        self.time_s += timeout
        return []


def sent_ms(*ticks, until_ms=100):
    """Each tick is when it begins, its lead, and when it ends, in milliseconds; and then whether it planned."""
    selector, times_s = _Skipping(), []
    loop = asyncio.SelectorEventLoop(selector)
    loop.time = lambda: selector.time_s
    stream = SimpleNamespace(step=lambda now_s, _: (now_s, ()))
    px4 = SimpleNamespace(clock=AutopilotClock(loop.time), status=None, send_setpoint=times_s.append)

    async def stream_for_a_while():
        streamer = Streamer(stream, px4, None, Statistics())
        for begins_ms, lead_ms, ends_ms, planned in ticks:
            loop.call_at(begins_ms / 1000, streamer.expect_plan, (begins_ms + lead_ms) / 1000)
            loop.call_at(ends_ms / 1000, streamer.tick_ended, planned)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(streamer.run(), (until_ms + 0.5) / 1000)

    loop.run_until_complete(stream_for_a_while())
    loop.close()
    return np.round(1000 * np.array(times_s)).tolist()


def test_without_plans_they_go_at_50_hz():
    assert sent_ms((25, 5, 28, False)) == [0, 20, 40, 60, 80, 100]


def test_a_new_plan_goes_out_at_once_and_the_beat_follows_it():
    assert sent_ms((25, 5, 28, True)) == [0, 20, 28, 48, 68, 88]


@pytest.mark.parametrize("planned", [True, False])
def test_a_setpoint_waits_for_a_tick_that_overruns_its_lead(planned):
    assert sent_ms((25, 5, 55, planned)) == [0, 20, 55, 75, 95]


def test_setpoints_long_before_the_plan_starts_do_not_wait():
    assert sent_ms((5, 60, 62, True)) == [0, 20, 40, 62, 82]


@pytest.mark.parametrize("begins_ms", range(21, 41, 3))
@pytest.mark.parametrize("lead_ms", [5, 18, 40, 150])
def test_a_tick_that_hangs_costs_one_gap_of_at_most_60_ms(begins_ms, lead_ms):
    gaps_ms = np.diff(sent_ms((begins_ms, lead_ms, 10_000, True), until_ms=500))
    assert gaps_ms.max() <= 60 and np.count_nonzero(gaps_ms > 20) == 1 and gaps_ms.sum() > 480


def test_the_lead_rises_at_once_and_falls_slowly_to_follow_the_ticks():
    lead_s = next_lead_s(0.005, 0.05)
    assert lead_s == pytest.approx(0.075)
    assert next_lead_s(lead_s, 0.004) > 0.07
    for _ in range(150):
        lead_s = next_lead_s(lead_s, 0.004)
    assert lead_s == pytest.approx(0.006)
    assert next_lead_s(lead_s, 5.0) == 0.4
