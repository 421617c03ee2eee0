"""A vehicle that brakes for a fault dodges no more, so it must choose where to stop."""

import pytest

from tests.flight.watched import Watched
from tests.sim.builders import scenario


@pytest.mark.parametrize("silent_from_s", [3.7, 4.0])
def test_braking_for_a_lidar_fault_does_not_stop_in_a_peers_way(silent_from_s):
    """The soonest stop would end within a metre of north = 9, along which the peer flies."""
    vehicles = [{"id": 1, "start": [0, 0], "goal": [18, 0]}, {"id": 2, "start": [9, -14], "goal": [9, 8]}]
    fault = {"at_s": silent_from_s, "vehicle": 1, "kind": "lidar_silent", "for_s": 7}
    flight = Watched(scenario(vehicles=vehicles, faults=[fault]), seconds=9)
    assert flight.speeds_mps[-1] < 0.1
    assert abs(flight.places[-1].real - 9) > 1.7
    assert flight.summary.clearance_share > 1
