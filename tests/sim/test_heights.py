"""Beams against obstacles that have a bottom and a top."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from drivers.data.pose import Pose
from sitl.generators.layout import world_of
from sitl.scenario import SimulatedLidar
from sitl.world.lidar import LidarModel

WALL = {"polygon": [[4, -2], [4.5, -2], [4.5, 2], [4, 2]]}
BEHIND = {"circle": [9, 0], "radius_m": 1}
FIELD = {"polygon": [[-90, -90], [90, -90], [90, 90], [-90, 90]]}  # all its walls are out of range
ELL = np.array([[0, 0], [4, 0], [4, 1.5], [1.5, 1.5], [1.5, 4], [0, 4]])


def sweep(obstacles, pose, beams=800):
    model = LidarModel(SimulatedLidar(range_m=12, beams=beams), world_of(obstacles), 0.35, seed=1)
    return model.sweep(0.0, 0.1, [pose])


@pytest.mark.parametrize(
    ("obstacle", "heights_m", "sine", "range_m"),
    [
        (WALL, [0, 3.1], 0.0, 4.0),
        (WALL, [0, 2.9], 0.0, 8.0),
        (WALL, [3.1, 5], 0.0, 8.0),
        (WALL, [0, 3.1], 0.1, 8 / math.sqrt(0.99)),
        (WALL, [0, 2.9], -0.1, 4 / math.sqrt(0.99)),
        (FIELD, [0, 2], -0.2, 5.0),
        (FIELD, [4, 5], 0.25, 4.0),
        ({"circle": [0, 0], "radius_m": 7}, [0, 2], -0.2, 5.0),
        ({"track": [[-1, 4, 0], [1, 4, 0]], "radius_m": 1}, [4, 5], 0.25, 4.0),
    ],
)
def test_a_beam_from_3_m_passes_or_hits_a_side_a_top_or_an_underside(obstacle, heights_m, sine, range_m):
    gone = {"track": [[-9, 2, 0], [-8, 2, 0]], "radius_m": 1, "heights_m": [0, 0.1]}
    pose = Pose(0.0, 0.0, 0.0, -3.0, pitch_rad=math.asin(sine))
    scan = sweep([gone, obstacle | {"heights_m": heights_m}, BEHIND], pose)
    assert scan.ranges_m[0] == pytest.approx(range_m, abs=0.01)


@pytest.mark.parametrize("seed", range(6))
def test_every_beam_ends_at_the_first_of_its_samples_that_is_in_something(seed):
    random, step_m = np.random.default_rng(seed), 0.02
    obstacles = []
    for number in range(9):
        place = random.uniform(-7, 7, 2)
        shape = {"polygon": (place + ELL).tolist()} if number % 2 else {"circle": place.tolist(), "radius_m": 1.5}
        heights_m = [0, random.uniform(1.5, 2.9)] if number % 3 else [random.uniform(3.1, 4), 4.5]
        obstacles.append(shape | {"heights_m": heights_m, "velocity_mps": random.uniform(-2, 2, 2).tolist()})
    obstacles.append({"polygon": (ELL + 4).tolist()})
    roll, pitch, yaw = *random.uniform(-0.4, 0.4, 2), random.uniform(-3, 3)
    scan = sweep(obstacles, Pose(0.0, 0.0, 0.0, -3.0, roll_rad=roll, pitch_rad=pitch, yaw_rad=yaw), beams=100)

    in_plane = np.c_[np.cos(scan.angles_rad), np.sin(scan.angles_rad), 0 * scan.angles_rad]
    along_m = np.arange(0, 12, step_m)
    tips = (Rotation.from_euler("ZYX", [yaw, pitch, roll]).apply(in_plane)[:, None] * along_m[:, None]).reshape(-1, 3)
    times_s, heights_m = scan.times_s.repeat(len(along_m)), 3 - tips[:, 2]
    solid = heights_m <= 0
    for obstacle in obstacles:
        bottom_m, top_m = obstacle.get("heights_m", (0, math.inf))
        level = (bottom_m <= heights_m) & (heights_m <= top_m)
        solid[level] |= world_of([obstacle]).clearance_m(times_s[level], tips[level, :2]) == 0
    sampled_m = along_m[solid.reshape(100, -1).argmax(axis=1)]
    assert np.count_nonzero(scan.ranges_m) >= 10
    assert np.sum(np.abs(sampled_m - scan.ranges_m) > step_m) <= 1  # samples can miss the tip of a corner
