"""What either planner is asked on one scan, and what it answers."""

from itertools import compress
from typing import Literal, NamedTuple

from companion.perception.frames import distance_m
from companion.perception.peers import Contact
from companion.perception.surroundings import Surroundings
from companion.planning.envelope import Envelope
from companion.planning.fence import Fence
from companion.planning.margins import Margins
from companion.planning.pursuit import Pursuit
from companion.planning.trajectory import Course, Trajectory

Source = Literal["rule", "pursuit", "fan", "kept", "evade", "rest"]


class PlanningTask(NamedTuple):
    flying: Trajectory
    course: Course
    goal: complex
    line_start: complex | None  # the vehicle is to keep to the line from here to the goal
    around: Surroundings
    fence: Fence
    giving_way: list[bool]  # for each contact
    envelope: Envelope
    cruise_speed_mps: float  # in open air
    speed_mps: float  # within that, and the cap of the moment
    period_s: float
    latency_s: float
    margins: Margins
    pursuit: Pursuit | None = None  # for a velocity or a moving target
    drift: complex = 0j  # how far the vehicle has lately been from its plan, and to which side
    holds_line: bool = False  # the line matters more than the time, as on a mission's leg
    goal_slack_m: float = 0.0  # how far from the goal the plan may pass

    @property
    def room_m(self) -> float:
        """From the plan's present place to the nearest still obstacle."""
        return distance_m(self.course.place, self.around.mapped)

    @property
    def given_way_to(self) -> list[Contact]:
        return list(compress(self.around.contacts, self.giving_way))

    def speed_for(self, hop_m: float) -> float:
        """Cruise speed, or less for a hop too short to reach it."""
        return min(self.speed_mps, max(self.course.final_speed_mps, self.envelope.hop_speed_mps(hop_m)))

    def ends_at(self, place: complex, tolerance_m: float) -> bool:
        """Whether the flying trajectory already stops at `place`. Until its stop begins, it can still aim better."""
        return abs(complex(*self.flying.rest_point) - place) <= tolerance_m * (
            0.3 if self.course.final_speed_mps else 1
        )


class Choice(NamedTuple):
    trajectory: Trajectory
    source: Source
    limited_by: str = ""
    aim: complex | None = None
    blocked: str = ""
    arrived: bool = False
    goal_is_taken: bool = False  # it lies in an obstacle, or too near to one or to the geofence
    evading: str = ""  # what the vehicle is getting out of the way of, and what it gives up for that
    overruns: bool = False  # no stop fits in the space that has been seen
    no_nearer_s: float = 0.0  # how long the goal has come no nearer, once that is worth telling
    doubts_map: bool = False  # obstacles that are out of sight are to be forgotten
