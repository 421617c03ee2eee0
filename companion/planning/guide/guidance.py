"""What the guide answers on each scan."""

import math
from typing import NamedTuple

import numpy as np

from companion.perception.frames import Floats, Points
from companion.planning.guide.search import Field

AIM_SHARE = 0.4  # of the fan's cost; the grid alone favours its own eight directions

NO_ROUTE = "no route to the goal is left open"


class Guidance(NamedTuple):
    aim: complex
    final: bool  # the aim is where the route ends
    field: Field | None = None
    blocked: str = ""
    room_ahead_m: float = math.inf  # the least on the next few metres of the route
    velocity: complex | None = None  # to be flown instead of a turn to the aim, which it leads to
    goal_is_shut_in: bool = False  # and so there is no route

    @property
    def end_doubt_m(self) -> float:
        """The open place nearest to a blocked goal shifts by a cell from search to search, and is not worth chasing."""
        return 0.0 if self.field is None or self.field.end == self.field.goal else 2 * self.field.grid.cell_m

    def costs_m(self, place: complex, points: Points, ahead_s: Floats) -> Floats:
        """How far each point is from the goal, up to a constant. The last axis is that of the times `ahead_s`."""
        if self.velocity is not None:
            return np.abs(points - place - self.velocity * ahead_s)
        if self.field is None:
            return np.abs(points - self.aim)
        ahead = self.aim - place
        along_m = ((points - place) * (abs(ahead) / ahead if ahead else 0)).real
        straight_m = np.abs(points - self.aim) if self.final else -np.minimum(along_m, abs(ahead))
        return (1 - AIM_SHARE) * self.field.costs_m(points) + AIM_SHARE * straight_m
