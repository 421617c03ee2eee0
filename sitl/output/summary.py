"""summary.json: the verdict on a flight, and its figures."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

import numpy as np
from pydantic import BaseModel

from drivers.data.report import Event
from sitl.output.measures import Measures
from sitl.scenario import ErrorLevel, Scenario

Outcome = Literal["collided", "error", "too_close", "left_fence", "over_limits", "not_arrived", "arrived"]
WORST_FIRST = get_args(Outcome)
LIMIT_SLACK = 1.05  # force and jerk are differences of sampled rows


class Tolerance(NamedTuple):
    goal_m: float
    clearance_share: float


STEPPED = Tolerance(goal_m=0.5, clearance_share=0.9)
LIVE = Tolerance(goal_m=1.2, clearance_share=0.75)  # a real estimator errs, and real processes run late


def stepped_tolerance(scenario: Scenario) -> Tolerance:
    return LIVE if scenario.errors == "typical" else STEPPED


@dataclass
class PilotRecord:
    """What one vehicle's pilot said of itself, from time 0."""

    step_times_s: list[float] = field(default_factory=list)  # processor time of each tick that had a scan
    events: list[Event] = field(default_factory=list)
    sources: Counter[str] = field(default_factory=Counter)  # which part of the planner made each plan
    limited_by: Counter[str] = field(default_factory=Counter)
    last_word: str = ""  # its state at the end, and why it is not moving


class Spread(BaseModel):
    median: float
    p99: float
    worst: float

    @classmethod
    def in_ms(cls, times_s: Sequence[float]) -> "Spread | None":
        if not len(times_s):
            return None
        median, p99, worst = (1000 * np.percentile(times_s, [50, 99, 100])).round(3)
        return cls(median=median, p99=p99, worst=worst)


class VehicleSummary(BaseModel):
    id: int
    arrival_s: float | None  # when it first came to its goal; None unless it is there at the end
    slowdown: float | None  # arrival over the time of the shortest route at top speed
    path_m: float
    least_clearance_m: float | None
    clearance_share: float | None
    peak_force_n: float
    force_limit_n: float
    peak_jerk_mps3: float
    jerk_limit_mps3: float
    worst_tracking_error_m: float
    rms_tracking_error_m: float


class Summary(BaseModel):
    """Figures are the worst of any vehicle, but for the mean `slowdown`. None is "nothing to measure"."""

    format: Literal[1] = 1
    name: str
    planner: str
    errors: ErrorLevel = "none"  # those that the simulator added
    passed: bool
    outcome: Outcome
    reason: str
    problems: list[Outcome]  # every way in which it failed, the outcome first
    duration_s: float
    slowdown: float | None
    least_clearance_m: float | None
    clearance_share: float | None
    peak_force_n: float
    force_share: float
    peak_jerk_mps3: float
    jerk_share: float
    worst_tracking_error_m: float
    step_ms: Spread | None
    rule_share: float | None  # of the steps with somewhere to go, those on which the paper's rule flew
    plan_sources: dict[str, int]
    limited_by: dict[str, int]
    vehicles: list[VehicleSummary]
    events: list[dict[str, float | int | str]]

    def line(self) -> str:
        if not self.passed:
            return f"{self.name}: FAILED, {self.reason}"
        nearest = "" if self.least_clearance_m is None else f", least clearance {self.least_clearance_m:.2f} m"
        return (
            f"{self.name}: arrived in {self.duration_s:.1f} s{nearest}, "
            f"force {self.force_share:.0%} and jerk {self.jerk_share:.0%} of their limits"
        )


def summarise(
    scenario: Scenario,
    measures: Sequence[Measures],
    pilots: Mapping[int, PilotRecord],
    planner: str,
    tolerance: Tolerance | None = None,
    error: str = "",
) -> Summary:
    """A flight passes when every vehicle ends at its goal in time, clear throughout and within its limits."""
    tolerance = tolerance or stepped_tolerance(scenario)
    vehicles = [_vehicle_summary(scenario, each, tolerance) for each in measures]
    problems: list[tuple[Outcome, str]] = [("error", error)] if error else []
    if len(measures) < len(scenario.vehicles):
        problems.append(("error", "not every vehicle's flight was recorded"))
    for each, figures in zip(measures, vehicles, strict=True):
        last_word = pilots.get(figures.id, PilotRecord()).last_word
        for outcome, text in _problems(scenario, each, figures, tolerance, last_word):
            problems.append((outcome, f"vehicle {figures.id} {text}"))
    problems.sort(key=lambda problem: WORST_FIRST.index(problem[0]))
    outcome, reason = problems[0] if problems else ("arrived", "")

    sources = sum((record.sources for record in pilots.values()), Counter[str]())
    limits = sum((record.limited_by for record in pilots.values()), Counter[str]())
    moving_steps = sources.total() - sources["rest"]
    slowdowns = [each.slowdown for each in vehicles if each.slowdown is not None]
    all_arrived = all(each.arrival_s is not None for each in vehicles)
    events = sorted(
        ((event, id_) for id_, record in pilots.items() for event in record.events), key=lambda e: e[0].time_s
    )
    return Summary(
        name=scenario.name,
        planner=planner,
        errors=scenario.errors,
        passed=not problems,
        outcome=outcome,
        reason=reason,
        problems=list(dict.fromkeys(outcome for outcome, _ in problems)),
        duration_s=round(max((each.times_s[-1] for each in measures), default=0.0), 4),
        slowdown=_figure(np.mean(slowdowns)) if slowdowns and all_arrived else None,
        least_clearance_m=_figure(min((each.clearance_m.min() for each in measures), default=math.inf)),
        clearance_share=_figure(min((each.clearance_share.min() for each in measures), default=math.inf)),
        peak_force_n=max((each.peak_force_n for each in vehicles), default=0.0),
        force_share=round(max((each.peak_force_n / each.force_limit_n for each in vehicles), default=0.0), 4),
        peak_jerk_mps3=max((each.peak_jerk_mps3 for each in vehicles), default=0.0),
        jerk_share=round(max((each.peak_jerk_mps3 / each.jerk_limit_mps3 for each in vehicles), default=0.0), 4),
        worst_tracking_error_m=max((each.worst_tracking_error_m for each in vehicles), default=0.0),
        step_ms=Spread.in_ms([time_s for record in pilots.values() for time_s in record.step_times_s]),
        rule_share=_figure(sources["rule"] / moving_steps) if moving_steps else None,
        plan_sources=dict(sources.most_common()),
        limited_by=dict(limits.most_common()),
        vehicles=vehicles,
        events=[
            {"t_s": round(event.time_s, 2), "id": id_, "severity": event.severity.name.lower(), "text": event.text}
            for event, id_ in events
        ],
    )


def _problems(
    scenario: Scenario, measures: Measures, figures: VehicleSummary, tolerance: Tolerance, last_word: str
) -> Iterator[tuple[Outcome, str]]:
    times_s, vehicle = measures.times_s, measures.vehicle
    if not np.isfinite(measures.tracking_error_m + measures.force_n).all():
        yield "error", "has a position or a plan that is not finite"
    if (touching := measures.body_gap_m <= 0).any():
        yield "collided", f"collided at {times_s[touching.argmax()]:.1f} s"
    if measures.clearance_share[row := measures.clearance_share.argmin()] < tolerance.clearance_share:
        yield "too_close", f"kept only {measures.clearance_share[row]:.0%} of its clearance at {times_s[row]:.1f} s"
    if (outside := measures.outside_fence_m > 0).any():
        yield "left_fence", f"left the fence at {times_s[outside.argmax()]:.1f} s"
    for name, values, limit in (
        ("force", measures.force_n, figures.force_limit_n),
        ("jerk", measures.jerk_mps3, figures.jerk_limit_mps3),
    ):
        if values[row := values.argmax()] > LIMIT_SLACK * limit:
            yield "over_limits", f"planned {values[row] / limit:.0%} of its {name} limit at {times_s[row]:.1f} s"
    if figures.arrival_s is None:
        short_m = abs(measures.places_m[-1] - complex(*vehicle.goal))
        yield "not_arrived", f"ended {short_m:.1f} m from its goal" + (f" ({last_word})" if last_word else "")
    elif measures.off_goal_height_m > tolerance.goal_m:
        yield "not_arrived", f"ended {measures.off_goal_height_m:.1f} m from its goal's height"
    elif figures.arrival_s > scenario.time_limit_s:
        yield "not_arrived", f"arrived after the time limit of {scenario.time_limit_s:g} s"


def _vehicle_summary(scenario: Scenario, measures: Measures, tolerance: Tolerance) -> VehicleSummary:
    vehicle = measures.vehicle
    at_goal = np.abs(measures.places_m - complex(*vehicle.goal)) <= tolerance.goal_m
    arrival_s = measures.times_s[at_goal.argmax()] if at_goal[-1] else math.inf
    shortest_s = (_noted_route_m(scenario) or math.dist(vehicle.start, vehicle.goal)) / vehicle.limits.max_speed_mps
    return VehicleSummary(
        id=vehicle.id,
        arrival_s=_figure(arrival_s),
        slowdown=_figure(arrival_s / shortest_s) if shortest_s else None,
        path_m=round(np.abs(np.diff(measures.places_m)).sum(), 4),
        least_clearance_m=_figure(measures.clearance_m.min()),
        clearance_share=_figure(measures.clearance_share.min()),
        peak_force_n=round(measures.force_n.max(), 4),
        force_limit_n=round(measures.force_limit_n, 4),
        peak_jerk_mps3=round(measures.jerk_mps3.max(), 4),
        jerk_limit_mps3=vehicle.limits.max_jerk_mps3,
        worst_tracking_error_m=round(measures.tracking_error_m.max(), 4),
        rms_tracking_error_m=round(math.sqrt(np.mean(measures.tracking_error_m**2)), 4),
    )


def _noted_route_m(scenario: Scenario) -> float:
    """`notes.shortest_m`, or zero. Notes are free-form, so anything else there is no error."""
    try:
        route_m = float(scenario.notes["shortest_m"])
    except (KeyError, TypeError, ValueError):
        return 0.0
    return route_m if 0 < route_m < math.inf else 0.0


def _figure(value: float | np.floating) -> float | None:
    return round(float(value), 4) if math.isfinite(value) else None
