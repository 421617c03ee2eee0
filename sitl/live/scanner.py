"""Feeds the lidar emulator as a spinning head would: each beam leaves once its time has passed."""

from collections.abc import Sequence
from math import floor

from drivers.data.pose import Pose
from drivers.data.scan import Scan
from sitl.lidar_emulator import LidarEmulator
from sitl.lidar_emulator.senders import ScanSender
from sitl.scenario import Scenario, Vehicle
from sitl.world.building import Building
from sitl.world.geometry import World
from sitl.world.lidar import LidarModel


class Scanner:
    def __init__(
        self, scenario: Scenario, vehicle: Vehicle, world: World, emulator: LidarEmulator | ScanSender
    ) -> None:
        self._seed, self._vehicle, self._world, self._emulator = scenario.seed, vehicle, world, emulator
        self._building = Building(scenario)
        self._sent = 0  # beams since the autopilot's time 0

    def catch_up(self, truths: Sequence[Pose], others: Sequence[tuple[Pose, float]], zero_s: float | None) -> None:
        """Sends the beams up to the newest of `truths`. All times are on this vehicle's clock."""
        lidar = self._vehicle.lidar
        due = floor(truths[-1].time_s * lidar.rate_hz * lidar.beams + 1e-6)
        if not self._emulator.scanning or due - self._sent > 10 * lidar.beams:
            self._sent = due
        while self._sent < due:
            turn, first = divmod(self._sent, lidar.beams)
            part = slice(first, min(first + due - self._sent, lidar.beams))
            start_s, end_s = turn / lidar.rate_hz, (turn + 1) / lidar.rate_hz
            poses = [pose for pose in truths if pose.time_s > start_s - 0.05]
            # Seeded by the turn, so that all parts of a turn are cast at the same angles.
            seed = self._seed, self._vehicle.id, turn
            model = LidarModel(lidar, self._world, self._vehicle.airframe.radius_m, seed, self._building)
            scan = model.sweep(start_s, end_s, poses, others, zero_s)
            self._emulator.send(Scan(scan.angles_rad[part], scan.ranges_m[part], scan.times_s[part]))
            self._sent += part.stop - part.start
