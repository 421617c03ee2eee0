"""Whether the configuration leaves a safe speed."""

from collections.abc import Iterator

from companion.planning.governor.open_air import cruise_bounds
from companion.service.checks.evidence import Evidence, Finding, Verdict


def check_speed(evidence: Evidence) -> Iterator[Finding]:
    bounds = cruise_bounds(evidence.config)
    if bounds.cruise_speed_mps == 0:
        yield Finding("configuration", Verdict.FAIL, "no speed is safe", bounds.remedy)
        return
    bound = "limits.max_speed_mps" if bounds.decided_by == "max_speed" else f"the {bounds.decided_by} bound"
    yield Finding("configuration", Verdict.PASS, f"cruise speed {bounds.cruise_speed_mps:.2f} m/s, set by {bound}")
