"""People who walk so close together that the scan shows them as one, and who then part."""

import numpy as np
import pytest

from sitl.output.summary import stepped_tolerance
from tests.flight.watched import Watched, campaign_flight
from tests.perception.rig import Rig
from tests.planning.guard.scenes import RESTING, Scene, mover

PARTS_S = 3.0


def pair(apart_mps):
    """They walk south at 1 m/s, side by side. Then each also moves sideways."""
    return [
        {"track": [[0, 8, 0.15 * side], [PARTS_S, 5, 0.15 * side], [6, 2, (0.15 + 3 * apart_mps) * side]]}
        | {"radius_m": 0.25}
        for side in (1, -1)
    ]


def test_a_group_that_stays_together_does_not_spread():
    movers = [each for around in Rig(pair(0)).run(5)[15:] for each in around.movers]
    assert movers and not any(each.spreading_mps for each in movers)


def test_a_group_is_seen_to_spread_before_the_scan_shows_a_gap():
    alone = [around.movers[0] for around in Rig(pair(0.9)).run(4)[30:] if len(around.movers) == 1]
    assert max(each.spreading_mps for each in alone) > 0.3


def test_each_has_a_velocity_of_their_own_soon_after_they_part():
    parted = [around.movers for around in Rig(pair(0.9)).run(5)[30:] if len(around.movers) == 2]
    sideways_mps = [each.velocity_mps[1] * np.sign(each.position_m[1]) for each in parted[2]]
    assert sideways_mps == pytest.approx([0.9, 0.9], abs=0.3)


@pytest.mark.parametrize("side", [1, -1])
def test_the_course_of_each_end_of_a_spreading_group_is_kept_clear_of(side):
    passing = mover(2.4 + 2.4j * side, -1.0, radius_m=0.45, outline=(-0.4j, 0.4j))
    assert not Scene(movers=[passing]).broken(RESTING)
    assert Scene(movers=[passing._replace(spreading_mps=1.0)]).broken(RESTING)


def test_two_people_who_part_at_a_junction_are_both_kept_clear_of():
    made = campaign_flight("people", 720, 55)
    assert Watched(made, seconds=52).summary.clearance_share >= stepped_tolerance(made).clearance_share
