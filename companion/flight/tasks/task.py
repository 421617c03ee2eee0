"""Tasks, and the intents that they give.

A task says what the vehicle is to do. In each tick it gives an intent, which is all that planning ever learns of it,
and then hears how far the vehicle has come. Tasks are immutable: `after` gives the task as it stands next.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import NamedTuple

from companion.config.schema import Config
from companion.flight.state.frame import Point
from companion.flight.state.georeference import Relocation
from companion.flight.state.traffic import Traffic
from companion.flight.state.vehicle import VehicleState
from drivers.data.payload import PayloadCommand
from drivers.data.target import Target


class Intent(NamedTuple):
    """In the steady frame. The vehicle first reaches the height, at rest, and then flies to the point.

    With a velocity, all axes move at once. It is the velocity of the point, or with no point that of the vehicle.
    """

    point: Point | None = None  # None: stay
    down_m: float | None = None  # None: keep the height
    speed_mps: float = inf
    passes: bool = False  # the way leads on from the point, so there is no need to stop at it
    lands: bool = False
    velocity_mps: Point | None = None
    vd_mps: float = 0.0  # only beside a velocity
    yaw_rad: float | None = None
    yaw_rate_radps: float = 0.0
    in_body: bool = False  # the velocity turns with the nose
    hindrance: str = ""  # why this is less than the task wants, for the operator
    line_start: Point | None = None  # keep as close as may be to the line from here to the point
    radius_m: float | None = None  # in place of flight.waypoint_radius_m
    over_terrain: bool = False  # as with flight.follow_terrain
    turns_gently: bool = False


class News(NamedTuple):
    """What a task may look at before it gives its intent."""

    config: Config
    vehicle: VehicleState
    traffic: Traffic
    target: Target | None  # an outside program's newest setpoint
    offboard: bool  # the intents are being flown


class Ended(NamedTuple):
    """A task that cannot go on."""

    reason: str


class Progress(NamedTuple):
    reached: bool  # the intent's point, at its height
    elapsed_s: float
    place: Point = (0.0, 0.0)  # of the reference
    yaw_rad: float = 0.0  # as measured
    goal_is_taken: bool = False  # the point lies in an obstacle, or too near to one


@dataclass(frozen=True, kw_only=True)
class Task:
    """By itself it stays where it is, for ever."""

    item: int | None = None  # the number of the mission item that it flies
    step: int = 0  # counts the mission's items as they are flown, with their repeats

    def intent(self) -> Intent:
        return Intent()

    def updated(self, news: News) -> "Task | Ended":
        return self

    def after(self, progress: Progress) -> "Task | None":
        """None once it is done."""
        return self

    def interrupted(self) -> "Task":
        """After the vehicle was moved by others, or by the wind."""
        return self

    def moved(self, relocation: Relocation) -> "Task":
        return self


@dataclass(frozen=True)
class GoTo(Task):
    """Reaches a place and a height, and waits there."""

    point: Point | None = None
    down_m: float | None = None
    wait_s: float = 0.0
    speed_mps: float = inf
    passes: bool = False
    reached: bool = False
    yaw_rad: float | None = None

    def intent(self) -> Intent:
        return Intent(self.point, self.down_m, self.speed_mps, self.passes, yaw_rad=self.yaw_rad)

    def after(self, progress: Progress) -> "GoTo | None":
        if not (self.reached or progress.reached):
            return self
        wait_s = self.wait_s - progress.elapsed_s if self.reached else self.wait_s
        return replace(self, reached=True, wait_s=wait_s) if wait_s > 0 else None

    def interrupted(self) -> "GoTo":
        return replace(self, reached=False) if self.reached else self

    def moved(self, relocation: Relocation) -> "GoTo":
        return replace(self, point=self.point and relocation.moved(self.point))


@dataclass(frozen=True)
class Land(Task):
    """Stops, and lands there. PX4 flies the descent."""

    def intent(self) -> Intent:
        return Intent(lands=True)


@dataclass(frozen=True)
class Send(Task):
    """A mission's command to the payload. It takes no time, and the runner does it."""

    command: PayloadCommand
    home: Point | None = None  # where a return goes from now on

    def moved(self, relocation: Relocation) -> "Send":
        return replace(self, home=self.home and relocation.moved(self.home))


@dataclass(frozen=True)
class Pause(Task):
    """Where a mission waits for the operator. The runner does that."""


@dataclass(frozen=True)
class Route(Task):
    """One task after another: a mission, or a return."""

    tasks: tuple[Task, ...]

    @classmethod
    def of(cls, tasks: tuple[Task, ...]) -> "Route":
        return cls(tasks, item=tasks[0].item, step=tasks[0].step)

    def intent(self) -> Intent:
        return self.tasks[0].intent()

    def updated(self, news: News) -> "Route | Ended":
        first = self.tasks[0].updated(news)
        return first if isinstance(first, Ended) else self.led_by(first) or self

    def after(self, progress: Progress) -> "Route | None":
        return self.led_by(self.tasks[0].after(progress))

    def interrupted(self) -> "Route":
        return self.led_by(self.tasks[0].interrupted()) or self

    def moved(self, relocation: Relocation) -> "Route":
        return Route.of(tuple(task.moved(relocation) for task in self.tasks))

    def led_by(self, first: Task | None) -> "Route | None":
        if first is self.tasks[0]:
            return self
        tasks = (first, *self.tasks[1:]) if first else self.tasks[1:]
        return Route.of(tasks) if tasks else None
