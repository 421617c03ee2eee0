"""The array code gives the same answers as plain loops."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from companion.planning.guard.constraints import Constraint, best
from companion.planning.guard.guard import COMFORT_M, FEW_PAIRS
from tests.planning.guard import plain
from tests.planning.guard.random_scenes import random_case

ROUNDING_M = 0.002  # the guard works in single precision
UNSHRUNK = settings(phases=[Phase.generate])  # a smaller seed gives no simpler a case
SEEDS = st.integers(0, 2**32)


def compare(scene, paths, stride, tally):
    verdict, margins = scene.judge(*paths, stride=stride), scene.margins
    keep_m = margins.clearance_m + plain.margin_at(margins, max(margins.cruise_mps, margins.recent_mps))
    reach_m = max(np.abs(path - path[0]).max() for path in paths)
    sight_m = np.hypot(keep_m, reach_m / len(scene.ahead_s) / 2) + COMFORT_M
    for index, path in enumerate(paths):
        expected = plain.judge(scene, path.tolist(), stride, sight_m)
        found_m = {each.name: verdict.shortfalls_m[index, each] for each in Constraint}
        assert found_m == pytest.approx(expected.shortfalls_m, abs=ROUNDING_M)
        # The root of a rounded square is least exact near zero.
        assert np.abs(verdict.still_m[index] - np.minimum(expected.still_m, sight_m)).max() < 5 * ROUNDING_M
        for kind, worst_m in expected.worst_m.items():
            if abs(worst_m) > ROUNDING_M:
                assert (kind in verdict.too_near and verdict.too_near[kind][index]) == (worst_m > 0)
                tally[kind, worst_m > 0] += worst_m > -np.inf
        if not 0 < max(expected.shortfalls_m.values()) < ROUNDING_M:
            assert verdict.passed[index] == (not any(expected.shortfalls_m.values()))
        tally.update((name, each_m > 0) for name, each_m in expected.shortfalls_m.items())
        tally["passed", bool(verdict.passed[index])] += 1
        tally["many points", len(scene.still) * verdict.still_m.size > FEW_PAIRS] += 1

    costs, usable = [abs(path[-1] - paths[0][-1]) for path in paths], np.ones(len(paths), bool)
    assert best(verdict.shortfalls_m, np.array(costs), usable) == plain.best(verdict.shortfalls_m, costs, usable)


@pytest.mark.parametrize("stride", [1, 2])
def test_the_guard_agrees_with_plain_loops_on_scenes_that_keep_and_break_every_constraint(stride):
    tally = Counter()

    @settings(UNSHRUNK, max_examples=60)
    @given(SEEDS)
    def check(seed):
        compare(*random_case(seed), stride, tally)

    check()
    for what in [*(each.name for each in Constraint), "obstacle", "peer", "mover", "passed", "many points"]:
        assert min(tally[what, True], tally[what, False]) >= 10, what


@UNSHRUNK
@given(SEEDS)
def test_the_ranking_agrees_with_plain_loops_where_many_paths_are_nearly_equal(seed):
    rng = np.random.default_rng(seed)
    shortfalls_m = rng.choice([0, 0.01, 0.03, 0.05, 0.5, 0.52, 1.5], (12, len(Constraint)))
    shortfalls_m *= rng.random(len(Constraint)) < 0.6
    costs, usable = rng.random(12), rng.permutation(12) < rng.integers(1, 13)
    tie_m = rng.choice([0.003, 0.03])
    assert best(shortfalls_m, costs, usable, tie_m) == plain.best(shortfalls_m, costs, usable, tie_m)
