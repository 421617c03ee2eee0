"""A spinning 2D lidar on a moving, tilting vehicle."""

from cmath import rect
from collections.abc import Sequence
from math import cos, hypot, radians, sin, tau

import numpy as np

from drivers.data.pose import Pose
from drivers.data.scan import Scan
from sitl.scenario import SimulatedLidar
from sitl.world.building import Building
from sitl.world.geometry import Discs, Places, World
from sitl.world.rays import Rays, Slopes

VEHICLE_VISIBLE_HEIGHT_M = 1.0  # another vehicle shows in the scan when it is this near our height
LEAST_HEIGHT_M = 0.05  # of the sensor, when the vehicle stands on the ground
AIRFRAME_HIT_SHARE = 0.6  # of the radius: the range of a beam in a masked sector
SPECKLE_RANGE_M = (0.2, 4.0)


class LidarModel:
    """Casts each beam from the pose at its own time, at the obstacles as they stand at that time."""

    def __init__(
        self,
        lidar: SimulatedLidar,
        world: World,
        radius_m: float,
        seed: int | Sequence[int],
        building: Building | None = None,
    ) -> None:
        self._building = None if building is None or building.is_flat_and_open else building
        self._lidar, self._world, self._radius_m = lidar, world, radius_m
        self._random = np.random.default_rng(seed)
        self._shares = np.arange(1, lidar.beams + 1) / lidar.beams
        self._angles_rad = np.arange(lidar.beams) * tau / lidar.beams
        self._sense = -1.0 if lidar.inverted else 1.0
        self._beams = np.exp(1j * (radians(lidar.yaw_deg) + self._sense * self._angles_rad))  # forward + i right

    def sweep(
        self,
        start_s: float,
        end_s: float,
        poses: Sequence[Pose],
        others: Sequence[tuple[Pose, float]] = (),
        zero_s: float | None = 0.0,
    ) -> Scan:
        """One turn, whose last sample is at `end_s`.

        `poses` are true ones, oldest first, and are held beyond their ends. `others` are the other vehicles'
        true poses and radii. `zero_s` is the clock at the scenario's time 0; with None, that is still to come
        and obstacles wait at their places.
        """
        lidar, middle_s = self._lidar, (start_s + end_s) / 2
        times_s = start_s + (end_s - start_s) * self._shares
        times_s[-1] = end_s
        # A real device does not sample the same angles on every turn.
        phase_rad = self._random.random() * tau / lidar.beams
        beams = self._beams * rect(1.0, self._sense * phase_rad)

        known_s = np.array([pose.time_s for pose in poses])
        mounts = np.array([self._mount(pose) for pose in poses]).T
        origins_m, forward, right, dips = (np.asarray(np.interp(times_s, known_s, row), complex) for row in mounts[:4])
        planar = forward * beams.real + right * beams.imag
        sinks = dips.real * beams.real + dips.imag * beams.imag
        lengths = np.maximum(np.abs(planar), 1e-9)

        rays = Rays(origins_m, planar * (1 / lengths), times_s - middle_s, lidar.range_m)
        world_s = 0.0 if zero_s is None else middle_s - zero_s
        discs, walls = self._world.discs_at(world_s, end_s - start_s), self._world.walls_at(world_s)
        if zero_s is None:
            discs = discs._replace(velocities_mps=0 * discs.velocities_mps)
            walls = walls._replace(velocities_mps=0 * walls.velocities_mps)
        heights_m, world = np.interp(times_s, known_s, mounts[4].real), self._world
        if world.has_heights:
            slopes = Slopes(heights_m, sinks / lengths)
            rays.hit_cylinders(discs, world.disc_heights_m(world_s), slopes)
            rays.hit_prisms(walls, world.wall_heights_m, world.wall_polygons, slopes)
        else:
            rays.hit_discs(discs)
            rays.hit_walls(walls)
        if others:
            rays.hit_discs(self._vehicles(middle_s, poses[-1], others))
        ground_m = heights_m / np.maximum(sinks, 1e-9)
        ranges_m = np.minimum(rays.distances_m / lengths, ground_m)
        if self._building:
            ranges_m = np.minimum(ranges_m, self._building.ranges_m(origins_m, heights_m, planar, sinks))
        return Scan(self._angles_rad + phase_rad, self._measure(ranges_m, beams), times_s)

    def _mount(self, pose: Pose) -> tuple[complex, complex, complex, complex, complex]:
        """The sensor's place, its forward and right axes in the plane, their downward parts, and its height."""
        heading = rect(1.0, pose.yaw_rad)
        sr, cr, sp, cp = sin(pose.roll_rad), cos(pose.roll_rad), sin(pose.pitch_rad), cos(pose.pitch_rad)
        forward, right, below = heading * cp, heading * complex(sr * sp, cr), heading * complex(cr * sp, -sr)
        ahead_m, aside_m, under_m = self._lidar.offset_m
        place_m = complex(pose.north_m, pose.east_m) + forward * ahead_m + right * aside_m + below * under_m
        height_m = max(-pose.down_m + sp * ahead_m - sr * cp * aside_m - cr * cp * under_m, LEAST_HEIGHT_M)
        if self._lidar.stabilised:
            return place_m, heading, heading * 1j, 0j, height_m
        return place_m, forward, right, complex(-sp, sr * cp), height_m

    def _vehicles(self, time_s: float, own: Pose, others: Sequence[tuple[Pose, float]]) -> Discs:
        reach_m = self._lidar.range_m + 2.0  # room for both vehicles' motion during a turn
        rows = [
            (complex(pose.north_m, pose.east_m), complex(pose.vn_mps, pose.ve_mps), radius_m, time_s - pose.time_s)
            for pose, radius_m in others
            if hypot(pose.north_m - own.north_m, pose.east_m - own.east_m) < reach_m + radius_m
            and abs(pose.down_m - own.down_m) < VEHICLE_VISIBLE_HEIGHT_M
        ]
        places_m, velocities_mps, radii_m, ages_s = np.array(rows, dtype=np.complex128).reshape(-1, 4).T
        return Discs(places_m + velocities_mps * ages_s, velocities_mps, radii_m.real)

    def _measure(self, ranges_m: np.ndarray, beams: Places) -> np.ndarray:
        """What the device reports for these true ranges."""
        lidar, random = self._lidar, self._random
        for from_deg, to_deg in lidar.masked_deg:
            masked = (np.angle(beams, deg=True) - from_deg) % 360 <= (to_deg - from_deg) % 360
            ranges_m[masked] = AIRFRAME_HIT_SHARE * self._radius_m
        (hits,) = (ranges_m <= lidar.range_m).nonzero()
        hits = hits[random.random(len(hits)) >= lidar.dropout]
        measured_m = np.zeros(lidar.beams)
        measured_m[hits] = np.maximum(ranges_m[hits] + random.normal(0.0, lidar.noise_m, len(hits)), 0.01)
        if lidar.speckle:
            stray = random.random(lidar.beams) < lidar.speckle
            measured_m[stray] = np.minimum(random.uniform(*SPECKLE_RANGE_M, stray.sum()), ranges_m[stray])
        return measured_m
