"""Still walls whose hits shift from scan to scan must not be taken for movers."""

import math

import pytest

from drivers.data.pose import Pose
from tests.flight.watched import block
from tests.perception.rig import Rig, cruising


def assert_seen_and_still(views):
    assert len(views[-1].mapped) > 20
    assert [around.time_s for around in views if around.movers] == []


@pytest.mark.parametrize("beams", [200, 400])
@pytest.mark.parametrize("speed_mps", [1.0, 3.0])
def test_the_sparse_hits_far_along_a_wall_make_no_mover(beams, speed_mps):
    walls = [block(-15, 45, 1.4, 1.7), block(-15, 45, -2.6, -2.3)]
    assert_seen_and_still(Rig(walls, cruising(speed_mps), beams=beams).run(5))


@pytest.mark.parametrize("north_m", [3, 5])
def test_a_low_wall_that_tilting_beams_slide_along_makes_no_mover(north_m):
    """With some roll, the place where the beams rise over the wall's top runs along it as the nose rises."""

    def rocking(time_s):
        pitch_rad = math.radians(10) * math.sin(math.tau * time_s / 7)
        return Pose(time_s, 0.0, 0.0, -3.0, roll_rad=0.15, pitch_rad=pitch_rad)

    assert_seen_and_still(Rig([block(north_m, north_m + 0.3, -9, 9, heights_m=(0, 3.15))], rocking).run(6))


@pytest.mark.parametrize("error_deg", [5, -5])
def test_five_degrees_of_heading_error_at_speed_make_no_mover(error_deg):
    """With a wrong heading, all that is still seems to drift sideways: here at 0.35 m/s."""
    posts = [{"circle": [north, -2.5], "radius_m": 0.25} for north in range(4, 30, 4)]
    rig = Rig([block(-5, 35, 2.5, 2.8), *posts], cruising(4.0))
    add_pose = rig.perception.add_pose
    rig.perception.add_pose = lambda pose: add_pose(pose._replace(yaw_rad=math.radians(error_deg)))
    assert_seen_and_still(rig.run(5))
