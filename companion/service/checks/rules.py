"""How one of PX4's parameters is judged."""

from collections.abc import Callable
from typing import NamedTuple

from companion.config.schema import Config
from companion.service.checks.evidence import Verdict
from companion.service.checks.releases import ALL, Release


class Judgement(NamedTuple):
    verdict: Verdict
    meaning: str
    better: float | None = None


Judge = Callable[[float, Config], Judgement]


class Rule(NamedTuple):
    parameter: str
    judge: Judge
    releases: frozenset[Release] = ALL
    required: bool = True  # otherwise it is judged only if PX4 gives it
