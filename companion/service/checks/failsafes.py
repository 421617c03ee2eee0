"""What PX4 will do in each failsafe of a multicopter, other than the loss of our own stream.

Each action parameter numbers its actions differently, so each has its own table. Staying put or landing passes. Return
warns, because PX4 flies it without avoidance. Stopping the motors fails, and so does a value that is not in the table.
`--fix` changes none of these: the right action depends on the site and on the rules that the operator flies under.
"""

from collections.abc import Iterator, Mapping
from enum import Enum
from typing import NamedTuple

from companion.service.checks.evidence import Evidence, Finding, Parameters, Verdict
from companion.service.checks.releases import ALL, BEFORE_MAIN, ONLY_MAIN, SINCE_V1_15, SINCE_V1_16, Release, release_of


class FailsafeAction(Enum):
    NONE = "nothing"  # or only a warning
    HOLD = "Hold"
    LAND = "Land"
    RETURN = "Return"
    TERMINATE = "Terminate"
    DISARM = "Disarm"


NONE, HOLD, LAND, RETURN, TERMINATE, DISARM = FailsafeAction
STOPS_THE_MOTORS = frozenset({TERMINATE, DISARM})


class Failsafe(NamedTuple):
    parameter: str
    actions: Mapping[float, FailsafeAction]
    releases: frozenset[Release] = ALL
    trigger: str = ""  # a parameter that turns the failsafe on when above 0


_LINK_LOSS: dict[float, FailsafeAction] = {0: NONE, 1: HOLD, 2: RETURN, 3: LAND, 5: TERMINATE, 6: DISARM}
_LIMIT: dict[float, FailsafeAction] = {0: NONE, 1: NONE, 2: HOLD, 3: RETURN, 4: TERMINATE, 5: LAND}
_TRAFFIC: dict[float, FailsafeAction] = {0: NONE, 1: NONE, 2: RETURN, 3: LAND, 4: HOLD}
_DEVICE_LOSS: dict[float, FailsafeAction] = {0: NONE, 1: NONE, 2: NONE, 3: RETURN, 4: LAND}

FAILSAFES = (
    Failsafe("NAV_RCL_ACT", _LINK_LOSS, BEFORE_MAIN),
    Failsafe("NAV_RCL_ACT", _LINK_LOSS | {7: HOLD}, ONLY_MAIN),
    Failsafe("NAV_DLL_ACT", _LINK_LOSS),
    Failsafe("GF_ACTION", _LIMIT),  # always on, since a ground station can upload a fence at any time
    Failsafe("COM_LOW_BAT_ACT", {0: NONE, 1: RETURN, 2: LAND, 3: RETURN}),
    Failsafe("COM_FLTT_LOW_ACT", {0: NONE, 1: NONE, 3: RETURN}, SINCE_V1_15),
    Failsafe("COM_WIND_MAX_ACT", _LIMIT, SINCE_V1_15, trigger="COM_WIND_MAX"),
    Failsafe("COM_POS_LOW_ACT", _LIMIT, SINCE_V1_16, trigger="COM_POS_LOW_EPH"),
    Failsafe("COM_ACT_FAIL_ACT", {0: NONE, 1: HOLD, 2: LAND, 3: RETURN, 4: TERMINATE}),
    Failsafe("COM_IMB_PROP_ACT", {-1: NONE, 0: NONE, 1: RETURN, 2: LAND}, BEFORE_MAIN),
    Failsafe("NAV_TRAFF_AVOID", _TRAFFIC, BEFORE_MAIN),
    Failsafe("NAV_TRAFF_AVOID", _TRAFFIC | {5: TERMINATE}, ONLY_MAIN),
    Failsafe("COM_GNSSLOSS_ACT", {0: NONE, 1: RETURN, 2: LAND, 3: TERMINATE}, ONLY_MAIN, trigger="SYS_HAS_NUM_GNSS"),
    Failsafe("COM_ARM_ODID", _DEVICE_LOSS | {5: TERMINATE}, ONLY_MAIN),
    Failsafe("COM_PARACHUTE", _DEVICE_LOSS, ONLY_MAIN),
    Failsafe("COM_TRAFF_AVOID", _DEVICE_LOSS, ONLY_MAIN),
    # With 1, the data link's Hold first flies to where the link was last heard: as blind as a Return.
    Failsafe("NAV_LTR_LAST_DL", {0: NONE, 1: RETURN}, ONLY_MAIN, trigger="NAV_DLL_ACT"),
)
# Triggers whose action these releases fix at Return.
ALWAYS_RETURN = {"COM_FLT_TIME_MAX": ALL, "COM_WIND_MAX": ALL - SINCE_V1_15, "COM_POS_LOW_EPH": ALL - SINCE_V1_16}
TERMINATION_BREAKER, TERMINATION_OFF = "CBRK_FLIGHTTERM", 121212
NAME = "PX4 failsafes"


def failsafe_names(release: Release) -> list[str]:
    names = [name for each in FAILSAFES if release in each.releases for name in (each.parameter, each.trigger) if name]
    return [*names, *ALWAYS_RETURN, TERMINATION_BREAKER]


def check_failsafes(evidence: Evidence) -> Iterator[Finding]:
    values = evidence.parameters
    if evidence.link_problem or (release := release_of(values)) is None:
        return
    failsafes = [each for each in FAILSAFES if release in each.releases]
    returning = [each.parameter for each in failsafes if _returns(each, values)] + _fixed_returns(values, release)
    unread = [name for name in dict.fromkeys(failsafe_names(release)) if values.get(name) is None]
    warnings = []
    if returning:
        text = f"{', '.join(returning)}: PX4's Return flies without avoidance"
        warnings.append((text, "choose Hold or Land, or put RTL_RETURN_ALT above everything"))
    if values.get(TERMINATION_BREAKER) not in (None, TERMINATION_OFF):
        text = f"{TERMINATION_BREAKER}: PX4 stops the motors beyond FD_FAIL_P or FD_FAIL_R of tilt"
        warnings.append((text, f"set it to {TERMINATION_OFF} unless the vehicle has a parachute"))
    if unread:
        text = f"PX4 does not give {', '.join(unread)}"
        warnings.append((text, "look for Return among the ground station's safety settings"))

    if dangers := [danger for each in failsafes if (danger := _danger(each, values))]:
        texts, remedies = zip(*dangers, strict=True)
        yield Finding(NAME, Verdict.FAIL, "; ".join(texts), "; ".join(dict.fromkeys(remedies)))
    elif warnings:
        texts, remedies = zip(*warnings, strict=True)
        yield Finding(NAME, Verdict.WARN, "; ".join(texts), "; ".join(remedies))
    else:
        yield Finding(NAME, Verdict.PASS, "none of them stops the motors or returns home without avoidance")


def _danger(failsafe: Failsafe, values: Parameters) -> tuple[str, str] | None:
    """Why it must not fly, and the remedy. A trigger that is off is no excuse: it can be turned on in flight."""
    name, value = failsafe.parameter, values.get(failsafe.parameter)
    if value is None:
        if STOPS_THE_MOTORS.isdisjoint(failsafe.actions.values()) or _not_in_this_build(failsafe, values):
            return None
        return f"PX4 does not give {name}, which may stop the motors", "check the link and the firmware's version"
    action = failsafe.actions.get(value)
    if action is not None and action not in STOPS_THE_MOTORS:
        return None
    meaning = "an action that this program does not know" if action is None else f"{action.value} stops the motors"
    safe = [f"{number:g} ({each.value})" for number, each in failsafe.actions.items() if each in (HOLD, LAND)]
    return f"{name} {value:g}: {meaning}", f"set {name} to {' or '.join(safe) or 0} from a ground station"


def _not_in_this_build(failsafe: Failsafe, values: Parameters) -> bool:
    """Builds of main differ. A failsafe new there is taken as missing once both its action and its trigger time out."""
    names = failsafe.parameter, failsafe.trigger
    return failsafe.releases == ONLY_MAIN and all(name in values and values[name] is None for name in names)


def _returns(failsafe: Failsafe, values: Parameters) -> bool:
    value, trigger = values.get(failsafe.parameter), values.get(failsafe.trigger)
    is_off = trigger is not None and trigger <= 0
    return value is not None and failsafe.actions.get(value) is RETURN and not is_off


def _fixed_returns(values: Parameters, release: Release) -> list[str]:
    names = [name for name, releases in ALWAYS_RETURN.items() if release in releases and (values.get(name) or 0) > 0]
    return [*names, "low remaining flight time (fixed on v1.14)"] if release is Release.V1_14 else names
