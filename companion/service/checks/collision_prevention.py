"""Whether PX4's Collision Prevention, if it is on, acts with the chosen kind of stick control."""

from collections.abc import Iterator

from companion.service.checks.evidence import Evidence, Finding, Verdict
from companion.service.checks.releases import SINCE_V1_16, release_of

DISTANCE, STICK_MODE = "CP_DIST", "MPC_POS_MODE"
COLLISION_PREVENTION_NAMES = (DISTANCE, STICK_MODE)
# In v1.16 it moved from the modes where a stick sets velocity to the one where it sets acceleration.
VELOCITY_MODES, ACCELERATION_MODES = (0, 3), (4,)
NAME = "Collision Prevention"


def check_collision_prevention(evidence: Evidence) -> Iterator[Finding]:
    """It only warns, and `--fix` leaves it: the service's own flights do not use it, and the pilot feels the mode."""
    values = evidence.parameters
    release, distance_m, mode = release_of(values), values.get(DISTANCE), values.get(STICK_MODE)
    if evidence.link_problem or release is None or distance_m is None or distance_m <= 0:
        return
    suitable = ACCELERATION_MODES if release in SINCE_V1_16 else VELOCITY_MODES
    if mode in suitable:
        yield Finding(NAME, Verdict.PASS, f"on in Position mode, with {DISTANCE} {distance_m:g} m")
        return
    remedy = f"set {STICK_MODE} to {' or '.join(map(str, suitable))}"
    if mode is None:
        yield Finding(NAME, Verdict.WARN, f"it may not act: PX4 does not give {STICK_MODE}", remedy)
    else:
        yield Finding(NAME, Verdict.WARN, f"on {release.value} it does not act with {STICK_MODE} {mode:g}", remedy)
