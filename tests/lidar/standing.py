"""An aircraft on the bench with legs in its lidar's plane, and a person who stands near it."""

from typing import NamedTuple

import numpy as np

from drivers.data.scan import Scan


class Stand(NamedTuple):
    yaw_deg: float
    inverted: bool
    legs_deg: tuple[float, ...] = (45, 135, 225, 315)  # from the vehicle's centre, 0.25 m out
    offset_m: complex = 0j
    wall_m: float = 3.0
    beams: int = 800

    def scan(self, random, discs=(), time_s=0.0):
        """`discs` are places from the vehicle's centre, forward + right * 1j, with their radii."""
        angles_rad = (np.arange(self.beams) + random.random()) * 2 * np.pi / self.beams
        beams = np.exp(1j * (np.radians(self.yaw_deg) + (-angles_rad if self.inverted else angles_rad)))
        ranges_m = self.wall_m / np.maximum(np.abs(beams.real), np.abs(beams.imag))
        for place, radius_m in [*discs, *((0.25 * np.exp(1j * np.radians(deg)), 0.012) for deg in self.legs_deg)]:
            seen = (place - self.offset_m) / beams
            hit = (np.abs(seen.imag) < radius_m) & (seen.real > 0)
            ranges_m[hit] = np.minimum(ranges_m[hit], seen.real[hit] - np.sqrt(radius_m**2 - seen.imag[hit] ** 2))
        ranges_m += random.normal(0, 0.01, self.beams)
        ranges_m[(ranges_m > 12) | (random.random(self.beams) < 0.1)] = 0
        speckle = random.random(self.beams) < 0.005
        ranges_m[speckle] = random.uniform(0.2, 2, speckle.sum())
        return Scan(angles_rad, ranges_m, np.full(self.beams, time_s))


def person(towards, distance_m=1.2, on_legs=False):
    """They face the aircraft. A lidar on the floor sees two legs, and one on a table sees a body."""
    if on_legs:
        return [(towards * complex(distance_m, side), 0.06) for side in (-0.12, 0.12)]
    return [(towards * distance_m, 0.2)]


def random_stand(random, beams=800):
    legs_deg = (*(np.array([45, 135, 225, 315]) + random.uniform(-10, 10)), random.uniform(150, 300))
    offset_m = complex(*random.uniform(-0.08, 0.08, 2))
    return Stand(
        random.uniform(-180, 180), random.random() < 0.5, legs_deg, offset_m, random.choice([2.5, 4, 99]), beams
    )
