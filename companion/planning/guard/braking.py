"""Where to stop when the flight core brakes, for a fault or a landing.

The soonest stop is not always the best. Slowing in a turn tightens it, and stopping short can leave the vehicle in the
way of a mover or a peer. So stops all along the trajectory that flies are ranked by the guard's constraints.

Without scans the vehicle cannot dodge once it has stopped. If every such stop lies in a mover's way, or where someone
would cross who steps out from behind a corner, it may therefore first move aside, through space that it saw to be free.
"""

import math

import numpy as np

from companion.perception.frames import Floats, Points, greatest, least
from companion.perception.peers import Contact
from companion.perception.surroundings import Surroundings
from companion.planning.envelope import Envelope
from companion.planning.fence import Fence
from companion.planning.guard.constraints import TIE_M, Constraint, best
from companion.planning.guard.crossings import crossing_risk_m, way_rad
from companion.planning.guard.fan import STRIDE, Fan, Horizon
from companion.planning.guard.guard import Guard, GuardVerdict, Hazards
from companion.planning.guard.ranking import least_bad
from companion.planning.guard.traffic import peer_discs
from companion.planning.manoeuvre import STOPS_APART_S, brake
from companion.planning.margins import Margins
from companion.planning.trajectory import Trajectory

FORESIGHT_S = 5.0
BLIND_FORESIGHT_S = 6.5  # a lidar that has fallen silent is restarted within some seconds
# After this, a person's present course is only the likeliest of many, and the exposure to them all decides. To keep
# clear of that one at any price would leave the vehicle waiting on the next likeliest.
PEOPLE_FORESEEN_S = 2.0
LONGEST_ASIDE_M = 4.5  # from the soonest stop
ASTRAY_M = 0.25  # how far a heading that is 3 degrees off leads astray on that way
OFF_CROSSING_M = 1.0  # a vehicle that may go anywhere can afford this much more room than one that keeps to its way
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
    stops = [flying]
    if (soonest := brake(flying, start_s, envelope)) is not flying:
        delays_s = np.arange(STOPS_APART_S, flying.stop_s - start_s, STOPS_APART_S).tolist()
        stops = [soonest, *(brake(flying, start_s, envelope, each_s) for each_s in delays_s), flying]
    fan, foreseen_s = None, math.inf
    ahead_s: Floats = np.linspace(0, max(flying.rest_s - start_s, FORESIGHT_S), SAMPLES)
    if aside_mps > 0 and len(around.movers) + len(around.hiding) > 0:
        horizon = Horizon(envelope, aside_mps, 0.0, max(flying.rest_s - start_s, BLIND_FORESIGHT_S))
        fan, ahead_s = Fan(flying.onward(start_s), envelope, horizon, aside_mps, 0.0), horizon.ahead_s
        foreseen_s = PEOPLE_FORESEEN_S
    elif soonest is flying:
        return flying

    times_s = start_s + ahead_s
    peers = peer_discs(contacts, times_s, margins, [math.inf] * len(contacts)) if contacts else None
    hazards = Hazards.of(around, times_s, margins, peers, fence, foreseen_s)._replace(escape_mps=0.0)
    paths = np.array([stop.places(times_s) for stop in stops])
    place = complex(paths[0, 0])
    reach_m = max(greatest(np.abs(each - place)) for each in (paths, fan.paths if fan else paths))
    guard = Guard(hazards, margins, place, ahead_s, reach_m)
    verdict, costs = guard.judge(paths), np.array([stop.rest_s - start_s for stop in stops])
    if fan is None:
        return stops[best(verdict.shortfalls_m, costs, np.ones(len(stops), bool))]

    aside = guard.judge(fan.paths, STRIDE)
    ways_m = np.abs(fan.paths[:, -1] - paths[0, -1])
    # Nothing corrects a wrong heading on the way. So it is short, and gives up no distance from a wall.
    room_m = min(margins.keep_m(aside_mps) + ASTRAY_M, least(verdict.still_m[0]) - TIE_M)
    aside.shortfalls_m[(ways_m > LONGEST_ASIDE_M) | (aside.still_m.min(axis=1) < room_m)] = np.inf
    # Where nothing is gained by moving aside, a stop wins. Of the ways aside, the shortest does.
    costs = np.concatenate((costs, greatest(costs) + ways_m + fan.holds_s))
    along_rad = way_rad(flying.onward(start_s).final_heading_rad, around.still_hits)

    def with_crossings(judged: GuardVerdict, ends: Points) -> GuardVerdict:
        """Someone who may step out then weighs against those who have been seen. A slight risk is not worth moving."""
        risks_m = crossing_risk_m(ends, along_rad, around.hiding, OFF_CROSSING_M)
        judged.shortfalls_m[:, Constraint.MARGIN] += np.maximum(risks_m - TIE_M, 0)
        return judged

    def closely(each: Trajectory) -> GuardVerdict:
        path = each.places(times_s)
        return with_crossings(guard.judge(path[None]), path[-1:])

    both = with_crossings(verdict, paths[:, -1]), with_crossings(aside, fan.paths[:, -1])
    return least_bad(stops, [fan], np.concatenate([each.shortfalls_m for each in both]), costs, closely)[0]
