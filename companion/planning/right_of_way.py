"""Who gives way to whom (Section III-A)."""

import cmath
import math

import numpy as np

from companion.perception.frames import Floats, Points
from companion.perception.peers import Contact, Peer

UNDER_WAY_MPS = 0.5
LANE_M = 7.0
HELD_UP_SHARE = 0.6  # a plan that covers less of the distance at cruise speed than this is held up
HELD_UP_AFTER_S = 3.0


def must_give_way(own_id: int, own_rank_speed_mps: float, peer: Peer) -> bool:
    """The faster vehicle goes round the slower, and of equals the lower id. All go round one that cannot manoeuvre."""
    if not peer.manoeuvres:
        return True
    own_cms, peer_cms = round(own_rank_speed_mps * 100), round(peer.rank_speed_mps * 100)
    return own_cms > peer_cms or (own_cms == peer_cms and own_id <= peer.vehicle_id)


def speed_to_drop_behind_mps(
    others: list[tuple[complex, complex]], place: complex, aim: complex, near_m: float
) -> float:
    """A speed that lets others, each a place and a velocity, draw ahead where they are abreast and cross our way.

    Matching their pace would herd the vehicle along with them.
    """
    cap_mps = math.inf
    for other, velocity in others:
        offset = other - place
        if abs(velocity) < UNDER_WAY_MPS or abs(offset) > near_m:
            continue
        beside, crossing_rad = offset / velocity * abs(velocity), cmath.phase((aim - place) / velocity)
        if beside.imag * crossing_rad > 0 and abs(crossing_rad) < math.pi / 2 and beside.real > -abs(beside.imag):
            cap_mps = min(cap_mps, abs(velocity) / 2)
    return cap_mps


def is_in_play(contact: Contact, now_s: float, place: complex, velocity: complex) -> bool:
    """Whether two vehicles are closing or close, so that right of way between them is worth reporting."""
    offset = contact.at(now_s) - place
    closing = ((velocity - complex(*contact.peer.velocity_mps)) * offset.conjugate()).real > UNDER_WAY_MPS * abs(offset)
    return closing or abs(offset) < 2 * contact.peer.clearance_m


class Lanes:
    """The ways ahead of held-up vehicles that have right of way over us. Leaving them is what ends a stand-off."""

    def __init__(self, contacts: list[Contact], now_s: float, widths_m: list[float]) -> None:
        rows = []
        for contact, width_m in zip(contacts, widths_m, strict=True):
            peer, place = contact.peer, contact.at(now_s)
            if peer.aim_m is None or not peer.manoeuvres or not contact.heard:
                continue
            ahead = complex(*peer.aim_m) - place
            covered_m = abs(contact.at(now_s + HELD_UP_AFTER_S) - place)
            wished_m = min(peer.rank_speed_mps * HELD_UP_AFTER_S, abs(ahead))
            if abs(ahead) > 0.5 and covered_m < HELD_UP_SHARE * wished_m:
                rows.append((place, abs(ahead) / ahead, min(abs(ahead), LANE_M), width_m))
        self._rows = rows

    def __bool__(self) -> bool:
        return bool(self._rows)

    def intrusion_m(self, places: Points) -> Floats:
        """How deep each place lies in the lanes."""
        starts, to_lane, lengths_m, widths_m = np.array(self._rows, complex).reshape(-1, 4).T
        local = (places[..., None] - starts) * to_lane
        apart_m = np.abs(local - np.minimum(np.maximum(local.real, 0), lengths_m.real))
        return np.asarray((np.maximum(widths_m.real - apart_m, 0) * (local.real > 0)).sum(axis=-1))
