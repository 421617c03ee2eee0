"""Where the odometry's map lies in PX4's local frame.

While PX4 flies on satellites, it takes only our motion and estimates our offset. When it stops using them, it jumps to
our position as we send it. So that must never be far from PX4's own.

The anchor therefore moves while PX4 has satellites, and never otherwise. It moves in steps, and each changes the reset
counter, at which PX4 only measures our offset anew. So PX4's estimate never comes back to it as a measurement.
"""

import cmath
from math import exp

import numpy as np

MOST_OFF_M = 0.1
MOST_OFF_RAD = 0.005
MEMORY_S = 30.0
COMPASS_ERROR_RAD = 0.035  # with that of the lidar's mounting
TRACK_ERROR_M = 0.15  # how far the satellites' error wanders, from the middle of the track that is remembered


class Anchor:
    def __init__(self, on_map: complex, place: complex, turn_rad: float) -> None:
        self.reset_count = 0
        self.turn_rad = turn_rad
        self._on_map, self._place = on_map, place
        self.forget_track()

    def forget_track(self) -> None:
        """After a gap in either track."""
        self._sums = np.zeros(6, complex)
        self._followed_s = 0.0

    def to_local(self, on_map: complex) -> complex:
        return self._place + (on_map - self._on_map) * cmath.rect(1, self.turn_rad)

    def follow(self, time_s: float, on_map: complex, place: complex, compass_turn_rad: float) -> bool:
        """Takes PX4's `place` by satellites, and the turn that its heading implies. Says whether the anchor moved."""
        sample = 1, on_map, place, abs(on_map) ** 2, place * on_map.conjugate(), cmath.rect(1, compass_turn_rad)
        self._sums = self._sums * exp(-max(time_s - self._followed_s, 0.0) / MEMORY_S) + sample
        self._followed_s = time_s
        _, middle, true_middle, square, product, compass = self._sums / self._sums[0]
        # The covariance of the two tracks has the angle between them, and their variance as its size.
        track = product - true_middle * middle.conjugate() if square.real > abs(middle) ** 2 else 0j
        turn_rad = cmath.phase(compass / COMPASS_ERROR_RAD**2 + track / TRACK_ERROR_M**2)
        turned_rad = abs(cmath.phase(cmath.rect(1, turn_rad - self.turn_rad)))
        if turned_rad < MOST_OFF_RAD and abs(self.to_local(on_map) - place) < MOST_OFF_M:
            return False
        self._on_map, self._place, self.turn_rad = on_map, place, turn_rad
        self.reset_count = (self.reset_count + 1) % 256
        return True
