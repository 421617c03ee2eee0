"""Giving a blind corner a berth, where the longer way is the quicker one.

Only the aim is bent. If shadows had a cost in the search, a door in view would seem dearer than one that is not, and
the vehicle would turn away from each door that it came to.
"""

import numpy as np

from companion.perception.frames import NO_POINTS, Floats, Points, greatest, squared_distances
from companion.perception.surroundings import Surroundings
from companion.planning.governor.shadows import ShadowBound
from companion.planning.guide.guidance import Guidance
from companion.planning.guide.search import Room
from companion.planning.guide.sight import in_sight

CORNER_M = 1.2  # only hiding places this near to what hides them count: the rest of an edge swings as we move
MOST_PLACES = 8
PAST_M = 2.0  # each way is timed until this far past the nearest hiding place
GAIN_SHARE = 0.97  # a bent way must take less than this share of the time
LEAST_PROGRESS_SHARE = 0.3  # of its length
PASSING_FROM = 3  # the samples before this one are much the same on every way
EARLY_S = 2.0  # a berth is begun this long before the speed would fall
_TURNS = np.exp(1j * np.outer((0.08, 0.16, 0.26, 0.4, 0.58, 0.8, 1.05), (1, -1)).ravel())
_SHARES = np.linspace(0, 1, 9)
_SAMPLES = np.linspace(0, 1, 20)


def with_berth(guidance: Guidance, way: Points, around: Surroundings, room: Room, bound: ShadowBound) -> Guidance:
    """`way` is the line that would be flown: the vehicle's place, the aim, and the route on from there."""
    if len(around.hiding) == 0:
        return guidance
    place = complex(way[0])
    along_m = np.concatenate(([0], np.abs(way[1:] - way[:-1]).cumsum()))
    hiding = _beside_way(way, along_m, around, bound)
    if len(hiding) == 0 or guidance.aim == place:
        return guidance
    length_m = min(abs(hiding[0] - place) + PAST_M, float(along_m[-1]))
    direction = (guidance.aim - place) / abs(guidance.aim - place)
    # Axes: way and sample. The first way is the unbent one.
    ways: Points = np.vstack(
        (np.interp(_SHARES * length_m, along_m, way), place + np.outer(direction * _TURNS, _SHARES * length_m))
    )
    steps = np.diff(ways, axis=1)
    speeds_mps = bound.at(ways[:, 1:], np.exp(1j * np.angle(steps)), hiding)
    cruise_mps = bound.speeds_mps[-1]
    if speeds_mps[0].min() == cruise_mps:
        return guidance
    ends = np.append(ways[:, -1], place)
    to_go_m = np.abs(ends - way[-1]) if guidance.field is None else guidance.field.costs_m(ends)
    progress_m = to_go_m[-1] - to_go_m[:-1]
    # Round a curved wall the hiding place recedes as the vehicle comes, so the speed at passing it may last.
    passing_mps = speeds_mps[:, PASSING_FROM:].min(axis=1)
    times_s = (length_m / speeds_mps).mean(axis=1) / 2 + length_m / passing_mps / 2
    times_s += (progress_m[0] - progress_m) / cruise_mps
    better = np.flatnonzero((times_s < GAIN_SHARE * times_s[0]) & (progress_m > LEAST_PROGRESS_SHARE * length_m))
    if len(better):
        better = better[in_sight(place, ends[better], around.mapped, room)]
    if len(better) == 0:
        return guidance
    return Guidance(complex(ends[better[times_s[better].argmin()]]), final=False)


def _beside_way(way: Points, along_m: Floats, around: Surroundings, bound: ShadowBound) -> Points:
    """The hiding places at corners that could slow the vehicle on its way, the nearest first."""
    hiding, ranges_m = around.hiding, np.abs(around.hiding - way[0])
    samples = np.interp(_SAMPLES * min(along_m.item(-1), greatest(ranges_m)), along_m, way)
    apart_m = np.abs(hiding[:, None] - samples)
    near = (apart_m.min(axis=1) < bound.berth_m) & (apart_m.argmin(axis=1) > 0)
    near &= ranges_m < bound.reach_m + EARLY_S * bound.speeds_mps[-1]
    hiding = hiding[near][ranges_m[near].argsort()]
    if len(hiding) == 0 or len(around.mapped) + len(around.movers) == 0:
        return NO_POINTS
    obstacles = np.append(around.mapped, [complex(*each.position_m) for each in around.movers])
    return np.asarray(hiding[squared_distances(obstacles - way[0], hiding - way[0]) < CORNER_M**2][:MOST_PLACES])
