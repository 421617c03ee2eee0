"""One turn of a 2D lidar."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Scan:
    """The samples of one turn, in the order measured and in the sensor's own frame.

    Angles grow clockwise seen from the sensor's top, lie in [0, 2 pi) and may step backwards.
    A range of zero is "no return", whatever the reason. There is at least one sample.
    """

    angles_rad: NDArray[np.float64]
    ranges_m: NDArray[np.float64]
    times_s: NDArray[np.float64]

    @property
    def end_s(self) -> float:
        """When the last sample was measured."""
        return float(self.times_s[-1])
