"""Where the odometry's map lies in PX4's local frame.

While PX4 flies on satellites, it takes only our motion and estimates our offset. When it stops using them, it jumps to
our position as we send it. So that must never be far from PX4's own.

The anchor therefore moves while PX4 has satellites, and never otherwise. It moves in steps, and each changes the reset
counter, at which PX4 only measures our offset anew. So PX4's estimate never comes back to it as a measurement.
"""

import cmath
from math import exp
from typing import NamedTuple

from companion.perception.frames import wrap

MOST_OFF_M = 0.1
MOST_OFF_RAD = 0.003
MEMORY_S = 60.0
COMPASS_ERROR_RAD = 0.035  # with that of the lidar's mounting
WANDER_M2_PER_S = 0.04**2  # of the track by satellites


class Anchor(NamedTuple):
    on_map: complex
    place: complex
    turn_rad: float
    reset_count: int = 0

    def to_local(self, on_map: complex) -> complex:
        return self.place + (on_map - self.on_map) * cmath.rect(1, self.turn_rad)

    def moved(self, on_map: complex, place: complex, turn_rad: float) -> "Anchor":
        """Itself, while it is near enough."""
        if abs(wrap(turn_rad - self.turn_rad)) < MOST_OFF_RAD and abs(self.to_local(on_map) - place) < MOST_OFF_M:
            return self
        return Anchor(on_map, place, turn_rad, (self.reset_count + 1) % 256)


class HeadingGauge:
    """Which way the map lies, by least squares against the track by satellites.

    Each degree of error would put the vehicle 0.5 m off after 30 m indoors. The compass's error swings by degrees as
    the vehicle tilts, so what the track has shown is kept against the map, and the compass is only the first guess.
    """

    def __init__(self) -> None:
        self._information = self._moment = self._compass_turn_rad = 0.0

    @property
    def turn_rad(self) -> float:
        """From the map to PX4's local frame."""
        return self._compass_turn_rad + self._moment / (self._information + COMPASS_ERROR_RAD**-2)

    def read_compass(self, turn_rad: float, by_lidar: bool) -> None:
        """That turn, by PX4's heading. Unless the map is held `by_lidar`, it goes where PX4's heading goes."""
        change_rad = wrap(turn_rad - self._compass_turn_rad)
        if not by_lidar and abs(change_rad) > COMPASS_ERROR_RAD:  # if the jump is wrong, the map turns as it is undone
            self._information = self._moment = 0.0
        self._moment -= self._information * change_rad
        self._compass_turn_rad = turn_rad

    def add(self, step_s: float, by_satellites: complex, by_lidar: complex, directions: tuple[complex, ...]) -> None:
        """One step of the vehicle, measured both ways. The lidar measured it only along `directions`."""
        kept, weight = exp(-step_s / MEMORY_S), 1 / (WANDER_M2_PER_S * step_s)
        by_satellites /= cmath.rect(1, self._compass_turn_rad)
        self._information, self._moment = kept * self._information, kept * self._moment
        for direction in directions:
            lever_m = (1j * by_lidar / direction).real  # in a hover, the satellites' noise is no track
            self._information += weight * lever_m**2
            self._moment += weight * lever_m * ((by_satellites - by_lidar) / direction).real
