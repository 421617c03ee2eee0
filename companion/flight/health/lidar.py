"""Whether to believe the lidar."""

from math import inf, isfinite

import numpy as np

from companion.config.schema import Config
from companion.perception.surroundings import Surroundings
from drivers.data.scan import Scan

MISSED_SCANS = 3.5
NEAR_RANGE_SHARE = 0.6
NEAR_BEAM_SHARE = 0.1
COVERED_BEAM_SHARE = 0.5


class LidarWatch:
    """Tells a working lidar from a silent or blind one.

    In open air a healthy lidar returns nothing at all, so an empty scan alone proves nothing. It is blind when
    something covers it, or when a large, near obstacle and every other return vanish from one turn to the next.
    """

    def __init__(self, config: Config) -> None:
        lidar = config.lidar
        self.blindness = ""
        self._end_s = -inf
        self._stale_after_s = MISSED_SCANS / lidar.rate_hz + 0.1
        self._covered_share = lidar.masked_share + COVERED_BEAM_SHARE * (1 - lidar.masked_share)
        self._body_m, self._near_m = config.airframe.radius_m, NEAR_RANGE_SHARE * lidar.range_m
        self._had_near_returns = False

    def forget_blindness(self) -> None:
        """For a vehicle that others fly: it may have left whatever it saw."""
        self.blindness = ""

    def silence_s(self, now_s: float) -> float:
        """How long ago the last scan ended, or zero while that is normal."""
        return now_s - self._end_s if now_s - self._end_s > self._stale_after_s else 0.0

    def accepts(self, now_s: float, scan: Scan, in_plane: Surroundings | None) -> bool:
        """Whether to believe `scan`. `in_plane` is what was last seen, unless the vehicle may have left that plane."""
        self._end_s = scan.end_s if isfinite(scan.end_s) else self._end_s
        ranges_m = scan.ranges_m
        returns = np.count_nonzero(ranges_m)
        empty = len(ranges_m) - returns
        if returns == 0:
            if self._had_near_returns and in_plane and in_plane.nearest_m < self._near_m:
                self.blindness = "every return vanished at once beside an obstacle"
            self._had_near_returns = False
        else:
            covered = np.count_nonzero(ranges_m < self._body_m) - empty > self._covered_share * len(ranges_m)
            self.blindness = "most beams end inside the airframe" if covered else ""
            near = np.count_nonzero(ranges_m < self._near_m) - empty
            self._had_near_returns = bool(near >= NEAR_BEAM_SHARE * len(ranges_m))
        return not self.blindness and not self.silence_s(now_s) and isfinite(scan.end_s)
