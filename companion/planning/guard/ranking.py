"""Choosing among trajectories when none keeps every constraint."""

from collections.abc import Callable, Sequence

import numpy as np

from companion.perception.frames import Floats
from companion.planning.guard.constraints import TIE_M, Constraint, best, given_up
from companion.planning.guard.fan import Fan
from companion.planning.guard.guard import GuardVerdict
from companion.planning.trajectory import Trajectory

MOST_BUILDS = 8


def least_bad(
    ready: Sequence[Trajectory],
    fans: Sequence[Fan],
    shortfalls_m: Floats,
    costs: Floats,
    judge: Callable[[Trajectory], GuardVerdict],
    tie_m: float = TIE_M,
) -> tuple[Trajectory, Constraint | None]:
    """Also gives the most important constraint that it gives up.

    `shortfalls_m` and `costs` have a row for each of `ready`, and then for each path of `fans`. A winner from a fan is
    built, judged closely, and must then win again.
    """
    sources = [(fan, index) for fan in fans for index in range(len(fan.paths))]
    built, usable = dict(enumerate(ready)), np.isfinite(shortfalls_m[:, 0])
    for _ in range(MOST_BUILDS):
        if (winner := best(shortfalls_m, costs, usable, tie_m)) in built:
            break
        fan, index = sources[winner - len(ready)]
        if (trajectory := fan.build(index)) is None:
            usable[winner] = False
        else:
            built[winner], shortfalls_m[winner] = trajectory, judge(trajectory).shortfalls_m[0]
    usable[:], usable[list(built)] = False, True
    winner = best(shortfalls_m, costs, usable, tie_m)
    return built[winner], given_up(shortfalls_m[winner])
