"""One turn of a 2D lidar."""

from dataclasses import dataclass
from math import ceil, inf, tau

import numpy as np
from numpy.typing import NDArray


def within_turn(angles_rad: NDArray[np.float64]) -> NDArray[np.float64]:
    """The same angles in [0, 2 pi). One remainder is not enough: a tiny negative angle rounds to a whole turn."""
    return angles_rad % tau % tau


@dataclass(frozen=True, eq=False)
class Scan:
    """The samples of one turn, in the order measured and in the sensor's own frame.

    Angles grow clockwise seen from the sensor's top, lie in [0, 2 pi) and may step backwards.
    A range of zero is "no return", whatever the reason. There is at least one sample.

    With `sector_rad`, each sample is the nearest return in a sector of that width about its angle, and directions
    that no sample covers were not seen. Without it, the samples are thin beams all the way round.
    """

    angles_rad: NDArray[np.float64]
    ranges_m: NDArray[np.float64]
    times_s: NDArray[np.float64]
    sector_rad: float = 0.0
    reach_m: float = inf  # "no return" says nothing beyond this, whatever range is configured

    @property
    def end_s(self) -> float:
        """When the last sample was measured."""
        return float(self.times_s[-1])

    def narrowed(self, widest_rad: float) -> "Scan":
        """With each sector split into ones no wider than `widest_rad`. All get its range: the return may be in any."""
        pieces = ceil(self.sector_rad / widest_rad - 1e-6)
        if pieces <= 1:
            return self
        width_rad = self.sector_rad / pieces
        angles_rad = (self.angles_rad[:, None] + (np.arange(pieces) - (pieces - 1) / 2) * width_rad).ravel()
        angles_rad = within_turn(angles_rad)
        return Scan(angles_rad, self.ranges_m.repeat(pieces), self.times_s.repeat(pieces), width_rad, self.reach_m)
