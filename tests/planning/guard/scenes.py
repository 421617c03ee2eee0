"""Small scenes for the guard. Places are complex: north + east * 1j.

Unless a test says otherwise, the vehicle's radius is 0.35 m, its clearance 1 m, and its margin at rest 0.1 m.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from companion.perception.peers import Contact, Peer
from companion.perception.surroundings import Mover
from companion.planning.fence import Fence
from companion.planning.guard.constraints import Constraint
from companion.planning.guard.guard import Guard, Hazards
from companion.planning.guard.traffic import mover_discs, peer_discs
from companion.planning.margins import Margins
from drivers.data.report import PLAN_POINTS, PLAN_STEP_S

MARGINS = Margins(body_m=0.35, clearance_m=1.0, configured_m=0.1, cruise_mps=2.0)
AHEAD_S = np.arange(51) * 0.1
RESTING = np.zeros(len(AHEAD_S), complex)


class Seen(NamedTuple):
    """Stands in for FreeSpace, with exact edges where that has cells."""

    holds: Callable


def everywhere(places):
    return abs(places) >= 0


class Scene(NamedTuple):
    still: Sequence = ()
    doubtful: Sequence = ()
    seen: Callable = everywhere
    movers: Sequence = ()
    peers: Sequence = ()
    ours_for_s: Sequence = ()  # by peer; empty means that we keep clear of all of them for ever
    fences: Sequence = ()
    keep_out: Sequence = ()
    outside_m: float = 0.0
    later_plan: bool = True  # whether one is to come, which could still get away from traffic
    margins: Margins = MARGINS
    ahead_s: np.ndarray = AHEAD_S
    now_s: float = 0.0

    def judge(self, *paths, stride=1):
        paths, margins = np.array(paths, complex), self.margins
        ours_for_s = self.ours_for_s or [math.inf] * len(self.peers)
        hazards = Hazards(
            still=np.array(self.still, complex),
            doubtful=np.array(self.doubtful, complex),
            free=Seen(self.seen),
            movers=mover_discs(self.movers, self.ahead_s, margins) if self.movers else None,
            peers=peer_discs(self.peers, self.now_s + self.ahead_s, margins, ours_for_s) if self.peers else None,
            fence=Fence(self.fences, self.keep_out),
            outside_m=self.outside_m,
            people=tuple(each for each in self.movers if each.among_walls),
        )
        if not self.later_plan:
            hazards = hazards._replace(escape_mps=0.0)
        place = complex(paths[0, 0])
        guard = Guard(hazards, margins, place, self.ahead_s, float(np.abs(paths - place).max()))
        return guard.judge(paths[:, ::stride], stride)

    def broken(self, path, stride=1):
        """The names of the constraints that one path breaks."""
        shortfalls_m = self.judge(path, stride=stride).shortfalls_m[0]
        return {each.name for each in Constraint if shortfalls_m[each] > 0}


def straight(velocity, for_s=math.inf):
    return complex(velocity) * np.minimum(AHEAD_S, for_s)


def box(south, north, west, east):
    return [(south, west), (north, west), (north, east), (south, east)]


def mover(place, velocity=0j, radius_m=0.25, outline=(0,), unseen_s=0.0, doubt_mps=0.0, **flags):
    position_m, velocity_mps = (place.real, place.imag), (velocity.real, velocity.imag)
    return Mover(1, position_m, velocity_mps, radius_m, np.array(outline, complex), unseen_s, doubt_mps, **flags)


def peer(place, velocity=0j, radius_m=0.35, clearance_m=1.0, doubt_m=0.0, time_s=0.0, turn_rad=0.0):
    """`turn_rad` bends its plan by so much at each step."""
    path = [complex(place)]
    for step in range(PLAN_POINTS):
        path.append(path[-1] + velocity * PLAN_STEP_S * complex(np.exp(1j * turn_rad * step)))
    report = Peer(
        2, time_s, (place.real, place.imag), -3.0, (velocity.real, velocity.imag), 2.0, clearance_m, radius_m, True
    )
    return Contact(report, time_s, tuple(path), doubt_m, heard=True)
