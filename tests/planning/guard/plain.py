"""The guard and its ranking once more, as loops over paths, times and obstacles.

Nothing is left out for being far away, and nothing is in single precision. The constants are the guard's own, so that
this checks the arithmetic; the other tests in this folder check their values.
"""

import cmath
import math
from itertools import pairwise
from typing import NamedTuple

from companion.planning import margins as budget
from companion.planning.guard import constraints, guard, traffic


class Lack(NamedTuple):
    """The metres that are lacking from one thing at one time. Negative is room to spare."""

    kind: str
    contact_m: float
    clearance_m: float
    margin_m: float


class Verdict(NamedTuple):
    shortfalls_m: dict  # by the constraint's name
    still_m: list  # by time
    worst_m: dict  # by kind of thing: the most that is ever lacking from its margin


def judge(scene, path, ahead_s):
    margins = scene.margins
    longest_step_m = max(abs(b - a) for a, b in pairwise(path))
    margin_m = margin_at(margins, longest_step_m / (ahead_s[1] - ahead_s[0]))
    lacking_m = {name: [] for name in ("CONTACT", "CLEARANCE", "GEOFENCE", "MARGIN", "FENCE_MARGIN")}
    still_m, worst_m = [], dict.fromkeys(("obstacle", "peer", "mover"), -math.inf)
    for place, time_s in zip(path, ahead_s, strict=True):
        still_m.append(min((abs(point - place) for point in scene.still), default=math.inf))
        lacks = [from_still(margins, still_m[-1], longest_step_m, margin_m)]
        for mover in scene.movers:
            lacks += from_mover(margins, mover, place, time_s, margin_m)
        for contact, ours_for_s in zip(scene.peers, scene.ours_for_s, strict=True):
            if time_s <= ours_for_s:
                lacks.append(from_peer(margins, contact, place, scene.now_s, time_s, margin_m))
        for lack in lacks:
            worst_m[lack.kind] = max(worst_m[lack.kind], lack.margin_m)
        lacking_m["CONTACT"].append(max(lack.contact_m for lack in lacks))
        lacking_m["CLEARANCE"].append(max(lack.clearance_m for lack in lacks))
        lacking_m["MARGIN"].append(max(lack.margin_m for lack in lacks))
        inside_m = depth_m(scene.fences, scene.keep_out, place)
        lacking_m["GEOFENCE"].append(-inside_m - scene.outside_m)
        lacking_m["FENCE_MARGIN"].append(margins.clearance_m + margin_m - max(inside_m, 0))
    shortfalls_m = {name: shortfall_m(each) for name, each in lacking_m.items()}
    return Verdict(shortfalls_m | {"SEEN": flown_unseen_m(scene, path, margin_m)}, still_m, worst_m)


def shortfall_m(lacking_m):
    return (sum(each**6 for each in lacking_m if each > 0) / len(lacking_m)) ** (1 / 6)


def margin_at(margins, speed_mps):
    slower_share = min(max((margins.recent_mps - speed_mps) / margins.cruise_mps, 0), 1)
    tracking_m = margins.tracking_m * ((1 - slower_share) + slower_share * budget.SLOW_ERROR_SHARE)
    return margins.configured_m + tracking_m + margins.estimate_m + budget.LATENCY_S * speed_mps


def touching_m(margins):
    return min(margins.body_m + margins.tracking_m, margins.clearance_m)


def from_still(margins, apart_m, step_m, margin_m):
    # A point that is touched half way between two samples is this far from both.
    contact_m = math.sqrt(touching_m(margins) ** 2 + (step_m / 2) ** 2) - apart_m
    clearance_m = margins.clearance_m - apart_m
    return Lack("obstacle", contact_m, clearance_m, max(clearance_m + margin_m, contact_m))


def from_mover(margins, mover, place, time_s, margin_m):
    growth_mps = traffic.MOVER_DOUBT_MPS + traffic.VELOCITY_DOUBT_SHARE * mover.velocity_doubt_mps
    doubt_m = traffic.HIDDEN_DOUBT_MPS * mover.unseen_s + min(growth_mps, traffic.MOST_DOUBT_MPS) * time_s
    lacks = []
    for offset, radius_m in discs_of(mover):
        for pace in traffic.BODY_PACES if mover.is_front else [1]:
            centre = complex(*mover.position_m) + offset + complex(*mover.velocity_mps) * pace * time_s
            gap_m = abs(centre - place) - radius_m
            contact_m, clearance_m = touching_m(margins) - gap_m, margins.clearance_m - gap_m
            lacks.append(discounted("mover", contact_m, clearance_m, margin_m + doubt_m, time_s))
    return lacks


def discs_of(mover):
    if mover.radius_m <= traffic.ONE_DISC_M:
        return [(0, mover.radius_m)]
    # The side of a round thing that faces the lidar is about three radii long.
    gaps = math.ceil(3 * mover.radius_m / traffic.OUTLINE_STEP_M)
    last = len(mover.outline) - 1
    return [(complex(mover.outline[round(gap * last / gaps)]), traffic.OUTLINE_DISC_M) for gap in range(gaps + 1)]


def from_peer(margins, contact, place, now_s, time_s, margin_m):
    apart_m = abs(contact.at(now_s + time_s) - place)
    separation_m = max(margins.clearance_m, contact.peer.clearance_m, margins.body_m + contact.peer.radius_m)
    contact_m = min(touching_m(margins) + contact.peer.radius_m, separation_m)
    doubt_m = contact.doubt_m + traffic.PEER_MARGIN_M + traffic.PEER_DOUBT_MPS * time_s
    return discounted("peer", contact_m - apart_m, separation_m - apart_m, margin_m + doubt_m, time_s)


def discounted(kind, contact_m, clearance_m, on_top_m, time_s):
    """What moves counts for less far ahead."""
    won_back_m = guard.ESCAPE_MPS * (time_s - guard.ESCAPE_AFTER_S) if time_s > guard.ESCAPE_AFTER_S else 0
    margin_m = (clearance_m + on_top_m) / math.exp(time_s / guard.URGENCY_S)
    return Lack(kind, contact_m - won_back_m, clearance_m - won_back_m, margin_m)


def flown_unseen_m(scene, path, margin_m):
    flown_m, has_left = 0.0, False
    for before, place in pairwise(path):
        has_left = has_left or not is_step_seen(scene, path[0], before, place, margin_m)
        if has_left:
            flown_m += abs(place - before)
    return flown_m


def is_step_seen(scene, start, before, place, margin_m):
    body_m, from_start_m = scene.margins.body_m, abs(place - start)
    if place == before or from_start_m < guard.RESTING_M:
        return True
    if any(abs(point - place) <= body_m + margin_m + abs(place - before) / 2 for point in scene.doubtful):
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


def best(shortfalls_m, costs, usable):
    left = [index for index, flag in enumerate(usable) if flag]
    for constraint in range(len(shortfalls_m[0])):
        keeping = [index for index in left if shortfalls_m[index][constraint] == 0]
        least_m = min(shortfalls_m[index][constraint] for index in left)
        left = keeping or [index for index in left if shortfalls_m[index][constraint] <= least_m + constraints.TIE_M]
    return min(left, key=lambda index: costs[index])
