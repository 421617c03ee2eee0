"""The sectors for Collision Prevention call nothing clear that was not seen."""

import math

import numpy as np
import pytest

from drivers.data.pose import Pose
from tests.perception.rig import Rig, hovering, wall

NOSE_DOWN_RAD = math.radians(-25)


def test_a_tilted_scan_is_free_only_as_far_as_it_reached():
    sectors_m = Rig([wall((8, 9), (8, -9))], hovering(pitch_rad=NOSE_DOWN_RAD)).run(0.5)[-1].sectors_m
    assert 4 < sectors_m[0] < 3 / math.tan(-NOSE_DOWN_RAD)  # where the beam meets the ground, before the wall


def test_a_brief_tilt_keeps_the_space_that_was_just_seen_but_not_what_lies_behind_a_wall():
    def motion(time_s):
        return Pose(time_s, 0.0, 0.0, -3.0, pitch_rad=NOSE_DOWN_RAD if time_s > 0.55 else 0.0)

    sectors_m = Rig([wall((8, 9), (8, -9))], motion).run(0.9)[-1].sectors_m
    assert sectors_m[0] == pytest.approx(7.7, abs=0.5)
    assert sectors_m[36] > 9


def test_open_air_is_clear_in_a_hover():
    assert np.isinf(Rig(motion=hovering(roll_rad=0.03)).run(0.3)[-1].sectors_m).all()


def test_a_sector_that_is_partly_masked_is_unseen():
    sectors_m = Rig(masked_deg=[[91, 120]], beams=800).run(0.3)[-1].sectors_m
    assert np.isnan(sectors_m[18:25]).all()
    assert np.isinf(sectors_m[[17, 25]]).all()
