"""Whether the lidar is the configured one, and turns as fast as the speed bound assumes."""

from collections.abc import Iterator
from math import degrees, radians

from companion.config.vehicle import Lidar
from companion.perception.sectors import rate_hz
from companion.service.checks.evidence import Evidence, Finding, Verdict
from drivers.lidar.models import find_model
from drivers.lidar.source import LidarInfo

LEAST_SCANS = 5
WARN_BELOW_SHARE, FAIL_BELOW_SHARE = 0.8, 0.5
WIDEST_FOR_ODOMETRY_RAD = radians(1.01)
WIDEST_FOR_MOVERS_RAD = radians(10.01)


def is_scanning(evidence: Evidence) -> bool:
    return not evidence.lidar_problem and len(evidence.scans) >= LEAST_SCANS


def check_lidar(evidence: Evidence) -> Iterator[Finding]:
    if evidence.lidar is None or not is_scanning(evidence):
        yield Finding.of_problem("lidar", evidence.lidar_problem or "too few scans so far; let it spin up")
        return
    yield _model(evidence.config.lidar, evidence.lidar)
    yield _rate(evidence)
    lidar, scan = evidence.config.lidar, evidence.scans[-1]
    if scan.reach_m < lidar.range_m:
        text = f"its sender gives a range of {scan.reach_m:g} m, but lidar.range_m is {lidar.range_m:g}"
        yield Finding("lidar range", Verdict.WARN, text, "lower lidar.range_m, from which the speed is set")
    if evidence.config.odometry.enabled and scan.sector_rad > WIDEST_FOR_ODOMETRY_RAD:
        text = f"sectors of {degrees(scan.sector_rad):g} degrees are too coarse to measure the position by"
        yield Finding("lidar sectors", Verdict.FAIL, text, "send single beams, or turn odometry.enabled off")
    elif evidence.config.limits.max_obstacle_speed_mps and scan.sector_rad > WIDEST_FOR_MOVERS_RAD:
        text = f"sectors of {degrees(scan.sector_rad):g} degrees are too coarse to tell how things move"
        yield Finding("lidar sectors", Verdict.WARN, text, "fly only where nothing moves, or send finer ones")


def _model(lidar: Lidar, info: LidarInfo) -> Finding:
    text = info.describe()
    if info.warning:
        return Finding("lidar", Verdict.WARN, f"{text}: {info.warning}", "see Faults in docs/lidar.md")
    try:
        model = find_model(info.model.partition(" or ")[0])
    except ValueError:
        return Finding("lidar", Verdict.WARN, f"{text}, which the driver does not know", "check lidar.range_m yourself")
    if lidar.model and find_model(lidar.model) is not model:
        remedy = f"set lidar.model to {model.name}, and check lidar.range_m and lidar.rate_hz"
        return Finding("lidar", Verdict.WARN, f"{text}, but lidar.model is {lidar.model}", remedy)
    return Finding("lidar", Verdict.PASS, text)


def _rate(evidence: Evidence) -> Finding:
    wanted_hz = evidence.config.lidar.rate_hz
    measured_hz, scan = rate_hz(evidence.scans), evidence.scans[-1]
    text = f"{measured_hz:.1f} turns a second of {len(scan.ranges_m)} beams"
    if scan.sector_rad:
        text = f"{measured_hz:.1f} scans a second of {len(scan.ranges_m)} sectors of {degrees(scan.sector_rad):.3g} deg"
    if measured_hz >= WARN_BELOW_SHARE * wanted_hz:
        return Finding("lidar rate", Verdict.PASS, text)
    return Finding(
        "lidar rate",
        Verdict.WARN if measured_hz >= FAIL_BELOW_SHARE * wanted_hz else Verdict.FAIL,
        f"{text}, but lidar.rate_hz is {wanted_hz:g}",
        "check the motor's power, or set lidar.rate_hz to the measured rate",
    )
