"""Which PX4 release a set of parameters belongs to.

PX4 does not answer a request for a parameter that it lacks, so silence can mean "no such parameter" or "the answer was
lost". A release is therefore recognised only by parameters that did answer, and silence is excused only where that
release is known to lack the parameter. The version number would not do: a build of main carries the number of the last
tag, whatever has changed since.
"""

from enum import Enum

from companion.service.checks.evidence import Parameters


class Release(Enum):
    V1_14 = "v1.14"
    V1_15 = "v1.15"
    V1_16 = "v1.16"  # also later firmware that still has COM_RC_OVERRIDE
    MAIN = "main"  # since June 2026, when MAN_OVERRIDE_SPD replaced it


ALL = frozenset(Release)
BEFORE_MAIN = ALL - {Release.MAIN}
ONLY_MAIN = frozenset({Release.MAIN})
SINCE_V1_15 = ALL - {Release.V1_14}
SINCE_V1_16 = SINCE_V1_15 - {Release.V1_15}

# No other release has all the parameters of a row. The most common release is first, and is asked for first.
MARKERS = {
    Release.V1_16: ("COM_POS_LOW_ACT", "COM_RC_OVERRIDE"),
    Release.MAIN: ("MAN_OVERRIDE_SPD",),
    Release.V1_15: ("COM_FLTT_LOW_ACT", "COM_OBS_AVOID"),
    Release.V1_14: ("GF_ALTMODE",),
}
MARKER_NAMES = tuple(name for names in MARKERS.values() for name in names)


def release_of(values: Parameters) -> Release | None:
    for release, names in MARKERS.items():
        if all(values.get(name) is not None for name in names):
            return release
    return None
