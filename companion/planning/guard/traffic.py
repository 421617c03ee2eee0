"""Movers and peers as discs that move, each with the distances that the guard keeps from it."""

import cmath
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Floats, Points
from companion.perception.peers import Contact
from companion.perception.surroundings import Mover
from companion.planning.margins import Margins
from companion.planning.pursuit import capped
from drivers.data.report import PLAN_POINTS, PLAN_STEP_S

MOVER_DOUBT_MPS = 0.12  # a mover's margin grows this fast into the future, and faster while its speed is in doubt
VELOCITY_DOUBT_SHARE = 1 / 3
MOST_DOUBT_MPS = 0.45
HIDDEN_DOUBT_MPS = 0.3  # for each second that it has been out of sight
TURNING_S = 0.8  # among walls people turn sharply at doors and corners, and may come this much of their walk nearer
TURN_NOTICED_S = 0.3  # a turn shows in a track this late
TURNING_MPS2 = 0.6  # one who is seen to turn this fast is kept clear of on both the old course and the new
TURN_LASTS_S = 1.0
STANDING_S = 1.5  # about as long as a stop takes
PEER_DOUBT_MPS = 0.08
PEER_MARGIN_M = 0.15  # for the peer's own tracking error
ONE_DISC_M = 0.5  # a larger mover is covered by discs along its outline
OUTLINE_STEP_M = 0.5
OUTLINE_DISC_M = 0.1
BODY_PACES = (1.0, 0.65, 0.3)  # slower copies of a front fill the space behind it


class Discs(NamedTuple):
    """By disc and time. The distances are from a disc's centre to the vehicle's, and -inf where none is asked for."""

    centres: Points
    contact_m: Floats
    clearance_m: Floats
    doubt_m: Floats  # on top of the clearance and the vehicle's own margin


def mover_discs(movers: Sequence[Mover], ahead_s: Floats, margins: Margins, foreseen_s: float = math.inf) -> Discs:
    """`ahead_s` counts from the scan that the movers were seen in. A person among walls counts up to `foreseen_s`."""
    rows = []
    for mover in movers:
        centre, velocity = complex(*mover.position_m), complex(*mover.velocity_mps)
        doubt_m = HIDDEN_DOUBT_MPS * mover.unseen_s
        growth_mps = min(MOVER_DOUBT_MPS + VELOCITY_DOUBT_SHARE * mover.velocity_doubt_mps, MOST_DOUBT_MPS)
        walk_mps = max(abs(velocity), mover.pace_mps)
        turning_mps = walk_mps * mover.among_walls
        until_s = foreseen_s if mover.among_walls and mover.radius_m <= ONE_DISC_M else math.inf
        velocities = [velocity * pace for pace in (BODY_PACES if mover.is_front else (1.0,))]
        if mover.among_walls and abs(mover.acceleration) > TURNING_MPS2:
            velocities.append(capped(velocity + mover.acceleration * TURN_LASTS_S, walk_mps))
        if mover.spreading_mps:
            apart = cmath.rect(mover.spreading_mps, cmath.phase(mover.outline[-1] - mover.outline[0]))
            velocities += [velocity + apart, velocity - apart]
        points, radius_m = [0j], mover.radius_m
        if radius_m > ONE_DISC_M:
            count = math.ceil(3 * radius_m / OUTLINE_STEP_M) + 1
            picks = {round(step * (len(mover.outline) - 1) / (count - 1)) for step in range(count)}
            points, radius_m = mover.outline[sorted(picks)].tolist(), OUTLINE_DISC_M
        for each in velocities:
            rows += [(centre + point, each, radius_m, doubt_m, growth_mps, turning_mps, until_s) for point in points]
    centres, velocities, radii_m, doubts_m, growths_mps, turnings_mps, untils_s = (
        np.array(rows, complex).reshape(-1, 7).T[..., None]
    )
    radii_m = np.where(ahead_s <= untils_s.real, radii_m.real, -np.inf)
    moving = Discs(
        centres + velocities * ahead_s,
        margins.contact_m + radii_m,
        margins.clearance_m + radii_m,
        doubts_m.real
        + growths_mps.real * ahead_s
        + turnings_mps.real * np.minimum(ahead_s + TURN_NOTICED_S, TURNING_S),
    )
    # A mover may stop, or be a wall that only seems to move. So the body also stays off where it is now.
    contact_m = np.where(ahead_s - ahead_s[0] <= STANDING_S, moving.contact_m, -np.inf)
    standing = Discs(centres + 0 * ahead_s, contact_m, contact_m, np.zeros(contact_m.shape))
    return Discs._make(map(np.concatenate, zip(moving, standing, strict=True)))


def peer_discs(contacts: Sequence[Contact], times_s: Floats, margins: Margins, ours_for_s: Sequence[float]) -> Discs:
    """`ours_for_s` says for each peer how far ahead it is for us to keep clear. After that it gives way to us."""
    rows = [(each.time_s, each.peer.radius_m, separation_m(margins, each), each.doubt_m) for each in contacts]
    known_s, radii_m, apart_m, doubts_m = np.array(rows).T[..., None]
    # The paths lie end to end on one time line, so that one interpolation serves them all.
    paths = np.array([contact.path for contact in contacts])
    knots = np.arange(paths.size, dtype=float)
    steps = np.minimum(np.maximum((times_s - known_s) / PLAN_STEP_S, 0), PLAN_POINTS)
    centres = np.asarray(np.interp(steps + knots[:: PLAN_POINTS + 1, None], knots, paths.ravel()), complex)
    ahead_s = times_s - times_s[0]
    ours = ahead_s <= np.array(ours_for_s)[:, None]
    return Discs(
        centres,
        np.where(ours, np.minimum(margins.contact_m + radii_m, apart_m), -np.inf),
        np.where(ours, apart_m, -np.inf),
        doubts_m + PEER_MARGIN_M + PEER_DOUBT_MPS * ahead_s,
    )


def separation_m(margins: Margins, contact: Contact) -> float:
    """The distance to keep between two vehicles' centres: the larger clearance, and never less than the bodies."""
    return max(margins.clearance_m, contact.peer.clearance_m, margins.body_m + contact.peer.radius_m)
