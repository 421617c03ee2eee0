"""Motion of things too large to have a middle: a bus, a gate, or a person who merges with a wall.

What can be measured of them is the front that advances into free space, and how far it has come since an earlier scan.
"""

from collections import deque
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Points
from companion.perception.sweep import Sweep
from companion.perception.tracks import LARGEST_MOVER_RADIUS_M, START_SPEED_MPS, Track, drift_radps, sliding_mps

LOOK_BACK_S = 0.8
LEAST_POINTS = 4
MOST_POINTS = 24
SCANS_TO_BELIEVE = 3
SAME_VELOCITY_MPS = 0.5


class Front(NamedTuple):
    track_id: int
    points: Points
    velocity: complex
    scans: int  # in a row that showed this velocity


class FrontFinder:
    def __init__(self, max_obstacle_speed_mps: float) -> None:
        self._fastest_mps = 1.5 * max_obstacle_speed_mps + 1  # a longer step joins two different things
        self._past: deque[Sweep] = deque()
        self._fronts: list[Front] = []

    def update(self, sweep: Sweep, in_view: list[Track]) -> list[Front]:
        while len(self._past) > 1 and sweep.time_s - self._past[1].time_s >= LOOK_BACK_S:
            self._past.popleft()
        large = [track for track in in_view if track.radius_m > LARGEST_MOVER_RADIUS_M]
        comparable = self._past and 0 < sweep.time_s - self._past[0].time_s < 3 * LOOK_BACK_S
        found = (self._front_of(track, sweep, self._past[0]) for track in large if comparable)
        self._fronts = [front for front in found if front is not None]
        self._past.append(sweep)
        return [front for front in self._fronts if front.scans >= SCANS_TO_BELIEVE]

    def _front_of(self, track: Track, sweep: Sweep, past: Sweep) -> Front | None:
        points = track.centre + track.outline[::2]
        points = points[past.lacks(points, sweep)]
        if len(points) < LEAST_POINTS or len(past.hits) == 0:
            return None
        points = points[:: len(points) // MOST_POINTS + 1]
        steps = points - past.hits[np.abs(points[:, None] - past.hits).argmin(axis=1)]
        # Points along a flank have come less far than the front, so the longer half of the steps gives its speed.
        longer = steps[np.argsort(np.abs(steps))[len(steps) // 2 :]]
        velocity = complex(longer.mean()) / (sweep.time_s - past.time_s)
        slowest_mps = START_SPEED_MPS + drift_radps(sweep) * float(np.abs(points - sweep.origin).mean())
        slowest_mps += sliding_mps(sweep)
        if not slowest_mps < abs(velocity) < self._fastest_mps:
            return None
        alike = [front for front in self._fronts if abs(front.velocity - velocity) < SAME_VELOCITY_MPS]
        if not alike:
            return Front(track.track_id, points, velocity, 1)
        return Front(track.track_id, points, (velocity + alike[0].velocity) / 2, alike[0].scans + 1)
