"""The preflight checks that need only the lidar."""

from contextlib import suppress

from companion.config.schema import Config
from companion.lidar_tools.bench import Bench
from companion.perception.sectors import rate_hz
from companion.service.checks.evidence import Evidence, Finding
from companion.service.checks.lidar import LEAST_SCANS
from companion.service.preflight import LIDAR_CHECKS
from drivers.lidar.errors import LidarError

LISTEN_S = 1.3  # long enough to measure the rate of samples


def check_alone(config: Config, is_configured: bool) -> list[Finding]:
    with Bench(config.lidar) as bench:
        with suppress(LidarError):  # the feed's problem becomes a finding
            bench.collect(LEAST_SCANS, LISTEN_S)
        scans, problem, info = bench.scans, bench.feed.problem, bench.feed.info
    if not is_configured:  # then no rate was asked for, and none is too slow
        config = config.model_copy(update={"lidar": config.lidar.model_copy(update={"rate_hz": rate_hz(scans)})})
    evidence = Evidence(config, problem, info, scans)
    return [finding for check in LIDAR_CHECKS for finding in check(evidence)]
