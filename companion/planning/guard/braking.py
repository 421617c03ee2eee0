"""Where to stop when the flight core brakes, for a fault or a landing.

The soonest stop is not always the best. Slowing in a turn tightens it, and stopping short can leave the vehicle in the
way of a mover or a peer. So stops all along the trajectory that flies are ranked by the guard's constraints.
"""

import math

import numpy as np

from companion.perception.peers import Contact
from companion.perception.surroundings import Surroundings
from companion.planning.envelope import Envelope
from companion.planning.fence import Fence
from companion.planning.guard.constraints import best
from companion.planning.guard.guard import Guard, Hazards
from companion.planning.guard.traffic import peer_discs
from companion.planning.manoeuvre import brake
from companion.planning.margins import Margins
from companion.planning.trajectory import Trajectory

FORESIGHT_S = 5.0
DELAY_STEP_S = 0.5
SAMPLES = 51


def safest_stop(
    flying: Trajectory,
    start_s: float,
    envelope: Envelope,
    around: Surroundings,
    contacts: tuple[Contact, ...],
    fence: Fence,
    margins: Margins,
) -> Trajectory:
    """`around` may be seconds old. All peers are kept clear of, since a braking vehicle dodges no more."""
    if (soonest := brake(flying, start_s, envelope)) is flying:
        return flying
    delays_s = np.arange(DELAY_STEP_S, flying.stop_s - start_s, DELAY_STEP_S).tolist()
    stops = [soonest, *(brake(flying, start_s, envelope, delay_s) for delay_s in delays_s), flying]
    ahead_s = np.linspace(0, max(flying.rest_s - start_s, FORESIGHT_S), SAMPLES)
    times_s = start_s + ahead_s
    peers = peer_discs(contacts, times_s, margins, [math.inf] * len(contacts)) if contacts else None
    hazards = Hazards.of(around, times_s, margins, peers, fence)._replace(escape_mps=0.0)
    paths = np.array([stop.places(times_s) for stop in stops])
    place = complex(paths[0, 0])
    verdict = Guard(hazards, margins, place, ahead_s, float(np.abs(paths - place).max())).judge(paths)
    return stops[best(verdict.shortfalls_m, np.array([stop.rest_s for stop in stops]), np.ones(len(stops), bool))]
