import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from drivers.data.pose import Pose
from sitl.generators.layout import world_of
from sitl.scenario import SimulatedLidar
from sitl.world.lidar import LidarModel

HOVER = Pose(0.0, 0.0, 0.0, -2.0)
ELL = {"polygon": [[2, 2], [6, 2], [6, 3], [3, 3], [3, 6], [2, 6]]}
RING = [{"polygon": [[5, -5], [5, 5], [-5, 5], [-5, -5]]}]  # seen from inside, a hit on every beam


def sweep(obstacles, poses=(HOVER,), others=(), zero_s=0.0, **lidar):
    model = LidarModel(SimulatedLidar(range_m=12, **lidar), world_of(obstacles), 0.35, seed=1)
    return model.sweep(0.0, 0.1, poses, others, zero_s)


def test_clearance_is_to_the_nearest_surface_at_that_time():
    assert world_of([]).clearance_m([0], [[0, 0]]) == [math.inf]
    assert world_of([ELL]).clearance_m([0] * 4, [[0, 2.5], [5, 5], [2.5, 5], [-1, -2]]) == pytest.approx([2, 2, 0, 5])
    assert world_of([ELL | {"velocity_mps": [1, 0]}]).clearance_m([3], [[0, 2.5]]) == pytest.approx([5])
    circle = {"circle": [10, 0], "radius_m": 1, "velocity_mps": [-1, 0]}
    assert world_of([circle]).clearance_m([0, 4, 10], [[0, 0]] * 3) == pytest.approx([9, 5, 0])
    track = {"track": [[1, 4, 0], [3, 2, 0]], "radius_m": 0.5}
    assert world_of([track]).clearance_m([0, 2, 4], [[0, 0]] * 3) == pytest.approx([math.inf, 2.5, math.inf])


@pytest.mark.parametrize("seed", range(12))
def test_every_beam_agrees_with_marching_along_it(seed):
    """Any mounting, on a vehicle that moves, turns and tilts, among shapes that move."""
    random = np.random.default_rng(seed)

    def away():
        bearing_rad, distance_m = random.uniform(0, math.tau), random.uniform(3, 13)
        return distance_m * np.array([math.cos(bearing_rad), math.sin(bearing_rad)])

    def drift():
        return random.uniform(-3, 3, 2).tolist()

    obstacles = [
        {"circle": away().tolist(), "radius_m": random.uniform(0.05, 1), "velocity_mps": drift()} for _ in range(8)
    ]
    obstacles += [
        {"polygon": (away() + np.array(ELL["polygon"]) / 2 - 2).tolist(), "velocity_mps": drift()} for _ in range(3)
    ]
    obstacles += [{"track": [[-5, *(at := away()) - 5], [5, *at + 5]], "radius_m": 0.4}]
    start = np.r_[0.0, 0, 0, -2, 0, 0, 0, random.uniform(-0.4, 0.4, 2), random.uniform(-3, 3)]
    rates = np.r_[1.0, random.uniform(-4, 4, 2), 0.5, 0, 0, 0, random.uniform(-1, 1, 3)]
    inverted, yaw_deg, offset_m = bool(seed % 2), random.uniform(-180, 180), random.uniform(-0.2, 0.2, 3)
    poses = [Pose(*start + rates * time_s) for time_s in np.linspace(0, 0.1, 21)]
    scan = sweep(obstacles, poses, beams=400, inverted=inverted, yaw_deg=yaw_deg, offset_m=offset_m.tolist())

    states = start + rates * scan.times_s[:, None]
    body = Rotation.from_euler("ZYX", states[:, :6:-1])
    mount = Rotation.from_euler("ZX", [yaw_deg, 180 * inverted], degrees=True)
    origins = states[:, 1:4] + body.apply(offset_m)
    beams = body.apply(mount.apply(np.c_[np.cos(scan.angles_rad), np.sin(scan.angles_rad), 0 * scan.angles_rad]))
    world, marched_m = world_of(obstacles), np.zeros(400)
    for _ in range(150):
        tips = origins + beams * marched_m[:, None]
        marched_m = np.minimum(marched_m + np.minimum(world.clearance_m(scan.times_s, tips[:, :2]), -tips[:, 2]), 13)
    wrong = np.abs(np.where(marched_m <= 12, marched_m, 0) - scan.ranges_m) > 0.01
    assert np.count_nonzero(scan.ranges_m) > 50
    assert wrong.sum() <= 2  # marching is slow to finish on a grazing beam


def test_a_wall_passed_within_the_sweep_is_seen_on_every_beam_that_faces_it():
    poses = [HOVER._replace(time_s=0.0, north_m=-0.3), HOVER._replace(time_s=0.1, north_m=0.3)]
    scan = sweep([{"polygon": [[-20, 0.1], [20, 0.1], [20, 1], [-20, 1]]}], poses)
    facing = np.sin(scan.angles_rad) > 0.01
    assert scan.ranges_m[facing] == pytest.approx(0.1 / np.sin(scan.angles_rad[facing]))


def test_a_tilted_lidar_hits_the_ground_unless_it_is_stabilised():
    nose_down = [HOVER._replace(pitch_rad=-math.radians(15))]
    assert sweep([], nose_down).ranges_m[0] == pytest.approx(7.73, abs=0.01)
    assert not sweep([], nose_down, stabilised=True).ranges_m.any()
    assert not sweep([], [HOVER._replace(down_m=0.0)], offset_m=(0, 0, 0.1)).ranges_m.any()


def test_masked_sectors_hit_the_airframe_also_across_the_nose_and_upside_down():
    scan = sweep(RING, masked_deg=[(-10, 30)], inverted=True, yaw_deg=90)
    bearings_deg = (90 - np.degrees(scan.angles_rad) + 180) % 360 - 180
    assert np.array_equal(scan.ranges_m < 0.35, (bearings_deg >= -10) & (bearings_deg <= 30))


def test_noise_dropout_and_speckle_come_at_their_rates():
    clean = sweep(RING, beams=8000)
    assert np.std(sweep(RING, beams=8000, noise_m=0.02).ranges_m - clean.ranges_m) == pytest.approx(0.02, rel=0.05)
    assert np.mean(sweep(RING, beams=8000, dropout=0.3).ranges_m == 0) == pytest.approx(0.3, abs=0.02)
    assert np.mean(sweep(RING, beams=8000, speckle=0.05).ranges_m < 4.5) == pytest.approx(0.05, abs=0.01)
    assert 0 <= clean.angles_rad.min() < clean.angles_rad.max() < math.tau
    assert clean.end_s == 0.1


def test_it_sees_other_vehicles_only_near_its_own_height():
    level, above = Pose(0.1, 4.0, 0.0, -2.3), Pose(0.1, -4.0, 0.0, -5.0)
    ranges_m = sweep([], others=[(level, 0.35), (above, 0.35)]).ranges_m
    assert ranges_m[0] == pytest.approx(3.65, abs=0.01)
    assert not ranges_m[50:-50].any()
    assert not sweep([], others=[(above, 0.35)]).ranges_m.any()


@pytest.mark.parametrize(("zero_s", "range_m"), [(None, 5.0), (0.0, 5.0), (-2.0, 7.0)])
def test_movers_keep_the_scenarios_time(zero_s, range_m):
    mover = {"circle": [6, 0], "radius_m": 1, "velocity_mps": [1, 0]}
    assert sweep([mover], zero_s=zero_s).ranges_m[0] == pytest.approx(range_m, abs=0.01)
