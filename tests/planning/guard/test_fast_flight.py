"""The guard at high speeds, at the times that the planner itself samples, which then lie metres apart."""

import pytest

from companion.config.vehicle import Limits
from companion.planning.envelope import Envelope
from companion.planning.guard.fan import Horizon
from tests.planning.guard.scenes import MARGINS, Scene, peer
from tests.sim.builders import QUAD_AIRFRAME


def flight(speed_mps, clearance_m=1.0):
    ahead_s = Horizon(Envelope.of(QUAD_AIRFRAME, Limits(clearance_m=1), 3.0), speed_mps, 0.1).ahead_s
    margins = MARGINS._replace(cruise_mps=speed_mps, clearance_m=clearance_m)
    return Scene(margins=margins, ahead_s=ahead_s), speed_mps * ahead_s + 0j


@pytest.mark.parametrize("speed_mps", [5, 8])
@pytest.mark.parametrize(
    ("miss_m", "lost"), [(0.69, {"CONTACT", "CLEARANCE"}), (0.71, {"CLEARANCE"}), (0.99, {"CLEARANCE"}), (1.01, set())]
)
def test_a_peer_that_is_met_head_on_between_two_samples_is_judged_by_how_near_it_passes(speed_mps, miss_m, lost):
    scene, path = flight(speed_mps)
    meet_s = scene.ahead_s[3:5].mean()
    scene = scene._replace(peers=[peer(2 * speed_mps * meet_s + miss_m * 1j, -speed_mps + 0j)])
    assert scene.broken(path) == {"MARGIN", *lost}


@pytest.mark.parametrize("stride", [1, 2])
@pytest.mark.parametrize(("speed_mps", "clearance_m"), [(8, 0.5), (8, 1.0), (10, 1.0)])
def test_empty_air_passes_at_high_speed(speed_mps, clearance_m, stride):
    scene, path = flight(speed_mps, clearance_m)
    assert scene.broken(path, stride) == set()
