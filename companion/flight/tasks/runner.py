"""Keeps the task and the geofence that were given, from tick to tick."""

from dataclasses import replace
from typing import NamedTuple

from companion.config.schema import Config
from companion.flight.state.frame import Point
from companion.flight.state.georeference import Relocation
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.leg import Leg
from companion.flight.tasks.payload import PayloadState
from companion.flight.tasks.task import Ended, Intent, News, Pause, Progress, Route, Send, Task
from drivers.data.command import CommandKind, Mission
from drivers.data.payload import PayloadCommand
from drivers.data.report import Severity

NO_FENCE = Mission(())


class TaskOutput(NamedTuple):
    told: list[tuple[Severity, str]]  # to the operator
    payload: list[PayloadCommand]


class TaskRunner:
    def __init__(self) -> None:
        self.task: Task | None = None  # the one that flies, or that resuming would fly
        self.kind: CommandKind | None = None  # of the command that started it
        self.geofence = Geofence()
        self.operators_fence = NO_FENCE  # it outlasts missions and landings
        self.mission = NO_FENCE  # the last of this flight, whose geofence still holds
        self.paused = False
        self.arrived = False  # the last task was flown to its end
        self._home: Point | None = None  # that a mission has set
        self._payload, self._payload_runs = PayloadState(), False
        self._output = TaskOutput([], [])

    @property
    def busy(self) -> bool:
        return self.task is not None and not self.paused

    @property
    def item(self) -> int | None:
        return self.task.item if self.task else None

    def intent(self) -> Intent:
        return self.task.intent() if self.task and not self.paused else Intent()

    def home(self, vehicle: VehicleState) -> Point | None:
        """Where a return goes."""
        return self._home or (vehicle.home and vehicle.home[:2])

    def geofence_with(self, config: Config, vehicle: VehicleState, mission: Mission = NO_FENCE) -> Geofence:
        """All that would hold during that mission. Raises Refusal."""
        geofence = Geofence.configured(config, vehicle)
        if vehicle.georeference:
            geofence = geofence.with_mission(self.operators_fence, vehicle)
        return geofence.with_mission(mission, vehicle)

    def start(self, task: Task | None, kind: CommandKind | None = None) -> None:
        self._run_payload(False)
        self.task, self.kind, self.paused, self.arrived, self._payload = task, kind, False, False, PayloadState()

    def end_flight(self) -> None:
        self.start(None)
        self.mission, self._home = NO_FENCE, None

    def tell(self, severity: Severity, text: str) -> None:
        self._output.told.append((severity, text))

    def take_output(self) -> TaskOutput:
        output, self._output = self._output, TaskOutput([], [])
        return output

    def update(self, news: News) -> None:
        task = self.task and self.task.updated(news)
        self.task = None if isinstance(task, Ended) else task
        if isinstance(task, Ended) and not self.paused:
            self.tell(Severity.WARNING, task.reason)

    def act(self, flying: bool) -> None:
        """Does the items that take no time. `flying` is whether the task would now be flown, unless it is paused."""
        self._run_payload(flying and self.busy)
        while flying and self.busy and isinstance(route := self.task, Route):
            if isinstance(first := route.tasks[0], Send):
                self._output.payload.append(first.command)
                self._payload, self._home = self._payload.after(first.command), first.home or self._home
            elif isinstance(first, Pause):
                self.paused = True
                self.tell(Severity.WARNING, f"The mission waits at item {first.item}: resume to go on")
            else:
                break
            self._go_on(route.led_by(None))

    def set_geofence(self, geofence: Geofence) -> None:
        self.geofence = geofence

    def pause(self) -> None:
        self.paused = True

    def resume(self) -> None:
        self.paused = False

    def interrupt(self) -> None:
        self.task = self.task and self.task.interrupted()

    def relocate(self, relocation: Relocation) -> None:
        """Keeps the task's places and the geofence where they are on the earth."""
        self.task, self.geofence = self.task and self.task.moved(relocation), self.geofence.moved(relocation)
        self._home = self._home and relocation.moved(self._home)

    def advance(self, progress: Progress) -> None:
        if self.task is None or self.paused:
            return
        item, task = self.item, self.task.after(progress)
        if isinstance(task, Route) and isinstance(leg := task.tasks[0], Leg) and leg.is_skipped:
            if leg.gate is None:
                self.tell(Severity.WARNING, f"Skipped a waypoint of item {item}: it lies in an obstacle")
            task = _without(task, leg)
        elif item is not None and item != (task and task.item):
            self.tell(Severity.INFO, f"Mission item {item} done")
        self._go_on(task)

    def _go_on(self, task: Task | None) -> None:
        self.task, self.arrived = task, task is None
        if self.arrived:
            self.tell(Severity.INFO, "Arrived")

    def _run_payload(self, runs: bool) -> None:
        if runs != self._payload_runs:
            self._output.payload.extend(self._payload.restored() if runs else self._payload.stopped())
            self._payload_runs = runs


def _without(route: Route, skipped: Leg) -> Route | None:
    """Nor does the vehicle descend beside what it skips: it keeps its height until the next waypoint."""
    tasks = list(route.tasks[1:])
    if (
        tasks
        and isinstance(descent := tasks[0], Leg)
        and (descent.item, descent.point) == (skipped.item, skipped.point)
    ):
        del tasks[0]
    for index, leg in enumerate(tasks):
        if not isinstance(leg, Leg):
            continue
        higher = replace(leg, down_m=min(leg.down_m or 0.0, skipped.down_m or 0.0))
        if leg.point is None:
            tasks[index] = higher
            continue
        if higher != leg:
            tasks.insert(index, replace(higher, wait_s=0.0, passes=False))
        break
    return Route.of(tuple(tasks)) if tasks else None
