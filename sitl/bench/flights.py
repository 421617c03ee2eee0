"""Pass rate, clearance and slowdown of each planner on the generated worlds."""

import time
from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from statistics import median
from typing import Any, NamedTuple

import numpy as np

from sitl.generators.worlds import generate
from sitl.output.summary import Summary
from sitl.scenario import Scenario
from sitl.stepped.batch import run_all
from sitl.stepped.runner import fly

Row = dict[str, Any]


class Campaign(NamedTuple):
    """What all rows have in common."""

    worlds: int  # of each kind
    seed: int
    faults: bool
    turn_radius_m: float | None  # None: the aircraft's own


class Trial(NamedTuple):
    kind: str
    cap_mps: float
    planner: str
    number: int
    campaign: Campaign


class Result(NamedTuple):
    summary: Summary
    top_speed_mps: float
    processor_s: float


def compare_planners(
    kinds: Sequence[str],
    caps_mps: Sequence[float],
    planners: Sequence[str],
    campaign: Campaign,
    executor: Executor | None,
) -> list[Row]:
    """A row for each kind, speed cap and planner. All rows of a kind fly the same worlds."""
    groups = [(kind, cap_mps, planner) for kind in kinds for cap_mps in caps_mps for planner in planners]
    count = campaign.worlds
    trials = [Trial(*group, number, campaign) for group in groups for number in range(count)]
    results = run_all(_fly_trial, trials, executor, "Flights")
    return [_row(*group, results[index * count : (index + 1) * count]) for index, group in enumerate(groups)]


def _fly_trial(trial: Trial) -> Result:
    _, seed, faults, turn_radius_m = trial.campaign
    document = generate(trial.kind, seed, trial.number, faults=faults, max_speed_mps=trial.cap_mps)
    if turn_radius_m is not None:
        document["defaults"]["limits"]["min_turn_radius_m"] = turn_radius_m
    scenario, started_s = Scenario.model_validate(document), time.thread_time()
    if trial.planner == "orca":
        from sitl.bench.orca import fly_orca

        flight = fly_orca(scenario)
    else:
        flight = fly(scenario, "paper" if trial.planner == "paper" else "guarded")
    tables = [flight.truth.of(vehicle.id) for vehicle in scenario.vehicles]
    top_speed_mps = max(np.hypot(rows["ref_vn_mps"], rows["ref_ve_mps"]).max(initial=0) for rows in tables)
    return Result(flight.summary, float(top_speed_mps), time.thread_time() - started_s)


def _row(kind: str, cap_mps: float, planner: str, results: Sequence[Result]) -> Row:
    summaries = [each.summary for each in results]
    clear = [each for each in summaries if set(each.problems) <= {"over_limits"}]
    clearances_m = [each.least_clearance_m for each in summaries if each.least_clearance_m is not None]
    limits = sum((Counter(each.limited_by) for each in summaries), Counter[str]())
    return {
        "kind": kind,
        "cap_mps": cap_mps,
        "planner": planner,
        "flights": len(summaries),
        "passed": sum(each.passed for each in summaries),
        "arrived_clear": len(clear),
        "collisions": sum(each.outcome == "collided" for each in summaries),
        "least_clearance_m": min(clearances_m, default=None),
        "slowdown": _median([each.slowdown for each in clear]),
        "rule_share": _median([each.rule_share for each in summaries]),
        "times_real_time": round(
            sum(each.duration_s for each in summaries) / sum(each.processor_s for each in results), 1
        ),
        "top_speed_mps": _median([each.top_speed_mps for each in results]),
        "limited_by": dict(limits.most_common()),
        "failures": {each.name: each.reason for each in summaries if not each.passed},
    }


def _median(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(median(known), 3) if known else None
