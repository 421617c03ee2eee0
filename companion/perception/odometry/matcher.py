"""Point-to-line matching of one scan against the map, from a guess of where it was taken.

Each matched feature is one *constraint* along its normal, and a post is two. The *support* of a match is how many
constraints fix the position in its worst direction: none along a bare corridor, however many hits the walls give.
"""

import cmath
from math import inf
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Flags, Floats, Indices, Points, wrap
from companion.perception.odometry.features import Features, features_of
from companion.perception.odometry.landmarks import Landmarks
from companion.perception.sweep import Sweep

TOLERANCES_M = (0.2, 0.08, 0.04)  # one for each pairing: a residual of this size counts a quarter
STEPS_A_PAIRING = 2
RESIDUAL_M = 0.03  # the deviation of one constraint
GUESS_M = 0.05  # and of the guess
# The gyroscope holds the heading where few features do, as in a doorway. In a turn, a scan's time adds its error.
GUESS_RADPS, GUESS_TURN_SHARE, WORST_GUESS_RAD = 0.03, 0.1, 0.03
SHORTEST_STEP_S = 0.05
# How far the heading may creep unseen: while the match alone holds it, and while a compass and satellites do.
FREE_TURN_RAD, HELD_TURN_RAD = 0.01, 0.003
CANDIDATE_WEIGHT = 0.1
POST_WEIGHT = 2.0
INLIER_M = 0.08
LEAST_SUPPORT = 1.5
WALL_SUPPORT = 15.0
FACING = 0.5  # the cosine from which a normal counts for a direction. Below it, the noise of many would add up
MAP_EVERY_M, MAP_EVERY_RAD, MAP_EVERY_S = 0.3, 0.15, 0.29
_DIRECTIONS = np.exp(1j * np.pi * np.arange(18) / 18)


class Constraints(NamedTuple):
    arms: Points  # from the lidar to each feature
    normals: Points
    weights: Floats
    known_s: Floats  # since when its landmark has been on the map

    def only(self, which: Flags) -> "Constraints":
        return Constraints._make(column[which] for column in self)

    def weakest(self, turn_rad: float = FREE_TURN_RAD) -> tuple[float, complex]:
        """The support, and the direction that has so little."""
        shares = (self.normals * _DIRECTIONS.conjugate()[:, None]).real
        facing = (shares**2 * (np.abs(shares) > FACING)) @ self.weights
        # What a turn would explain as well is no support: one round tank looks the same from all sides.
        levers_m = (self.normals * self.arms.conjugate()).imag
        turning_m2 = levers_m**2 @ self.weights + (RESIDUAL_M / turn_rad) ** 2
        explained = (shares @ (levers_m * self.weights)) ** 2 / turning_m2
        supports = np.minimum(facing, shares**2 @ self.weights - explained)
        return float(supports.min()), complex(_DIRECTIONS[supports.argmin()])

    def fixed_directions(self, turn_rad: float = FREE_TURN_RAD) -> tuple[complex, ...]:
        """Two at right angles, or the normal of a bare wall, or none."""
        support, weak = self.weakest(turn_rad)
        if support >= LEAST_SUPPORT:
            return weak, 1j * weak
        return (1j * weak,) if (self.normals / weak).imag ** 2 @ self.weights >= WALL_SUPPORT else ()


class Match(NamedTuple):
    place: complex  # of the sweep's origin, on the map
    turn: complex  # of length 1: it turns the sweep's directions into the map's
    inliers: Constraints  # with confirmed landmarks
    fitting: Constraints  # also with candidates that fit too well to be moving


class ScanMatcher:
    """Sweeps come in a frame that may drift but never jumps. The map's frame begins as that one."""

    def __init__(self, range_m: float) -> None:
        self._map = Landmarks(range_m)
        self._turn, self._shift = 1 + 0j, 0j
        self._scan_s, self._yaw_rad = -inf, 0.0  # of the last scan
        self._mapped_s, self._mapped_at, self._mapped_rad = -inf, 0j, 0.0

    def to_map(self, point: complex) -> complex:
        return point * self._turn + self._shift

    def match(self, sweep: Sweep, yaw_rad: float) -> Match:
        seen = features_of(sweep)
        match = self._refined(seen, self.to_map(sweep.origin), self._guess_rad(sweep.time_s, yaw_rad))
        self._turn, self._shift = match.turn, match.place - sweep.origin * match.turn
        moved = abs(match.place - self._mapped_at) > MAP_EVERY_M or abs(yaw_rad - self._mapped_rad) > MAP_EVERY_RAD
        if moved or sweep.time_s - self._mapped_s > MAP_EVERY_S:
            self._mapped_s, self._mapped_at, self._mapped_rad = sweep.time_s, match.place, yaw_rad
            gone = sweep.sees_through((self._map.features.points - self._shift) / self._turn)
            self._map.update(sweep.time_s, match.place, seen.moved(match.turn, match.place), gone)
        return match

    def _guess_rad(self, time_s: float, yaw_rad: float) -> float:
        """The deviation of the guessed heading, which has grown since the last scan."""
        step_s, turn_rad = max(time_s - self._scan_s, SHORTEST_STEP_S), wrap(yaw_rad - self._yaw_rad)
        self._scan_s, self._yaw_rad = time_s, yaw_rad
        return min(GUESS_RADPS * step_s + GUESS_TURN_SHARE * abs(turn_rad), WORST_GUESS_RAD)

    def _refined(self, seen: Features, guess: complex, guess_rad: float) -> Match:
        information = np.diag(RESIDUAL_M / np.array([GUESS_M, GUESS_M, guess_rad])) ** 2
        place, turn, offset = guess, self._turn, np.zeros(3)
        for tolerance_m in TOLERANCES_M:
            own, theirs, normals, weights = self._paired(seen, turn, place)
            points, targets, confirmed = (
                seen.points[own],
                self._map.features.points[theirs],
                self._map.confirmed[theirs],
            )
            trust = weights * np.where(confirmed, 1.0, CANDIDATE_WEIGHT)
            for _ in range(STEPS_A_PAIRING):
                arms = points * turn
                residuals_m = ((place + arms - targets) * normals.conjugate()).real
                slopes = np.array([normals.real, normals.imag, (normals * arms.conjugate()).imag])
                weighted = slopes * (trust / (1 + (residuals_m / tolerance_m) ** 2) ** 2)
                pull = weighted @ residuals_m + information @ offset
                offset = offset - np.linalg.solve(weighted @ slopes.T + information, pull)
                place, turn = guess + complex(*offset[:2]), self._turn * cmath.rect(1, offset[2])
        constraints, fits = (
            Constraints(points * turn, normals, weights, self._map.born_s[theirs]),
            np.abs(residuals_m) < INLIER_M,
        )
        support, blind = constraints.only(fits).weakest()
        if support < LEAST_SUPPORT:  # only noise has pulled that way, and it would hold the vehicle still
            place -= blind * ((place - guess) / blind).real
        return Match(
            place,
            turn,
            constraints.only(fits & confirmed),
            constraints.only(fits & (confirmed | (np.abs(residuals_m) < RESIDUAL_M))),
        )

    def _paired(self, seen: Features, turn: complex, place: complex) -> tuple[Indices, Indices, Points, Floats]:
        """By constraint: the feature, its landmark, their normal and a weight."""
        own, theirs = self._map.pairs(seen.moved(turn, place))
        normals = self._map.features.normals[theirs]
        posts = np.flatnonzero(normals == 0)
        own, theirs = np.append(own, own[posts]), np.append(theirs, theirs[posts])
        weights = np.append(np.where(normals == 0, POST_WEIGHT, 1.0), np.full(len(posts), POST_WEIGHT))
        normals = np.append(np.where(normals == 0, 1, normals), np.full(len(posts), 1j))
        return own, theirs, normals, weights
