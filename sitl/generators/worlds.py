"""Scenario documents from a kind, a seed and an index. One world never depends on how many others are made."""

from cmath import rect
from collections.abc import Callable
from functools import partial
from math import ceil, tau
from random import Random
from statistics import mean

import yaml

from sitl.generators import indoors, solo
from sitl.generators.aircraft import Document
from sitl.generators.corners import corners
from sitl.generators.forests import forests, wedges
from sitl.generators.layout import Layout
from sitl.generators.route import RouteMap, outline_of
from sitl.generators.swarm import swarm

SOLO_KINDS = {
    "field": solo.field,
    "traps": solo.traps,
    "clutter": solo.clutter,
    "crowd": solo.crowd,
    "buildings": indoors.buildings,
    "forests": forests,
    "corners": corners,
    "people": indoors.people,
}
KINDS = (*SOLO_KINDS, "swarm", "wedges")
TRIES = 200
FAULT_SPACING_S = 8.0


def generate(
    kind: str,
    seed: int,
    index: int,
    *,
    vehicles: int | None = None,
    faults: bool = False,
    max_speed_mps: float | None = None,
) -> Document:
    """A world in which every vehicle has a roomy route. Faults and top speed leave the world itself the same."""
    random = Random(f"{kind}/{seed}/{index}")
    fleet_kinds: dict[str, Callable[[Random, int], Layout]] = {
        "swarm": partial(swarm, vehicles=vehicles),
        "wedges": wedges,
    }
    draw = fleet_kinds.get(kind) or SOLO_KINDS[kind]
    for _ in range(TRIES):
        layout = draw(random, index)
        if (routes_m := _routes_m(layout)) is not None:
            break
    else:
        raise RuntimeError(f"no {kind} world with a route in {TRIES} tries")

    limits = layout.aircraft["limits"] | layout.limits | ({"max_speed_mps": max_speed_mps} if max_speed_mps else {})
    fleet: list[Document] = [
        {"id": number, "start": layout.pair(start), "goal": layout.pair(goal)}
        for number, (start, goal) in enumerate(layout.legs, start=1)
    ]
    for vehicle, share in zip(fleet, layout.speed_shares, strict=False):
        vehicle["limits"] = {"max_speed_mps": max(0.1, round(share * limits["max_speed_mps"], 2))}
    for vehicle in fleet[1:] if layout.follows else ():
        offset_m = [round(own - first, 2) for own, first in zip(vehicle["start"], fleet[0]["start"], strict=True)]
        vehicle["follow"] = {"vehicle": 1, "offset_m": offset_m}
    document: Document = {
        "format": 1,
        "name": f"{kind}-{seed}-{index:03d}",
        "seed": random.randrange(10**6),
        "altitude_m": 3,
        "time_limit_s": layout.time_limit_s,
        "notes": {"shortest_m": round(mean(routes_m), 1)},
        "defaults": layout.aircraft | {"limits": limits},
        "vehicles": fleet,
        "obstacles": layout.still + layout.movers,
    }
    if layout.limit_follows_speed:
        stretch = max(1.0, layout.aircraft["limits"]["max_speed_mps"] / limits["max_speed_mps"])
        document["time_limit_s"] = ceil(stretch * layout.time_limit_s)
    elif not layout.movers:  # movers are kept off starts and goals only until the layout's own limit
        document["time_limit_s"] = max(layout.time_limit_s, ceil(3 * max(routes_m) / limits["max_speed_mps"]))
    if not layout.indoors and (kind == "field" or random.random() < 0.5):
        document["wind"] = {"mean_mps": layout.pair(rect(2.0, random.uniform(0, tau))), "turbulence_mps": 0.3}
    if layout.lossy:
        document["link"] = {"loss": 0.3, "delay_s": 0.2}
    if faults:
        document["faults"] = _faults(random, len(fleet), mean(routes_m) / limits["max_speed_mps"])
    return document


def as_yaml(document: Document) -> str:
    return yaml.safe_dump(document, sort_keys=False, default_flow_style=None, width=120)


def _routes_m(layout: Layout) -> list[float] | None:
    """Each vehicle's shortest route, or None if one of them has no roomy route."""
    legs = [(complex(*layout.pair(start)), complex(*layout.pair(goal))) for start, goal in layout.legs]
    if not layout.still:
        return [abs(goal - start) for start, goal in legs]
    outline = [complex(*corner) for each in layout.still for corner in outline_of(each)]
    ends = [place for leg in legs for place in leg]
    map_of = partial(RouteMap, places_m=outline + ends, border_m=layout.clearance_m + 3)
    routes = map_of(layout.still)
    at_last = map_of(layout.still + layout.standing) if layout.standing else routes
    if not all(at_last.has_roomy_route(*leg, layout.clearance_m) for leg in legs):
        return None
    return [routes.shortest_m(*leg, layout.clearance_m) for leg in legs]


def _faults(random: Random, vehicles: int, flight_s: float) -> list[Document]:
    """One to three faults under way, each short enough to ride out without an operator."""
    longest_s = {"lidar_silent": 4.0, "planner_stall": 3.0} | ({"fleet_silent": 10.0} if vehicles > 1 else {})
    faults, at_s = [], random.uniform(2.0, max(2.0, 0.6 * flight_s))
    for _ in range(random.randint(1, 3)):
        kind = random.choice([*longest_s, "estimator_reset"])
        fault: Document = {"at_s": round(at_s, 2), "vehicle": random.randint(1, vehicles), "kind": kind}
        if kind == "estimator_reset":
            shift_m = rect(random.uniform(0.5, 3.0), random.uniform(0, tau))
            fault["shift_m"] = [round(shift_m.real, 2), round(shift_m.imag, 2)]
            fault["yaw_deg"] = random.choice((0, round(random.uniform(-30, 30))))
        else:
            fault["for_s"] = round(random.uniform(0.5, longest_s[kind]), 2)
        faults.append(fault)
        at_s += FAULT_SPACING_S + random.uniform(0, 3)
    return faults
