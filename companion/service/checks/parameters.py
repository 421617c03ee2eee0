"""PX4's parameters that flying under this service depends on, and the values that `--fix` gives them."""

from collections.abc import Callable, Iterator
from math import ceil
from typing import NamedTuple

from companion.config.vehicle import Limits
from companion.service.checks.evidence import Evidence, Finding, Verdict

OFFBOARD_TIMEOUT = "COM_OF_LOSS_T"
LEAST_TIMEOUT_S, MOST_TIMEOUT_S = 0.5, 1.0
LAND, HOLD = 4, 5
OVERRIDE_IN_OFFBOARD = 2  # bit 1
# Which value of each failsafe is Return. Whether that is wise depends on the site, so they are never changed.
RETURNS_AT = {"NAV_RCL_ACT": 2, "NAV_DLL_ACT": 2, "GF_ACTION": 3, "COM_LOW_BAT_ACT": 3}


class Judgement(NamedTuple):
    verdict: Verdict
    meaning: str
    better: float | None = None


def _loss_action(value: float, _: Limits) -> Judgement:
    if value in (LAND, HOLD):
        return Judgement(Verdict.PASS, f"PX4 {'holds' if value == HOLD else 'lands'} if the service dies")
    return Judgement(Verdict.FAIL, "PX4 neither holds nor lands if the service dies", HOLD)


def _loss_timeout(value: float, _: Limits) -> Judgement:
    if not value >= LEAST_TIMEOUT_S:
        return Judgement(Verdict.FAIL, "a short gap in the setpoints would start PX4's failsafe", LEAST_TIMEOUT_S)
    meaning = f"PX4 flies on for {value:g} s if the service dies"
    if value > MOST_TIMEOUT_S:
        return Judgement(Verdict.WARN, meaning, MOST_TIMEOUT_S)
    return Judgement(Verdict.PASS, meaning)


def _stick_override(value: float, _: Limits) -> Judgement:
    if int(value) & OVERRIDE_IN_OFFBOARD:
        return Judgement(Verdict.PASS, "moving a stick takes the vehicle")
    return Judgement(Verdict.FAIL, "the sticks do nothing in offboard mode", int(value) | OVERRIDE_IN_OFFBOARD)


def _at_least(key: str) -> Callable[[float, Limits], Judgement]:
    def judge(value: float, limits: Limits) -> Judgement:
        needed = getattr(limits, key)
        if value >= needed - 1e-4:  # PX4 keeps single precision
            return Judgement(Verdict.PASS, f"allows limits.{key}")
        return Judgement(Verdict.FAIL, f"PX4 cannot follow plans made for limits.{key} {needed:g}", ceil(needed))

    return judge


RULES = {
    "COM_OBL_RC_ACT": _loss_action,
    OFFBOARD_TIMEOUT: _loss_timeout,
    "COM_RC_OVERRIDE": _stick_override,
    "MPC_TILTMAX_AIR": _at_least("max_tilt_deg"),
    "MPC_XY_VEL_MAX": _at_least("max_speed_mps"),
}
PARAMETER_NAMES = (*RULES, *RETURNS_AT)


def check_parameters(evidence: Evidence) -> Iterator[Finding]:
    values = evidence.parameters
    if evidence.link_problem:
        return
    if not values:
        yield Finding("PX4 parameters", Verdict.FAIL, "not read yet", "wait a moment")
        return
    for name, rule in RULES.items():
        if (value := values.get(name)) is None:
            yield Finding(name, Verdict.FAIL, "PX4 does not give it", "check the link and the firmware's version")
            continue
        verdict, meaning, better = rule(value, evidence.config.limits)
        remedy = "" if better is None else f"set {name} to {better:g}, or run `companion check --fix`"
        yield Finding(name, verdict, f"{value:g}: {meaning}", remedy)
    if returning := [name for name, value in RETURNS_AT.items() if values.get(name) == value]:
        text = f"{', '.join(returning)}: PX4's Return flies without avoidance"
        yield Finding(
            "PX4 failsafes", Verdict.WARN, text, "choose Hold or Land, or put RTL_RETURN_ALT above everything"
        )
    elif unread := [name for name in RETURNS_AT if values.get(name) is None]:
        text = f"PX4 does not give {', '.join(unread)}"
        yield Finding("PX4 failsafes", Verdict.WARN, text, "look for Return among the ground station's safety settings")
    else:
        yield Finding("PX4 failsafes", Verdict.PASS, "none of them returns home without avoidance")


def better_parameters(evidence: Evidence) -> dict[str, float]:
    """The value to give each parameter that does not pass."""
    judged = {
        name: rule(value, evidence.config.limits)
        for name, rule in RULES.items()
        if (value := evidence.parameters.get(name)) is not None
    }
    return {name: judgement.better for name, judgement in judged.items() if judgement.better is not None}
