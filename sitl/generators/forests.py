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


def forests(random: Random, index: int) -> Layout:
    """Trunks at random, in a strip from the start to the goal."""
    length_m = random.uniform(*LENGTH_M)
    layout = Layout(FAST_QUAD, random.uniform(0, tau), TIME_LIMIT_S, legs=[(0, length_m)], limit_follows_speed=True)
    count = round(random.uniform(*TRUNKS_PER_M2) * length_m * 2 * HALF_WIDTH_M)
    trunks: list[complex] = []
    while len(trunks) < count:
        place = complex(random.uniform(0, length_m), random.uniform(-HALF_WIDTH_M, HALF_WIDTH_M))
        apart = all(abs(place - other) >= LEAST_SPACING_M for other in trunks)
        if apart and all(abs(place - end) >= GLADE_M for end in layout.ends):
            trunks.append(place)
    layout.still += [layout.circle(place, random.uniform(*TRUNK_RADIUS_M)) for place in trunks]
    return layout
