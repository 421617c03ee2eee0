"""How fast the vehicle may fly where someone could step out of a shadow.

Theorem 2 takes an obstacle to be first seen at the lidar's range. At a shadow's edge it is first seen there. So the
speed is one from which the vehicle comes to rest before anyone who steps out now, at `max_obstacle_speed_mps`, can
touch it. Caution never asks for less than LEAST_MPS, or no door could be passed.
"""

import numpy as np

from companion.perception.frames import Floats, Points
from companion.perception.tracks import RECOGNITION_S
from companion.perception.world.shadows import PERSON_RADIUS_M
from companion.planning.blend import Blends
from companion.planning.envelope import Envelope

LEAST_MPS = 0.8  # any slower, and the vehicle would linger in doorways, where people come
SPEEDS = 10
_SHARES = np.linspace(0, 1, 4)  # of the time that a stop takes


class ShadowBound:
    def __init__(self, envelope: Envelope, cruise_mps: float, blind_s: float, body_m: float, mover_mps: float) -> None:
        self.speeds_mps = np.linspace(min(LEAST_MPS, cruise_mps), cruise_mps, SPEEDS)
        stops, reaction_s = Blends.quickest(envelope, self.speeds_mps[:, None], 0, 0), blind_s + RECOGNITION_S
        # By speed and time: how far the braking vehicle has flown, and how far the walker reaches.
        braking_s = stops.duration_s * _SHARES
        flown_m = self.speeds_mps[:, None] * reaction_s + stops.travel(braking_s).real
        reached_m = body_m + PERSON_RADIUS_M + mover_mps * (reaction_s + braking_s)
        self._flown_m, self._reached_m2 = (each.T[..., None].astype(np.float32) for each in (flown_m, reached_m**2))
        self.berth_m = float(reached_m.max())  # a hiding place this far to the side costs no speed
        self.reach_m = self.berth_m + float(flown_m.max())

    def at(self, places: Points, directions: Points, hiding: Points) -> Floats:
        """The bound at each place, flying in its direction. Slowing down gets no further from what lies behind."""
        local = ((hiding[:, None] - places.ravel()) * directions.conjugate().ravel()).astype(np.complex64)
        # Axes: time, speed, and then those of `local`, so that each step runs over long rows.
        ahead_m = np.where(local.real > 0, local.real, np.float32(np.inf)).ravel() - self._flown_m
        touched = np.logical_or.reduce(ahead_m * ahead_m + np.square(local.imag).ravel() < self._reached_m2)
        touched = np.logical_or.reduce(touched.reshape(SPEEDS, len(hiding), -1), axis=1)
        return np.asarray(np.where(touched, self.speeds_mps[0], self.speeds_mps[:, None]).max(axis=0)).reshape(
            places.shape
        )
