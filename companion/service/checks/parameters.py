"""PX4's parameters that flying under this service depends on, and the values that `--fix` gives them."""

from collections.abc import Iterator
from math import ceil, floor

from companion.config.schema import Config
from companion.flight.authority import takeoff
from companion.service.checks.evidence import Evidence, Finding, Verdict
from companion.service.checks.indoors import indoor_rules
from companion.service.checks.releases import BEFORE_MAIN, MARKER_NAMES, ONLY_MAIN, Release, release_of
from companion.service.checks.rules import Judge, Judgement, Rule
from companion.service.checks.wind import DRAG_FUSION

OFFBOARD_TIMEOUT = "COM_OF_LOSS_T"
LEAST_TIMEOUT_S, MOST_TIMEOUT_S = 0.5, 1.0
LAND, HOLD = 4, 5  # of COM_OBL_RC_ACT
HOLD_AFTER_TAKEOFF = 0
OVERRIDE_IN_AUTO, OVERRIDE_IN_OFFBOARD = 1, 2  # bits of COM_RC_OVERRIDE
USUAL_STICK_SPEED, MOST_STICK_SPEED = 1.0, 3.0  # stick travel a second; PX4's default, and a sharp flick
STICKS_DISABLED, ANY_STICKS = 4, 3  # of COM_RC_IN_MODE
ROUNDING = 1e-4  # PX4 keeps single precision


def _loss_action(value: float, _: Config) -> Judgement:
    if value in (LAND, HOLD):
        return Judgement(Verdict.PASS, f"PX4 {'holds' if value == HOLD else 'lands'} if the service dies")
    return Judgement(Verdict.FAIL, "PX4 neither holds nor lands if the service dies", HOLD)


def _loss_timeout(value: float, _: Config) -> Judgement:
    if not value >= LEAST_TIMEOUT_S:
        return Judgement(Verdict.FAIL, "a short gap in the setpoints would start PX4's failsafe", LEAST_TIMEOUT_S)
    meaning = f"PX4 flies on for {value:g} s if the service dies"
    if value > MOST_TIMEOUT_S:
        return Judgement(Verdict.WARN, meaning, MOST_TIMEOUT_S)
    return Judgement(Verdict.PASS, meaning)


def _stick_input(value: float, _: Config) -> Judgement:
    if value == STICKS_DISABLED:
        return Judgement(Verdict.FAIL, "PX4 ignores the sticks in every mode", ANY_STICKS)
    return Judgement(Verdict.PASS, "PX4 takes stick input")


def _override_bits(value: float, _: Config) -> Judgement:
    modes = {OVERRIDE_IN_OFFBOARD: "offboard mode", OVERRIDE_IN_AUTO: "Takeoff, Hold and Land"}
    if dead := [names for bit, names in modes.items() if not int(value) & bit]:
        better = int(value) | OVERRIDE_IN_AUTO | OVERRIDE_IN_OFFBOARD
        return Judgement(Verdict.FAIL, f"the sticks do nothing in {', '.join(dead)}", better)
    return Judgement(Verdict.PASS, "moving a stick takes the vehicle")


def _override_speed(value: float, _: Config) -> Judgement:
    if not value >= 0:
        meaning = "the sticks do nothing in offboard mode, Takeoff, Hold and Land"
        return Judgement(Verdict.FAIL, meaning, USUAL_STICK_SPEED)
    if value > MOST_STICK_SPEED:
        return Judgement(Verdict.WARN, "only a very fast stick movement takes the vehicle", USUAL_STICK_SPEED)
    return Judgement(Verdict.PASS, "moving a stick takes the vehicle")


def _after_takeoff(value: float, _: Config) -> Judgement:
    if value == HOLD_AFTER_TAKEOFF:
        return Judgement(Verdict.PASS, "PX4 holds after a take-off")
    meaning = "after a take-off PX4 may fly its stored mission, without avoidance"
    return Judgement(Verdict.FAIL, meaning, HOLD_AFTER_TAKEOFF)


def _least_takeoff(value: float, config: Config) -> Judgement:
    lowest_m = config.flight.min_height_m + takeoff.TOLERANCE_M  # the least that the service asks of PX4
    if value <= lowest_m + ROUNDING:
        return Judgement(Verdict.PASS, "PX4 takes off to the height that it is asked for")
    meaning = f"PX4 v1.14 raises every take-off to this height, and the service may ask for {lowest_m:g} m"
    return Judgement(Verdict.FAIL, meaning, floor((lowest_m + ROUNDING) * 10) / 10)


def _at_least(key: str) -> Judge:
    def judge(value: float, config: Config) -> Judgement:
        needed = getattr(config.limits, key)
        if value >= needed - ROUNDING:
            return Judgement(Verdict.PASS, f"allows limits.{key}")
        return Judgement(Verdict.FAIL, f"PX4 cannot follow plans made for limits.{key} {needed:g}", ceil(needed))

    return judge


RULES = (
    Rule("COM_TAKEOFF_ACT", _after_takeoff, BEFORE_MAIN),
    Rule("COM_TAKEOFF_ACT", _after_takeoff, ONLY_MAIN, required=False),  # main dropped it, and always holds
    Rule("MIS_TAKEOFF_ALT", _least_takeoff, frozenset({Release.V1_14})),  # later it is only a default
    Rule("COM_OBL_RC_ACT", _loss_action),
    Rule(OFFBOARD_TIMEOUT, _loss_timeout),
    Rule("COM_RC_IN_MODE", _stick_input),
    Rule("COM_RC_OVERRIDE", _override_bits, BEFORE_MAIN),
    Rule("MAN_OVERRIDE_SPD", _override_speed, ONLY_MAIN),
    Rule("MPC_TILTMAX_AIR", _at_least("max_tilt_deg")),
    Rule("MPC_XY_VEL_MAX", _at_least("max_speed_mps")),
)


def rules_of(release: Release | None) -> list[Rule]:
    return [rule for rule in RULES if release in rule.releases]


def _rules_for(evidence: Evidence) -> list[Rule]:
    has_rangefinder = bool(evidence.status and evidence.status.below)
    fuses_drag = bool(evidence.parameters.get(DRAG_FUSION))
    return rules_of(release_of(evidence.parameters)) + indoor_rules(evidence.config, has_rangefinder, fuses_drag)


def check_parameters(evidence: Evidence) -> Iterator[Finding]:
    values, release = evidence.parameters, release_of(evidence.parameters)
    if evidence.link_problem:
        return
    if not values:
        yield Finding("PX4 parameters", Verdict.FAIL, "not read yet", "wait a moment")
        return
    if release is None:
        silent = ", ".join(name for name in MARKER_NAMES if values.get(name) is None)
        text = f"they are of no release that this program knows: PX4 does not give {silent}"
        yield Finding("PX4 parameters", Verdict.FAIL, text, "check the link, and use PX4 v1.14 or later")
        return
    yield Finding("PX4 parameters", Verdict.PASS, f"judged as those of {release.value}")
    for name, judge, _, required in _rules_for(evidence):
        if (value := values.get(name)) is not None:
            verdict, meaning, better = judge(value, evidence.config)
            remedy = "" if better is None else f"set {name} to {better:g}, or run `companion check --fix`"
            yield Finding(name, verdict, f"{value:g}: {meaning}", remedy)
        elif required:
            yield Finding(name, Verdict.FAIL, "PX4 does not give it", "check the link and the firmware's version")


def better_parameters(evidence: Evidence) -> dict[str, float]:
    """The value to give each parameter that does not pass."""
    judged = {
        rule.parameter: rule.judge(value, evidence.config)
        for rule in _rules_for(evidence)
        if (value := evidence.parameters.get(rule.parameter)) is not None
    }
    return {name: judgement.better for name, judgement in judged.items() if judgement.better is not None}
