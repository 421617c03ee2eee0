"""No input crashes a parser."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.data.command import Command, CommandKind
from drivers.fleet.codec.commands import Chunk, Reply, decode_command, split_command
from drivers.fleet.codec.packing import MalformedError
from drivers.fleet.codec.reports import decode_report, encode_report
from drivers.fleet.codec.views import decode_event, decode_view, encode_view
from tests.fleet.air import Air, mission, report, view
from tests.fleet.fuzz import fuzz_round


@pytest.mark.parametrize("seed", range(5))
def test_mutated_traffic(seed):
    assert fuzz_round(seed) > 400


@given(st.binary(min_size=1, max_size=400))
def test_random_bytes_are_counted_and_change_nothing(data):
    vehicle = Air().vehicle(1)
    assert not vehicle.receive(data, 0.0)
    assert (vehicle.health(0.0).peers, +vehicle.dropped) == ((), {"malformed": 1})
    for decode in (Chunk.decode, Reply.decode, lambda body: decode_event(body, 0.0)):
        with suppress(MalformedError):
            decode(data)


RELEASED_VIEW = encode_view(view())[:-12]  # less the fields that follow the notices, all of them unknown here


def test_a_view_may_end_after_its_notices_and_nowhere_later():
    body = encode_view(view())
    assert decode_view(RELEASED_VIEW, 1, 0.0) == decode_view(body, 1, 0.0)
    for length in range(len(RELEASED_VIEW) + 1, len(body)):
        with pytest.raises(MalformedError):
            decode_view(body[:length], 1, 0.0)


@pytest.mark.parametrize(
    ("body", "decode"),
    [
        (encode_report(report()), lambda body: decode_report(body, 1, 0.0)),
        (RELEASED_VIEW, lambda body: decode_view(body, 1, 0.0)),
        (split_command(Command(0, CommandKind.MISSION, mission=mission(1)))[0], lambda body: decode_command(body, 1)),
    ],
    ids=["report", "view", "command"],
)
def test_every_truncation_of_a_body_is_refused(body, decode):
    decode(body)
    for length in range(len(body)):
        with pytest.raises(MalformedError):
            decode(body[:length])
