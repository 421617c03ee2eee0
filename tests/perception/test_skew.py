"""Scans that are turned against PX4's positions, by a compass or a mounting, are turned back."""

from math import degrees, radians

import numpy as np
import pytest

from tests.flight.watched import Watched, alone, block, campaign_flight
from tests.perception.rig import Rig, cruising, hovering, wall

POSTS = [{"circle": [north_m, 3 * (-1) ** north_m], "radius_m": 0.2} for north_m in range(0, 40, 3)]
WALL = [wall((-10, 2.5), (60, 2.5))]


def skew_deg(obstacles, error_deg, motion, seconds):
    """What perception adds to the beams, when the heading that it is given is `error_deg` too small."""
    rig = Rig(obstacles, motion)
    add_pose = rig.perception.add_pose
    rig.perception.add_pose = lambda pose: add_pose(pose._replace(yaw_rad=pose.yaw_rad - radians(error_deg)))
    around = rig.run(seconds)[-1]
    return degrees(rig.perception._skew.applied_rad), rig.errors_m(around.hits)


@pytest.mark.parametrize("obstacles", [POSTS, WALL], ids=["posts", "wall"])
@pytest.mark.parametrize("error_deg", [-8, 0, 5])
def test_the_skew_is_found_and_hits_then_lie_where_things_are(obstacles, error_deg):
    found_deg, errors_m = skew_deg(obstacles, error_deg, cruising(2.0), 8)
    assert found_deg == pytest.approx(error_deg, abs=0.8)
    assert np.abs(errors_m).max() < 0.2


@pytest.mark.parametrize(("obstacles", "motion"), [(POSTS, hovering()), ([], cruising(2.0))], ids=["hover", "open air"])
def test_with_nothing_to_measure_it_by_nothing_is_turned(obstacles, motion):
    assert skew_deg(obstacles, 5, motion, 3)[0] == 0


def test_walkers_who_are_not_yet_known_to_move_turn_nothing():
    """Scans turned by 13 degrees gave these people wrong velocities, and the vehicle backed into one when blind."""
    flight = Watched(campaign_flight("crowd", 711, 25), seconds=11)
    assert flight.summary.clearance_share > 0.9


def test_scans_are_turned_by_15_degrees_at_most():
    assert skew_deg(POSTS + WALL, 16.5, cruising(1.0), 20)[0] == pytest.approx(15, abs=0.3)


def test_a_heading_ten_degrees_off_does_not_carry_the_vehicle_into_a_long_wall():
    flight = Watched(alone((14, 0), [block(6, 6.3, -14, 14)], errors="typical", seed=16)).passed()
    assert flight.summary.least_clearance_m > 1.0
