"""A vehicle moved by hand through a simulated world, with perception on its lidar."""

import numpy as np

from companion.perception.surroundings import Perception
from drivers.data.pose import Pose
from sitl.world.geometry import World
from sitl.world.lidar import LidarModel
from tests.sim.builders import scenario

PERIOD_S = 0.1


def one_vehicle(obstacles=(), **sections):
    return scenario(obstacles=list(obstacles), vehicles=[{"id": 1, "start": [0, 0], "goal": [8, 0], **sections}])


def config(**sections):
    made = one_vehicle(**sections)
    return made.config_for(made.vehicles[0], None)


def hovering(**attitude):
    return lambda time_s: Pose(time_s, 0.0, 0.0, -3.0)._replace(**attitude)


def cruising(vn_mps, ve_mps=0.0, yaw_rate_radps=0.0):
    return lambda t: Pose(t, vn_mps * t, ve_mps * t, -3.0, vn_mps, ve_mps, yaw_rad=yaw_rate_radps * t)


def wall(start, end):
    a, b = complex(*start), complex(*end)
    depth = 0.3j * (b - a) / abs(b - a)
    return {"polygon": [[p.real, p.imag] for p in (a, b, b + depth, a + depth)]}


class Rig:
    def __init__(self, obstacles=(), motion=None, **lidar):
        made = one_vehicle(obstacles, lidar=lidar)
        self.config = made.config_for(made.vehicles[0], None)
        self.world = World(made.obstacles)
        self.lidar = LidarModel(made.vehicles[0].lidar, self.world, self.config.airframe.radius_m, 5)
        self.perception = Perception(self.config)
        self.motion = motion or hovering()
        self.time_s = self.ground_down_m = 0.0

    def step(self, peers=(), others=()):
        poses = [self.motion(t) for t in np.linspace(self.time_s, self.time_s + PERIOD_S, 6).tolist()]
        self.time_s += PERIOD_S
        for pose in poses:
            self.perception.add_pose(pose)
        scan = self.lidar.sweep(poses[0].time_s, self.time_s, poses, others)
        return self.perception.observe(scan, self.ground_down_m, peers)

    def run(self, seconds):
        return [self.step() for _ in range(round(seconds / PERIOD_S))]

    def errors_m(self, points):
        """How far each point is from a true surface."""
        return self.world.clearance_m(np.full(len(points), self.time_s), np.c_[points.real, points.imag])
