"""What a check is given, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import NamedTuple

from companion.config.schema import Config
from drivers.data.pose import Pose
from drivers.data.report import FleetHealth
from drivers.data.scan import Scan
from drivers.data.status import AutopilotStatus
from drivers.lidar.source import LidarInfo

Parameters = Mapping[str, float | None]  # None: PX4 was asked and did not answer. Not listed: no result yet


@dataclass(frozen=True)
class Evidence:
    """A problem is "cause; remedy" in its driver's words, or empty."""

    config: Config
    lidar_problem: str = ""
    lidar: LidarInfo | None = None
    scans: tuple[Scan, ...] = ()  # the latest, oldest first
    link_problem: str = ""
    pose_rate_hz: float = 0.0
    pose: Pose | None = None
    status: AutopilotStatus | None = None
    parameters: Parameters = field(default_factory=dict)
    key_problem: str = ""
    fleet: FleetHealth | None = None
    lacks_odometry: bool = False
    service_runs: bool = True  # otherwise PX4 gets neither the lidar's position nor an origin


class Verdict(StrEnum):
    PASS = "pass"
    WARN = "warn"
    FAIL = "fail"


class Finding(NamedTuple):
    name: str
    verdict: Verdict
    text: str
    remedy: str = ""

    @classmethod
    def of_problem(cls, name: str, problem: str) -> "Finding":
        text, _, remedy = problem.partition("; ")
        return cls(name, Verdict.FAIL, text, remedy)
