"""Whether the lidar is the configured one, and turns as fast as Theorem 2 was told."""

from collections.abc import Iterator

import numpy as np

from companion.config.vehicle import Lidar
from companion.service.checks.evidence import Evidence, Finding, Verdict
from drivers.rplidar.device import LidarInfo
from drivers.rplidar.models import find_model

LEAST_SCANS = 5
WARN_BELOW_SHARE, FAIL_BELOW_SHARE = 0.8, 0.5


def is_scanning(evidence: Evidence) -> bool:
    return not evidence.lidar_problem and len(evidence.scans) >= LEAST_SCANS


def check_lidar(evidence: Evidence) -> Iterator[Finding]:
    if evidence.lidar is None or not is_scanning(evidence):
        yield Finding.of_problem("lidar", evidence.lidar_problem or "too few scans so far; let it spin up")
        return
    yield _model(evidence.config.lidar, evidence.lidar)
    yield _rate(evidence)


def _model(lidar: Lidar, info: LidarInfo) -> Finding:
    text = f"{info.model}, firmware {info.firmware}, {info.baud} baud, {info.mode} mode"
    if info.warning:
        return Finding("lidar", Verdict.WARN, f"{text}: {info.warning}", "check its power and its temperature")
    try:
        model = find_model(info.model)
    except ValueError:
        return Finding("lidar", Verdict.WARN, f"{text}, which the driver does not know", "check lidar.range_m yourself")
    if lidar.model and find_model(lidar.model) is not model:
        remedy = f"set lidar.model to {model.name}, and check lidar.range_m and lidar.rate_hz"
        return Finding("lidar", Verdict.WARN, f"{text}, but lidar.model is {lidar.model}", remedy)
    return Finding("lidar", Verdict.PASS, text)


def _rate(evidence: Evidence) -> Finding:
    wanted_hz = evidence.config.lidar.rate_hz
    period_s = float(np.median(np.diff([scan.end_s for scan in evidence.scans])))
    rate_hz = 1 / max(period_s, 1e-3)
    text = f"{rate_hz:.1f} turns a second of {len(evidence.scans[-1].ranges_m)} beams"
    if rate_hz >= WARN_BELOW_SHARE * wanted_hz:
        return Finding("lidar rate", Verdict.PASS, text)
    return Finding(
        "lidar rate",
        Verdict.WARN if rate_hz >= FAIL_BELOW_SHARE * wanted_hz else Verdict.FAIL,
        f"{text}, but lidar.rate_hz is {wanted_hz:g}",
        "check the motor's power, or set lidar.rate_hz to the measured rate",
    )
