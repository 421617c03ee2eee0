"""Where a plan stops, in case the planner stalls."""

import numpy as np
import pytest

from tests.flight.watched import Watched, alone, walker


def nearest_m(flight, start, velocity):
    return np.abs(flight.places - start - velocity * flight.times_s).min() - 0.25


@pytest.mark.parametrize("stalls_s", [4.6, 4.8, 5.0])
def test_the_last_plan_before_a_stall_stops_short_of_a_walker_s_way(stalls_s):
    stall = [{"at_s": stalls_s, "vehicle": 1, "kind": "planner_stall", "for_s": 6}]
    flight = Watched(alone((30, 0), [walker((15, 11.9), (0, -1.4))], faults=stall), seconds=10)
    assert nearest_m(flight, 15 + 11.9j, -1.4j) > 1.0
