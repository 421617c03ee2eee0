"""Fast flight among thin trunks."""

from math import tau
from random import Random

from sitl.generators.aircraft import FAST_QUAD
from sitl.generators.layout import Layout

LENGTH_M = (90.0, 110.0)
HALF_WIDTH_M = 15.0  # so that going round is much longer than going through
TRUNKS_PER_M2 = (0.025, 0.05)
TRUNK_RADIUS_M = (0.05, 0.2)
LEAST_SPACING_M = 1.5  # between trunks; less than twice the clearance, so some gaps are closed
GLADE_M = 4.0  # no trunk is nearer to the start or the goal
TIME_LIMIT_S = 90.0  # enough at a quarter of the top speed
WEDGE_M = (0, -4 - 4j, -4 + 4j, -8 - 8j, -8 + 8j)
LEADER_SHARE = 0.5  # of the top speed, so that the followers can catch up
RUN_OUT_M = 45.0  # the wedge is still under way 10 s after its last vehicle has left the trees


def forests(random: Random, index: int) -> Layout:
    """Trunks at random, in a strip from the start to the goal."""
    length_m = random.uniform(*LENGTH_M)
    layout = Layout(FAST_QUAD, random.uniform(0, tau), TIME_LIMIT_S, legs=[(0, length_m)], limit_follows_speed=True)
    return _planted(random, layout, length_m)


def wedges(random: Random, index: int) -> Layout:
    """The same forest, crossed by a leader and four followers who start and end outside it."""
    length_m = random.uniform(*LENGTH_M)
    legs = [(place - GLADE_M, place + length_m + RUN_OUT_M) for place in WEDGE_M]
    layout = Layout(FAST_QUAD, random.uniform(0, tau), 2 * TIME_LIMIT_S, legs=legs, limit_follows_speed=True)
    layout.follows, layout.speed_shares = True, [LEADER_SHARE]
    return _planted(random, layout, length_m)


def _planted(random: Random, layout: Layout, length_m: float) -> Layout:
    count = round(random.uniform(*TRUNKS_PER_M2) * length_m * 2 * HALF_WIDTH_M)
    trunks: list[complex] = []
    while len(trunks) < count:
        place = complex(random.uniform(0, length_m), random.uniform(-HALF_WIDTH_M, HALF_WIDTH_M))
        apart = all(abs(place - other) >= LEAST_SPACING_M for other in trunks)
        if apart and all(abs(place - end) >= GLADE_M for end in layout.ends):
            trunks.append(place)
    layout.still += [layout.circle(place, random.uniform(*TRUNK_RADIUS_M)) for place in trunks]
    return layout
