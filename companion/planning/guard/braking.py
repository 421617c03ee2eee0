"""Where to stop when the flight core brakes, for a fault or a landing.

The soonest stop is not always the best. Slowing in a turn tightens it, and stopping short can leave the vehicle in the
way of a mover or a peer. So stops all along the trajectory that flies are ranked by the guard's constraints.

Without scans the vehicle cannot dodge once it has stopped. If every such stop lies in a mover's way, it may therefore
first move aside, through the space that it last saw to be free.
"""

import math

import numpy as np

from companion.perception.peers import Contact
from companion.perception.surroundings import Surroundings
from companion.planning.envelope import Envelope
from companion.planning.fence import Fence
from companion.planning.guard.constraints import best
from companion.planning.guard.fan import STRIDE, Fan, Horizon
from companion.planning.guard.guard import Guard, Hazards
from companion.planning.guard.ranking import least_bad
from companion.planning.guard.traffic import peer_discs
from companion.planning.manoeuvre import brake
from companion.planning.margins import Margins
from companion.planning.trajectory import Trajectory

FORESIGHT_S = 5.0
BLIND_FORESIGHT_S = 6.5  # a lidar that has fallen silent is restarted within some seconds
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
    aside_mps: float = 0.0,
) -> Trajectory:
    """`around` may be seconds old. All peers are kept clear of, since a braking vehicle dodges no more.

    It moves aside at up to `aside_mps`.
    """
    may_move_aside = aside_mps > 0 and bool(around.movers)
    stops = [flying]
    if (soonest := brake(flying, start_s, envelope)) is not flying:
        delays_s = np.arange(DELAY_STEP_S, flying.stop_s - start_s, DELAY_STEP_S).tolist()
        stops = [soonest, *(brake(flying, start_s, envelope, delay_s) for delay_s in delays_s), flying]
    elif not may_move_aside:
        return flying
    course = flying.onward(start_s)
    least_s = max(flying.rest_s - start_s, BLIND_FORESIGHT_S if may_move_aside else FORESIGHT_S)
    horizon = Horizon(envelope, aside_mps, 0.0, least_s)
    ahead_s = horizon.ahead_s if may_move_aside else np.linspace(0, least_s, SAMPLES)
    times_s = start_s + ahead_s
    peers = peer_discs(contacts, times_s, margins, [math.inf] * len(contacts)) if contacts else None
    hazards = Hazards.of(around, times_s, margins, peers, fence)._replace(escape_mps=0.0)
    paths = np.array([stop.places(times_s) for stop in stops])
    place = complex(paths[0, 0])
    reach_m = max(
        float(np.abs(paths - place).max()), max(aside_mps, abs(course.velocity)) * ahead_s[-1] * may_move_aside
    )
    guard = Guard(hazards, margins, place, ahead_s, reach_m)
    verdict = guard.judge(paths)
    shortfalls_m, rests_s = verdict.shortfalls_m, np.array([stop.rest_s - start_s for stop in stops])
    winner = best(shortfalls_m, rests_s, np.ones(len(stops), bool))
    if not (may_move_aside and verdict.dodges(winner) == "mover"):
        return stops[winner]
    fan = Fan(course, envelope, horizon, aside_mps, 0.0)
    # Where nothing is gained by it, a stop wins. Of the ways aside, the shortest does.
    costs = np.concatenate((rests_s, rests_s.max() + np.abs(fan.paths[:, -1] - place) + fan.holds_s))
    shortfalls_m = np.concatenate((shortfalls_m, guard.judge(fan.paths, STRIDE).shortfalls_m))
    return least_bad(stops, [fan], shortfalls_m, costs, lambda each: guard.judge(each.places(times_s)[None]))[0]
