"""Evidence of motion from free space: points lie where an earlier scan saw through, or the reverse.

After a gap in the scans, the last one before it is the earlier scan. Whoever has come meanwhile then shows at once.
"""

from collections import deque
from collections.abc import Collection
from itertools import cycle
from typing import NamedTuple

from companion.perception.frames import Indices, Points
from companion.perception.sweep import Sweep

LOOK_BACK_S = (0.35, 0.7, 1.2)  # taken in turn: the short ones find walkers soon, the long one finds slow things at all
GLANCE_S = 0.2  # for someone who has only just come into view, and is in none of the older scans
OLDEST_S = 5.0  # the pose drifts too far in a longer gap
EARLY_S = 0.06  # a scan that is this much too young will do


class Owned(NamedTuple):
    points: Points
    owners: Indices  # the track of each


class FreeSpaceEvidence:
    def __init__(self) -> None:
        self._past: deque[tuple[Sweep, Owned]] = deque()
        self._look_back_s = cycle(LOOK_BACK_S)

    def displaced(self, sweep: Sweep, seen: Owned, wanted: bool, newcomers: Collection[int]) -> dict[int, int]:
        """By track, how many points have entered or left free space. Unless that is `wanted` or this scan ends a gap,
        it is only remembered."""
        past, now_s = self._past, sweep.time_s
        while past and not 0 < now_s - past[0][0].time_s < OLDEST_S:
            past.popleft()
        while len(past) > 1 and now_s - past[1][0].time_s > LOOK_BACK_S[-1]:
            past.popleft()
        counts = {}
        if past and (wanted or now_s - past[-1][0].time_s > LOOK_BACK_S[-1]):
            counts = self._since(next(self._look_back_s), sweep, seen)
            if newcomers:
                glanced = self._since(GLANCE_S, sweep, seen)
                counts |= {each: max(counts.get(each, 0), glanced.get(each, 0)) for each in newcomers}
        self._past.append((sweep, seen))
        return counts

    def _since(self, ago_s: float, sweep: Sweep, seen: Owned) -> dict[int, int]:
        latest_s = sweep.time_s - ago_s + EARLY_S
        earlier, was = next((each for each in reversed(self._past) if each[0].time_s <= latest_s), self._past[0])
        entered = seen.owners[earlier.lacks(seen.points, sweep)].tolist()
        left = was.owners[sweep.lacks(was.points, earlier)].tolist()
        return {each: max(entered.count(each), left.count(each)) for each in {*entered, *left}}
