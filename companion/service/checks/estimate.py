"""Whether PX4 knows where it is on the globe, and whether a vehicle that stands still also seems to."""

from collections.abc import Iterator
from math import degrees, hypot

from companion.service.checks.evidence import Evidence, Finding, Verdict
from drivers.data.geodesy import to_global

STILL_MPS = 0.5
LEVEL_DEG = 10.0


def check_estimate(evidence: Evidence) -> Iterator[Finding]:
    pose, status, name = evidence.pose, evidence.status, "PX4 estimate"
    if evidence.link_problem or pose is None or status is None:
        return
    speed_mps, tilt_deg = hypot(pose.vn_mps, pose.ve_mps), degrees(hypot(pose.roll_rad, pose.pitch_rad))
    estimate, limit_m = status.estimate, evidence.config.flight.max_position_error_m
    indoors, valid = evidence.config.indoors.no_satellites, bool(estimate and estimate.valid)
    by_service = evidence.config.odometry.enabled or (valid and status.origin is None)
    if indoors and by_service and not evidence.service_runs:
        yield Finding(name, Verdict.PASS, "it has a global position only while the service runs, which then checks it")
    elif indoors and not valid:
        remedy = "stand the vehicle where the lidar sees walls, or check your own position source"
        yield Finding(name, Verdict.FAIL, "PX4 has no position", remedy)
    elif status.origin is None:
        remedy = "wait a moment" if indoors else "wait for a satellite fix, or set indoors.no_satellites"
        yield Finding(name, Verdict.FAIL, "no global position", remedy)
    elif estimate is None:
        yield Finding(
            name, Verdict.FAIL, "PX4 sends no ESTIMATOR_STATUS", "check that its estimator runs, and the link"
        )
    elif not estimate.valid or estimate.dead_reckoning:
        yield Finding(name, Verdict.FAIL, "PX4 has lost its position", "wait for a satellite fix")
    elif max(estimate.accuracy) > limit_m:
        text = f"good to only {max(estimate.accuracy):.1f} m, and flight.max_position_error_m is {limit_m:g}"
        yield Finding(name, Verdict.FAIL, text, "wait for a better fix, away from buildings and trees")
    elif not status.armed and speed_mps > STILL_MPS:
        yield Finding(name, Verdict.WARN, f"drifts at {speed_mps:.1f} m/s on the ground", "wait for a better fix")
    elif not status.armed and tilt_deg > LEVEL_DEG:
        remedy = "stand the vehicle level, or calibrate its level horizon"
        yield Finding(name, Verdict.WARN, f"tilted by {tilt_deg:.0f} degrees on the ground", remedy)
    else:
        place, heading_deg = to_global(status.origin, pose.north_m, pose.east_m), round(degrees(pose.yaw_rad)) % 360
        text = f"at {place.latitude_deg:.6f}, {place.longitude_deg:.6f}, nose to {heading_deg} degrees"
        text += f", good to {estimate.global_accuracy.horizontal_m:.1f} m"
        yield Finding(name, Verdict.PASS, text)
