import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from companion.perception.frames import squared_distances
from companion.perception.surroundings import Perception
from drivers.data.pose import Pose
from drivers.data.scan import Scan
from tests.perception.rig import Rig, config, cruising, hovering, wall

POLE = {"circle": [5, 0], "radius_m": 0.1}


@given(st.floats(-180, 180), st.booleans(), st.floats(-math.pi, math.pi))
def test_a_pole_lands_on_one_world_point_however_the_lidar_is_mounted(yaw_deg, inverted, nose_rad):
    pole = {"circle": [3, 4], "radius_m": 0.1}
    rig = Rig(
        [pole], hovering(yaw_rad=nose_rad), yaw_deg=yaw_deg, inverted=inverted, offset_m=[0.1, -0.05, 0.1], dropout=0
    )
    hits = rig.step().hits
    assert len(hits) >= 3
    assert np.abs(hits - (3 + 4j)).max() < 0.2


@pytest.mark.parametrize(("inverted", "expected"), [(False, 2j), (True, -2j)])
def test_angles_run_clockwise_from_above_and_are_mirrored_upside_down(inverted, expected):
    perception = Perception(config(lidar={"inverted": inverted}))
    perception.add_pose(Pose(0.0, 0.0, 0.0, -3.0))
    ranges_m = np.zeros(360)
    ranges_m[88:93] = 2.0
    around = perception.observe(Scan(np.radians(np.arange(360.0)), ranges_m, np.zeros(360)), 0.0, ())
    assert around.hits.mean() == pytest.approx(expected, abs=0.01)


def test_each_beam_is_placed_by_the_pose_at_its_own_time():
    rig = Rig([wall((-9, 4), (19, 4)), wall((19, -4), (-9, -4))], cruising(4.0, yaw_rate_radps=2.0), noise_m=0)
    assert max(np.abs(rig.errors_m(around.hits)).max() for around in rig.run(1)) < 0.02


def test_a_tilted_lidar_drops_the_ground_and_keeps_a_pole():
    rig = Rig([POLE], hovering(down_m=-2.0, pitch_rad=math.radians(-15)))
    around = rig.run(0.5)[-1]
    assert around.return_share > 0.2  # the ground, from 7.7 m on
    assert len(around.mapped) > 0
    assert np.abs(around.mapped - 5).max() < 0.2
    assert around.sweep.reach_m.min() < 7.7
    assert around.world.free.holds(np.array([3 + 1j, 8 + 2j, 8j])).tolist() == [True, False, True]


@pytest.mark.parametrize("tilt_deg", [10, 15, 25])
def test_the_ground_is_dropped_when_the_height_estimate_is_a_metre_too_high(tilt_deg):
    rig = Rig([{"circle": [2, 1], "radius_m": 0.1}], hovering(down_m=-1.7, pitch_rad=math.radians(-tilt_deg)))
    rig.ground_down_m = 1.0
    mapped = rig.run(0.5)[-1].mapped
    assert len(mapped) > 0
    assert np.abs(mapped - (2 + 1j)).max() < 0.2


def test_a_wall_that_looks_like_the_ground_is_never_seen_as_free():
    around = Rig([wall((7, 9), (7, -9))], hovering(pitch_rad=math.radians(-15))).run(0.5)[-1]
    assert not around.world.free.holds(np.array([6.2 + 0j, 8 + 0j])).any()


def test_a_masked_sector_is_unseen_and_not_free():
    around = Rig(masked_deg=[[150, 210]]).run(0.3)[-1]
    assert len(around.hits) == 0
    assert around.world.free.holds(np.array([4 + 0j, -4 + 0j])).tolist() == [True, False]
    assert np.isinf(around.sectors_m[0])
    assert np.isnan(around.sectors_m[36])


def test_speckle_is_dropped_and_a_thin_pole_is_kept():
    rig = Rig([{"circle": [3, 0], "radius_m": 0.015}], speckle=0.02)
    views = rig.run(4)
    assert sum(len(around.sweep.hits) for around in views) > 500
    assert sum((rig.errors_m(around.hits) > 0.2).sum() for around in views) <= 3
    assert all((np.abs(around.mapped - 3) < 0.2).any() for around in views[8:])


def test_a_wall_that_loses_half_its_beams_has_no_false_gap():
    views = Rig([wall((4, 5), (4, -5))], dropout=0.5).run(3)
    assert np.median([len(set(around.still_owners)) for around in views]) == 1
    assert max(np.diff(np.sort(around.mapped.imag)).max() for around in views[2:]) < 0.5


def test_a_wall_that_seldom_returns_shows_no_gap_that_the_vehicle_would_take():
    rig = Rig([wall((4, 5), (4, -5))], dropout=0.85)
    gaps_m = [np.diff(np.sort(around.mapped.imag)).max() for around in rig.run(10)[30:]]
    assert max(gaps_m) < 2 * rig.config.limits.clearance_m
    assert np.median(gaps_m[-30:]) < 0.5


def test_a_dense_scan_is_thinned_without_losing_a_thin_pole():
    around = Rig([{"circle": [3, 0], "radius_m": 0.01}, wall((6, 5), (6, -5))], beams=16_000).run(0.6)[-1]
    assert len(around.hits) < 1000
    assert around.nearest_m == pytest.approx(3, abs=0.1)


def test_a_scan_before_any_pose_is_refused():
    with pytest.raises(ValueError, match="first pose"):
        Perception(config()).observe(Scan(np.zeros(1), np.ones(1), np.zeros(1)), 0.0, ())


@pytest.mark.parametrize(("points", "places"), [(3, 5), (200, 49), (3000, 700)])
def test_least_distances_are_right_at_any_size(points, places):
    random = np.random.default_rng(1)
    these, those = (random.uniform(-12, 12, (count, 2)).view(complex)[:, 0] for count in (points, places))
    expected = np.abs(those[:, None] - these).min(axis=1) ** 2
    assert squared_distances(these, those) == pytest.approx(expected, abs=1e-3)


def test_a_thick_pillar_gives_hiding_places_on_every_scan_however_its_hits_come_apart():
    rig = Rig([{"circle": [6, 0], "radius_m": 0.5}], dropout=0.3)
    assert all(len(around.hiding) for around in rig.run(4)[5:])
