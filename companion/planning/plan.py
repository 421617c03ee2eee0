"""What the navigator answers on each scan."""

from typing import NamedTuple

from companion.perception.frames import Pair
from companion.planning.limits import SpeedBounds
from companion.planning.task import Source
from companion.planning.trajectory import Trajectory


class Plan(NamedTuple):
    trajectory: Trajectory
    source: Source  # the rule, the fan, the last verified trajectory, the least bad one, or nothing to do
    arrived: bool  # at rest at the goal
    blocked: str  # why the goal cannot be reached, for the operator
    limited_by: str  # what the guard refused the direct way for; else the bound that sets the speed
    bounds: SpeedBounds
    aim_m: Pair | None
    yields_to: tuple[int, ...]
    tracking_error_m: float
    yaw_rad: float | None  # where the nose should point, so that masked sectors face away
    yaw_slack_rad: float = 0.0  # how far it may point to either side of that
    evading: str = ""  # for the operator
    no_nearer_s: float = 0.0
    poor_sight: str = ""  # why the guard's promise does not hold on the way ahead
    goal_is_taken: bool = False  # it lies in an obstacle, or too near to one or to the geofence
