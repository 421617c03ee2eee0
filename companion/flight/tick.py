"""What goes into one tick of the pilot and what comes out. Flight, simulation and replay all use these."""

from dataclasses import dataclass

from drivers.mavlink.fleet_types import Command, VehicleReport
from drivers.mavlink.telemetry import AutopilotStatus, Pose
from drivers.rplidar.scan import Scan


@dataclass(frozen=True)
class TickInput:
    """All that arrived since the last tick. A tick runs on every scan, and at 10 Hz when none comes."""

    now_s: float
    scan: Scan | None = None
    poses: tuple[Pose, ...] = ()  # oldest first
    status: AutopilotStatus | None = None
    reports: tuple[VehicleReport, ...] = ()
    commands: tuple[Command, ...] = ()
