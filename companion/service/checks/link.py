"""Whether PX4 is heard, answers, and sends poses often enough."""

from collections.abc import Iterator

from companion.service.checks.evidence import Evidence, Finding, Verdict

COMFORTABLE_HZ = 20.0  # below this a tilt between two poses misplaces the beams


def check_link(evidence: Evidence) -> Iterator[Finding]:
    text = f"{evidence.pose_rate_hz:.0f} poses a second on {evidence.config.px4.url}"
    if evidence.link_problem:
        yield Finding.of_problem("PX4 link", evidence.link_problem)
    elif evidence.pose_rate_hz < COMFORTABLE_HZ:
        yield Finding("PX4 link", Verdict.WARN, f"only {text}", "use 921600 baud, with MAV_1_RATE 0")
    elif evidence.lacks_odometry:
        text += ", but no ODOMETRY: small jumps of the estimate go unnoticed"
        yield Finding("PX4 link", Verdict.WARN, text, "add 0.5 m to limits.clearance_m, or use a board with more flash")
    else:
        yield Finding("PX4 link", Verdict.PASS, text)
