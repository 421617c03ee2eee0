"""The guard and its ranking once more, as loops over paths, times and obstacles.

Nothing is left out for being far away, and nothing is in single precision. The constants are the guard's own, so that
this checks the arithmetic; the other tests in this folder check their values.
"""

import cmath
import math
from itertools import pairwise
from typing import NamedTuple

from companion.planning import margins as budget
from companion.planning.guard import constraints, guard, traffic, turns


class Lack(NamedTuple):
    """The metres that are lacking from one thing at one time. Negative is room to spare."""

    kind: str
    contact_m: float
    clearance_m: float
    margin_m: float


class Own(NamedTuple):
    """What the top speed of a path adds to the distances that it keeps."""

    margin_m: float
    half_step_m: float


class Verdict(NamedTuple):
    shortfalls_m: dict  # by the constraint's name
    still_m: list  # by time
    worst_m: dict  # by kind of thing: the most that is ever lacking from its margin


def judge(scene, path, stride, sight_m):
    """`path` has a place for each of the scene's times, of which every `stride`th is looked at. A wall beyond `sight_m`
    closes no escape."""
    margins, path, ahead_s = scene.margins, path[::stride], scene.ahead_s[::stride].tolist()
    speed_mps = max(abs(b - a) for a, b in pairwise(path)) / ahead_s[1]
    own = Own(margin_at(margins, speed_mps), half_step_m=speed_mps * scene.ahead_s[1] / 2)
    lacking_m = {name: [] for name in ("CONTACT", "CLEARANCE", "GEOFENCE", "FENCE_MARGIN")}
    still_m, margins_m = [], {kind: [] for kind in ("obstacle", "peer", "mover")}
    lost_m = []
    peer_half_steps_m = [longest_step_m(scene, contact) / 2 for contact in scene.peers]
    for place, time_s in zip(path, ahead_s, strict=True):
        still_m.append(min((abs(point - place) for point in scene.still), default=math.inf))
        lacks = [from_still(margins, own, still_m[-1])]
        lost_m.append(lost_to_walls_m(scene, still_m[-1], sight_m, time_s))
        for mover in scene.movers:
            lacks += from_mover(scene, own._replace(margin_m=own.margin_m + lost_m[-1]), mover, place, time_s)
        for contact, half_step_m, ours_for_s in zip(scene.peers, peer_half_steps_m, scene.ours_for_s, strict=True):
            if time_s <= ours_for_s:
                lacks.append(from_peer(scene, own, contact, half_step_m, place, time_s))
        for kind, by_time_m in margins_m.items():
            by_time_m.append(max((lack.margin_m for lack in lacks if lack.kind == kind), default=-math.inf))
        lacking_m["CONTACT"].append(max(lack.contact_m for lack in lacks))
        lacking_m["CLEARANCE"].append(max(lack.clearance_m for lack in lacks))
        inside_m = depth_m(scene.fences, scene.keep_out, place)
        lacking_m["GEOFENCE"].append(-inside_m - scene.outside_m)
        lacking_m["FENCE_MARGIN"].append(margins.clearance_m + own.margin_m - max(inside_m, 0))
    shortfalls_m = {name: shortfall_m(each) for name, each in lacking_m.items()}
    shortfalls_m["SEEN"] = flown_unseen_m(scene, own, path)
    shortfalls_m["MARGIN"] = max(
        shortfall_m(margins_m["obstacle"]),
        lasting_shortfall_m(margins_m["peer"]),
        lasting_shortfall_m(margins_m["mover"]),
    )
    if max(margins_m["mover"]) > 0 or not scene.later_plan:
        samples = list(zip(path, ahead_s, lost_m, strict=True))[:: guard.STRIDE // stride]
        exposure = sum(exposure_to(scene, mover, samples) for mover in scene.movers if mover.among_walls)
        shortfalls_m["MARGIN"] += guard.EXPOSED_M * max(exposure - guard.SLIGHT_EXPOSURE, 0)
    return Verdict(shortfalls_m, still_m, {kind: max(by_time_m) for kind, by_time_m in margins_m.items()})


def exposure_to(scene, mover, samples):
    start, velocity = complex(*mover.position_m), complex(*mover.velocity_mps)
    pace_mps = max(abs(velocity), mover.pace_mps)
    here, total, all_odds = samples[0][0], 0.0, 0.0
    walls = {cell_of(point - here) for point in scene.still}
    for turn_rad, turn_odds in zip(turns.TURNS_RAD.tolist(), turns.TURN_ODDS.tolist(), strict=True):
        turned = cmath.rect(pace_mps, cmath.phase(velocity) + turn_rad)
        for after_s in turns.TURNS_AFTER_S.tolist():
            nearest, odds = 0.0, turn_odds
            for place, time_s, lost_m in samples:
                person = start + velocity * min(time_s, after_s) + turned * max(time_s - after_s, 0)
                gap_m = abs(person - place) - scene.margins.body_m - min(mover.radius_m, turns.PERSON_M)
                if (escape_m := won_back_m(scene, time_s)) < turns.NEAR_M:
                    nearness = max(1 - (gap_m + escape_m - lost_m) / turns.NEAR_M, 0)
                    nearest = max(nearest, nearness**2 / math.exp(time_s / turns.FADES_S))
                    if time_s < turns.WALLED_WITHIN_S and cell_of(person - here) in walls:
                        odds = turn_odds * turns.WALLED_ODDS
            total, all_odds = total + odds * nearest, all_odds + odds
    return total / all_odds


def cell_of(offset):
    return math.floor(offset.real / turns.WALL_CELL_M), math.floor(offset.imag / turns.WALL_CELL_M)


def won_back_m(scene, time_s):
    return (
        guard.ESCAPE_MPS * (time_s - guard.ESCAPE_AFTER_S) if scene.later_plan and time_s > guard.ESCAPE_AFTER_S else 0
    )


def lost_to_walls_m(scene, still_m, sight_m, time_s):
    if still_m >= sight_m or not any(mover.among_walls for mover in scene.movers):
        return 0
    room = max(still_m - scene.margins.clearance_m, 0) / (sight_m - scene.margins.clearance_m)
    return (1 - room) * won_back_m(scene, time_s)


def shortfall_m(lacking_m):
    return (sum(each**6 for each in lacking_m if each > 0) / len(lacking_m)) ** (1 / 6)


def lasting_shortfall_m(lacking_m):
    return 2 * math.sqrt(sum(each**2 for each in lacking_m if each > 0) / len(lacking_m))


def margin_at(margins, speed_mps):
    slower_share = min(max((margins.recent_mps - speed_mps) / margins.cruise_mps, 0), 1)
    tracking_m = margins.tracking_m * ((1 - slower_share) + slower_share * budget.SLOW_ERROR_SHARE)
    return margins.configured_m + tracking_m + margins.estimate_m + budget.LATENCY_S * speed_mps


def touching_m(margins):
    return min(margins.body_m + margins.tracking_m, margins.clearance_m)


def from_still(margins, own, apart_m):
    # A point that is passed half way between two samples is this far from both.
    contact_m = math.sqrt(touching_m(margins) ** 2 + own.half_step_m**2) - apart_m
    clearance_m = math.sqrt(margins.clearance_m**2 + own.half_step_m**2) - apart_m
    return Lack("obstacle", contact_m, clearance_m, max(margins.clearance_m + own.margin_m - apart_m, clearance_m))


def passing_m(apart_m, half_steps_m):
    """How near two things may come between samples, if they are this far apart at one."""
    return math.sqrt(apart_m**2 - half_steps_m**2) if apart_m > half_steps_m else 0.0


def from_mover(scene, own, mover, place, time_s):
    margins, velocity = scene.margins, complex(*mover.velocity_mps)
    growth_mps = traffic.MOVER_DOUBT_MPS + traffic.VELOCITY_DOUBT_SHARE * mover.velocity_doubt_mps
    doubt_m = traffic.HIDDEN_DOUBT_MPS * mover.unseen_s + min(growth_mps, traffic.MOST_DOUBT_MPS) * time_s
    if mover.among_walls:
        doubt_m += abs(velocity) * min(time_s + traffic.TURN_NOTICED_S, traffic.TURNING_S)
    lacks = []
    for offset, radius_m in discs_of(mover):
        start = complex(*mover.position_m) + offset
        for pace in traffic.BODY_PACES if mover.is_front else [1]:
            half_steps_m = own.half_step_m + abs(velocity) * pace * scene.ahead_s[1] / 2
            gap_m = passing_m(abs(start + velocity * pace * time_s - place), half_steps_m) - radius_m
            contact_m, clearance_m = touching_m(margins) - gap_m, margins.clearance_m - gap_m
            lacks.append(discounted(scene, "mover", contact_m, clearance_m, own.margin_m + doubt_m, time_s))
        if time_s <= traffic.STANDING_S:  # it may stop where it is
            contact_m = touching_m(margins) + radius_m - passing_m(abs(start - place), own.half_step_m)
            lacks.append(discounted(scene, "mover", contact_m, contact_m, own.margin_m, time_s))
    return lacks


def discs_of(mover):
    if mover.radius_m <= traffic.ONE_DISC_M:
        return [(0, mover.radius_m)]
    # The side of a round thing that faces the lidar is about three radii long.
    gaps = math.ceil(3 * mover.radius_m / traffic.OUTLINE_STEP_M)
    last = len(mover.outline) - 1
    return [(complex(mover.outline[round(gap * last / gaps)]), traffic.OUTLINE_DISC_M) for gap in range(gaps + 1)]


def longest_step_m(scene, contact):
    return max(abs(b - a) for a, b in pairwise(contact.at(scene.now_s + time_s) for time_s in scene.ahead_s.tolist()))


def from_peer(scene, own, contact, half_step_m, place, time_s):
    margins = scene.margins
    apart_m = passing_m(abs(contact.at(scene.now_s + time_s) - place), own.half_step_m + half_step_m)
    separation_m = max(margins.clearance_m, contact.peer.clearance_m, margins.body_m + contact.peer.radius_m)
    contact_m = min(touching_m(margins) + contact.peer.radius_m, separation_m)
    doubt_m = contact.doubt_m + traffic.PEER_MARGIN_M + traffic.PEER_DOUBT_MPS * time_s
    return discounted(scene, "peer", contact_m - apart_m, separation_m - apart_m, own.margin_m + doubt_m, time_s)


def discounted(scene, kind, contact_m, clearance_m, on_top_m, time_s):
    """What moves counts for less far ahead."""
    escape_m = won_back_m(scene, time_s)
    margin_m = (clearance_m + on_top_m - escape_m) / math.exp(time_s / guard.URGENCY_S)
    return Lack(kind, contact_m - escape_m, clearance_m - escape_m, margin_m)


def flown_unseen_m(scene, own, path):
    flown_m, has_left = 0.0, False
    for before, place in pairwise(path):
        has_left = has_left or not is_step_seen(scene, own, path[0], before, place)
        if has_left:
            flown_m += abs(place - before)
    return flown_m


def is_step_seen(scene, own, start, before, place):
    body_m, from_start_m = scene.margins.body_m, abs(place - start)
    if place == before or from_start_m < guard.RESTING_M:
        return True
    if any(abs(point - place) <= math.hypot(body_m + own.margin_m, own.half_step_m) for point in scene.doubtful):
        return False
    heading_rad = cmath.phase(place - before)
    parts = [place + cmath.rect(body_m, heading_rad)]
    if from_start_m >= body_m:
        parts.append(place)
    if from_start_m >= guard.SIDES_FROM_RADII * body_m:
        parts += [place + cmath.rect(body_m, heading_rad + side * math.pi / 2) for side in (-1, 1)]
    return all(scene.seen(part) for part in parts)


def depth_m(fences, keep_out, place):
    """How far a place is on the allowed side of every outline."""
    depths_m = [inside_m(each, place) for each in fences] + [-inside_m(each, place) for each in keep_out]
    return min(depths_m, default=math.inf)


def inside_m(corners, place):
    """Seen from inside, the edges go once round. The guard counts crossings instead."""
    nearest_m, round_rad = math.inf, 0.0
    for a, b in pairwise(complex(*corner) - place for corner in [*corners, corners[0]]):
        side = b - a
        share = -(a.real * side.real + a.imag * side.imag) / abs(side) ** 2
        nearest_m = min(nearest_m, abs(a + side * min(max(share, 0), 1)))
        round_rad += cmath.phase(b * a.conjugate())
    return nearest_m if abs(round_rad) > math.pi else -nearest_m


def best(shortfalls_m, costs, usable, tie_m=constraints.TIE_M):
    left = [index for index, flag in enumerate(usable) if flag]
    for constraint in range(len(shortfalls_m[0])):
        bands = {index: math.ceil(shortfalls_m[index][constraint] / tie_m) for index in left}
        left = [index for index in left if bands[index] == min(bands.values())]
    return min(left, key=lambda index: costs[index])
