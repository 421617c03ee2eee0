"""How long the planner thinks, by beams and by peers. All of it is processor time, measured in this process."""

import time
from collections.abc import Callable, Sequence

import numpy as np

from companion.planning.heading_rule import Decision, Situation, decide
from companion.planning.heading_rule_plain import decide_plainly
from sitl.bench.flights import Row
from sitl.generators.aircraft import Document
from sitl.generators.worlds import generate
from sitl.output.summary import Spread
from sitl.scenario import Scenario
from sitl.stepped.runner import fly

SOLO_KINDS = ("traps", "clutter", "crowd")
SHUFFLED_SWARM = 2  # the index of the pattern whose density is the same for any number of vehicles
RULE_OBSTACLES = 8
RULE_REPEATS = 30


def steps_by_beams(beam_counts: Sequence[int], flight_s: float, seed: int) -> list[Row]:
    """The pilot's whole tick, over the first `flight_s` of one world of each of SOLO_KINDS."""
    worlds = [generate(kind, seed, 0) for kind in SOLO_KINDS]
    return [
        {"beams": beams} | _step_times([_with_beams(each, beams) for each in worlds], flight_s) for beams in beam_counts
    ]


def steps_by_peers(peer_counts: Sequence[int], flight_s: float, seed: int) -> list[Row]:
    """The whole tick of every vehicle in a swarm."""
    return [
        {"peers": peers} | _step_times([generate("swarm", seed, SHUFFLED_SWARM, vehicles=peers + 1)], flight_s)
        for peers in peer_counts
    ]


def rule_by_beams(beam_counts: Sequence[int]) -> list[Row]:
    """The heading rule alone beside its point-by-point transcription, with every beam a hit."""
    rows = []
    for beams in beam_counts:
        situation = _situation(beams)
        ours_s, plain_s = _median_s(decide, situation), _median_s(decide_plainly, situation)
        rows.append(
            {
                "beams": beams,
                "vectorised_ms": round(1000 * ours_s, 4),
                "point_by_point_ms": round(1000 * plain_s, 4),
                "ratio": round(plain_s / ours_s, 1),
            }
        )
    return rows


def _with_beams(document: Document, beams: int) -> Document:
    defaults = document["defaults"]
    return document | {"defaults": defaults | {"lidar": defaults["lidar"] | {"beams": beams}}}


def _step_times(documents: Sequence[Document], flight_s: float) -> Row:
    times_s = []
    for document in documents:
        flight = fly(Scenario.model_validate(document | {"time_limit_s": flight_s}), "guarded")
        if flight.error:
            raise RuntimeError(f"{document['name']}: {flight.error}")
        times_s += [time_s for record in flight.pilots.values() for time_s in record.step_times_s]
    spread = Spread.in_ms(times_s)
    return {"steps": len(times_s)} | {f"{name}_ms": value for name, value in spread or ()}


def _situation(beams: int) -> Situation:
    """Obstacles all round at different ranges, every other one moving, and a goal beyond them."""
    ids = np.arange(beams) * RULE_OBSTACLES // beams
    ranges_m = 4.0 + (3 * ids) % 5 + np.random.default_rng(0).normal(0, 0.02, beams)
    return Situation(
        position=0j,
        heading_rad=0.3,
        speed_mps=2.0,
        goal=30 + 5j,
        clearance_m=1.0,
        period_s=0.1,
        fast_share=0.3,
        points=ranges_m * np.exp(2j * np.pi * np.arange(beams) / beams),
        ids=ids,
        velocities=dict.fromkeys(range(0, RULE_OBSTACLES, 2), 0.5 - 0.5j),
        sides={},
    )


def _median_s(rule: Callable[[Situation], Decision], situation: Situation) -> float:
    times_s = []
    for _ in range(RULE_REPEATS):
        started_s = time.thread_time()
        rule(situation)
        times_s.append(time.thread_time() - started_s)
    return float(np.median(times_s))
