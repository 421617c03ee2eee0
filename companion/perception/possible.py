"""Where still obstacles may stand, though the map has none.

These places last for one scan. The guard keeps clear of them, and the route takes no notice of them.
"""

from collections.abc import Sequence

import numpy as np

from companion.perception.frames import NO_POINTS, Points
from companion.perception.sweep import Sweep
from companion.perception.world.free_space import FreeSpace

# With less sliding than this, the vehicle stops within its clearance of where it means to. Turned hits would then only
# close the corridors.
FAR_ASTRAY_MPS = 1.2
_SHARES_OF_JUMP = np.array([[0.5], [1.0]])


def unmoved(sweep: Sweep, free: FreeSpace, outlines: Sequence[Points]) -> Points:
    """Those hits on wide movers that stand where no free space has lately been seen.

    A wall can seem to move while more of it comes into view through a door. Unlike people who walk into open space,
    it has never been anywhere else. Beams do pass close behind its end, so if most of it stands so, all of it counts.
    """
    found = [NO_POINTS]
    for hits in outlines:
        sights = hits - sweep.origin
        standing = hits[~free.holds(hits + free.cell_m * sights / np.maximum(np.abs(sights), 1e-6))]
        found.append(hits if 2 * len(standing) > len(hits) else standing)
    return np.concatenate(found)


def turned_back(sweep: Sweep, hits: Points, jump_left_rad: float) -> Points:
    """Where the hits lie if the heading has jumped to a wrong one, for as long as the vehicle is fast.

    Nothing tells whether the old heading or the new one is right. To swerve by the new one alone can lead into the
    very thing that the old plan passed.
    """
    if sweep.astray_mps < FAR_ASTRAY_MPS:
        return NO_POINTS
    return np.ravel(sweep.origin + (hits - sweep.origin) * np.exp(-1j * jump_left_rad * _SHARES_OF_JUMP))
