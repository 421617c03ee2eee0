"""A world while it is being drawn. Places are complex, north + i east, and lengths are in metres."""

from cmath import rect
from dataclasses import dataclass, field
from itertools import pairwise
from math import ceil, dist

import numpy as np

from sitl.generators.aircraft import Document
from sitl.scenario import Obstacle
from sitl.world.geometry import World

WALL_THICKNESS_M = 0.4
EARLIEST_S = -5.0  # movers are under way before the vehicles start to look
KEEP_OFF_M = 0.75  # movers pass starts and goals by this much more than the clearance
LATEST_S = 86_400.0  # the longest time limit that a scenario can have
PERSON_RADIUS_M = 0.25


@dataclass
class Layout:
    """Generators draw with the flight heading north; `turn_rad` then points it anywhere."""

    aircraft: Document
    turn_rad: float
    time_limit_s: float = 120.0
    limits: Document = field(default_factory=dict)  # overrides the aircraft's
    lossy: bool = False
    indoors: bool = False  # so there is no wind
    limit_follows_speed: bool = False  # a lower top speed stretches the time limit; movers must then be walkers
    legs: list[tuple[complex, complex]] = field(default_factory=list)  # each vehicle's start and goal
    speed_shares: list[float] = field(default_factory=list)  # of the top speed, where vehicles differ
    follows: bool = False  # the others keep their offsets from the first vehicle
    still: list[Document] = field(default_factory=list)
    movers: list[Document] = field(default_factory=list)
    standing: list[Document] = field(default_factory=list)  # the walkers, as circles where they end

    @property
    def clearance_m(self) -> float:
        return float((self.aircraft["limits"] | self.limits)["clearance_m"])

    @property
    def ends(self) -> list[complex]:
        return [place for leg in self.legs for place in leg]

    def pair(self, place: complex) -> list[float]:
        """A drawn place as the file has it: turned, and rounded to a centimetre."""
        place *= rect(1.0, self.turn_rad)
        return [round(place.real, 2) + 0.0, round(place.imag, 2) + 0.0]

    def circle(self, centre: complex, radius_m: float) -> Document:
        return {"circle": self.pair(centre), "radius_m": round(radius_m, 2)}

    def polygon(self, *corners: complex) -> Document:
        return {"polygon": [self.pair(corner) for corner in corners]}

    def add_walls(self, *corners: complex) -> None:
        for start, end in pairwise(corners):
            along = (end - start) / abs(end - start) * WALL_THICKNESS_M / 2
            start, end, side = start - along, end + along, along * 1j
            self.still.append(self.polygon(start - side, end - side, end + side, start + side))

    def add_mover(self, mover: Document) -> bool:
        """Add it unless it would ever come near a start or a goal, or pass through a still obstacle."""
        times_s = np.arange(EARLIEST_S, self.time_limit_s, 0.1)
        world = world_of([mover])
        for place in self.ends:
            if world.clearance_m(times_s, [self.pair(place)] * len(times_s)).min() < self.clearance_m + KEEP_OFF_M:
                return False
        if self.still:
            way_m = np.array([world.discs_at(time_s, 0.1).centres_m[0] for time_s in times_s[::2]])
            if world_of(self.still).clearance_m(0.0, way_m.view(np.float64)).min() < mover["radius_m"]:
                return False
        self.movers.append(mover)
        return True

    def add_walker(self, way: list[complex], speed_mps: float, sets_off_s: float, turning_s: float = 0.0) -> None:
        """A person who stands at the way's start, walks it, and stands at its end for good.

        The way must keep off the still obstacles, the starts and the goals. Each corner of it takes `turning_s`.
        """
        places = [self.pair(place) for place in way]
        track = [[max(round(sets_off_s, 2), EARLIEST_S), *places[0]]]
        for before, after in pairwise(places):
            if before != after:  # times are rounded up, so that no leg is faster than `speed_mps`
                track.append([round(track[-1][0] + ceil(100 * dist(before, after) / speed_mps) / 100, 2), *after])
        track = _rounded(track, turning_s) if turning_s else track
        waiting = [[EARLIEST_S, *places[0]]] if track[0][0] > EARLIEST_S else []
        self.movers.append({"track": [*waiting, *track, [LATEST_S, *places[-1]]], "radius_m": PERSON_RADIUS_M})
        self.standing.append(self.circle(way[-1], PERSON_RADIUS_M))


def world_of(obstacles: list[Document]) -> World:
    return World([Obstacle.model_validate(each) for each in obstacles])


def _rounded(track: list[list[float]], turning_s: float) -> list[list[float]]:
    """Rows of time, north and east, with each corner taken at an even acceleration. No leg becomes faster."""
    rows = np.array(track)
    rounded = [track[0]]
    for before, corner, after in zip(rows, rows[1:], rows[2:], strict=False):
        half_s = min(turning_s / 2, 0.49 * (corner[0] - before[0]), 0.49 * (after[0] - corner[0]))
        begin, end = (corner + (other - corner) * half_s / abs(other[0] - corner[0]) for other in (before, after))
        shares = np.linspace(0, 1, 5)[:, None]
        rounded += ((1 - shares) ** 2 * begin + 2 * shares * (1 - shares) * corner + shares**2 * end).round(4).tolist()
    return [*rounded, track[-1]]
