"""Where a plan stops, in case the planner stalls."""

import pytest

from tests.flight.watched import Watched, alone, walker


@pytest.mark.parametrize("stalls_s", [4.6, 4.8, 5.0])
def test_the_last_plan_before_a_stall_stops_short_of_a_walker_s_way(stalls_s):
    stall = [{"at_s": stalls_s, "vehicle": 1, "kind": "planner_stall", "for_s": 6}]
    person = walker((15, 11.9), (0, -1.4))
    assert Watched(alone((30, 0), [person], faults=stall), seconds=10).nearest_m(person) > 1.0
