"""Random scenes and paths, sized so that each constraint is often kept and often broken."""

import math

import numpy as np

from companion.planning.margins import Margins
from tests.planning.guard.scenes import Scene, mover, peer

PATHS = 8
SAMPLES = 25


def random_case(seed):
    """A scene, and paths that begin at one place in it."""
    rng = np.random.default_rng(seed)
    place = complex(*rng.uniform(-500, 500, 2))
    ahead_s, now_s = np.arange(SAMPLES) * rng.uniform(0.08, 0.2), rng.uniform(0, 1000)

    def some(most):
        return range(rng.integers(1, most + 1) if rng.random() < 0.4 else 0)

    peers = [_peer(rng, place, now_s) for _ in some(3)]
    scene = Scene(
        still=_still(rng, place),
        doubtful=[place + _offset(rng, 0.5, 5) for _ in some(6)],
        seen=_view(rng, place),
        movers=[_mover(rng, place) for _ in some(2)],
        peers=peers,
        ours_for_s=[rng.choice([math.inf, rng.uniform(0.3, 3)]) for _ in peers],
        fences=[polygon(rng, place + _offset(rng, 0, 4), rng.choice([6, 12, 40])) for _ in some(2)],
        keep_out=[polygon(rng, place + _offset(rng, 1, 9), 3) for _ in some(2)],
        outside_m=rng.choice([0, 0, 0.7]),
        later_plan=rng.random() < 0.7,
        margins=Margins(*rng.uniform([0.2, 0.8, 0.1, 0, 0, 0, 1], [0.5, 1.4, 0.3, 0.8, 0.1, 8, 8]).tolist()),
        ahead_s=ahead_s,
        now_s=now_s,
    )
    return scene, [place + _path(rng, ahead_s) for _ in range(PATHS)]


def polygon(rng, centre, size_m):
    """Often concave, and listed either way round."""
    count = rng.integers(3, 9)
    turns = (np.arange(count) + rng.uniform(0, 0.4, count)) / count * rng.choice([-1, 1]) + rng.random()
    corners = centre + size_m * rng.uniform(0.3, 1, count) * np.exp(2j * np.pi * turns)
    return [(corner.real, corner.imag) for corner in corners.tolist()]


def _offset(rng, least, most):
    return complex(rng.uniform(least, most) * np.exp(2j * np.pi * rng.random()))


def _path(rng, ahead_s):
    """It turns, changes speed, and mostly comes to rest. Some only creep, and some never move."""
    speeds_mps = np.linspace(*rng.permutation([1, rng.uniform(0.2, 1)]), SAMPLES)
    speeds_mps *= rng.choice([0, 0.03, 0.4, 1.2, 2.4, 5, 8])
    speeds_mps[rng.integers(8, SAMPLES + 4) :] = 0
    steps = speeds_mps * ahead_s[1] * _offset(rng, 1, 1) * np.exp(1j * rng.normal(0, 0.5) * ahead_s)
    return np.concatenate(([0], steps[:-1].cumsum()))


def _still(rng, place):
    """None, a few, or so many that the guard takes its shortcuts."""
    points = [place + _offset(rng, 0.5, 8) for _ in range(rng.choice([0, 1, 6]))]
    for _ in range(rng.choice([0, 0, 2])):
        middle, along = place + _offset(rng, 1.5, 6), _offset(rng, 0.5, 2)
        points += (middle + along * np.linspace(-1, 1, 150)).tolist()
    return points


def _view(rng, place):
    """A disc, less a blind wedge and a small unseen patch."""
    range_m, patch = rng.choice([2, 5, 50]), place + _offset(rng, 0.1, 1.5)
    blind, blind_rad, patch_m = _offset(rng, 1, 1), rng.choice([0, 0.1, 1]), rng.choice([0, 0.15, 0.3])

    def seen(places):
        offsets = places - place
        return (
            (abs(offsets) < range_m) & (abs(np.angle(offsets / blind)) >= blind_rad) & (abs(places - patch) > patch_m)
        )

    return seen


def _mover(rng, place):
    radius_m = rng.choice([rng.uniform(0.1, 0.5), rng.uniform(0.5, 1.5)])
    outline = _offset(rng, radius_m, radius_m) * np.exp(1j * np.linspace(0, 3, rng.integers(2, 20)))
    unseen_s, doubt_mps = rng.choice([0, rng.uniform(0, 1.5)]), rng.uniform(0, 1.5)
    at, velocity = place + _offset(rng, 1, 10), _offset(rng, 0, 2)
    return mover(
        at,
        velocity,
        radius_m,
        outline,
        unseen_s,
        doubt_mps,
        is_front=rng.random() < 0.4,
        among_walls=rng.random() < 0.4,
    )


def _peer(rng, place, now_s):
    radius_m, clearance_m, doubt_m, age_s, turn_rad = rng.uniform([0.2, 0.5, 0, -0.3, -1], [1.2, 2, 1.5, 2, 1]).tolist()
    return peer(
        place + _offset(rng, 1, 9),
        _offset(rng, 0, rng.choice([2, 8])),
        radius_m,
        clearance_m,
        doubt_m,
        now_s - age_s,
        turn_rad,
    )
