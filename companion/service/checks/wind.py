"""Whether limits.max_wind_mps can act. It needs PX4's wind estimate, which a multicopter gets from its drag in flight.

`--fix` leaves this alone: with drag coefficients that were not measured on the airframe, the estimate is wrong.
"""

from collections.abc import Iterator

from companion.service.checks.evidence import Evidence, Finding, Parameters, Verdict
from companion.service.checks.releases import release_of

DRAG_FUSION = "EKF2_DRAG_CTRL"
BODY_DRAG, ROTOR_DRAG = ("EKF2_BCOEF_X", "EKF2_BCOEF_Y"), "EKF2_MCOEF"
WIND_NAMES = (DRAG_FUSION, *BODY_DRAG, ROTOR_DRAG)
LEAST_BODY_DRAG, LEAST_ROTOR_DRAG = 1.0, 0.001  # up to these, PX4's estimator takes a coefficient as unset
NAME = "wind limit"
BY_HAND = "measure the wind yourself"


def check_wind(evidence: Evidence) -> Iterator[Finding]:
    values, status = evidence.parameters, evidence.status
    if evidence.link_problem or status is None or release_of(values) is None:
        return
    fusion = values.get(DRAG_FUSION)
    if fusion and not _has_drag_model(values):
        remedy = f"tune {ROTOR_DRAG}, {' and '.join(BODY_DRAG)}, or {BY_HAND}"
        yield _cannot_act("PX4 has no drag coefficients", remedy)
    elif status.wind_mps is not None:
        yield Finding(NAME, Verdict.PASS, f"PX4 estimates {status.wind_mps:.1f} m/s")
    elif fusion is None:
        yield _cannot_act(f"PX4 does not give {DRAG_FUSION}", f"{BY_HAND}: this firmware may have no drag fusion")
    elif not fusion:
        yield _cannot_act(f"{DRAG_FUSION} is 0", f"set it to 1 and tune PX4's drag coefficients, or {BY_HAND}")
    elif status.in_air:
        yield from check_wind_in_flight(evidence)
    else:
        yield Finding(NAME, Verdict.PASS, f"it acts only in flight, so {BY_HAND} before take-off")


def check_wind_in_flight(evidence: Evidence) -> Iterator[Finding]:
    """What cannot be seen on the ground: an estimate that the parameters promise does not come."""
    status = evidence.status
    if evidence.parameters.get(DRAG_FUSION) and status and status.in_air and status.wind_mps is None:
        yield _cannot_act("no wind estimate arrives from PX4", f"{BY_HAND}, and see that PX4 sends WIND_COV")


def _has_drag_model(values: Parameters) -> bool:
    body = all((values.get(name) or 0) > LEAST_BODY_DRAG for name in BODY_DRAG)
    return body or (values.get(ROTOR_DRAG) or 0) > LEAST_ROTOR_DRAG


def _cannot_act(cause: str, remedy: str) -> Finding:
    return Finding(NAME, Verdict.WARN, f"limits.max_wind_mps cannot act: {cause}", remedy)
