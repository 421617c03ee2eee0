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
    if status.origin is None:
        yield Finding(name, Verdict.FAIL, "no global position", "wait for a satellite fix, or set the origin")
    elif not status.armed and speed_mps > STILL_MPS:
        yield Finding(name, Verdict.WARN, f"drifts at {speed_mps:.1f} m/s on the ground", "wait for a better fix")
    elif not status.armed and tilt_deg > LEVEL_DEG:
        remedy = "stand the vehicle level, or calibrate its level horizon"
        yield Finding(name, Verdict.WARN, f"tilted by {tilt_deg:.0f} degrees on the ground", remedy)
    else:
        place, heading_deg = to_global(status.origin, pose.north_m, pose.east_m), round(degrees(pose.yaw_rad)) % 360
        text = f"at {place.latitude_deg:.6f}, {place.longitude_deg:.6f}, nose to {heading_deg} degrees"
        yield Finding(name, Verdict.PASS, text)
