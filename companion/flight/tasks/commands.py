"""The operator's commands. Each is answered once, acts once, and changes nothing when refused.

Authority says whether a command is allowed now. This module checks what the command names, and starts its task.
The answer comes in the same tick, except while authority finds out whether a failsafe is only that of our own lost
stream. Commands then wait for the result, for at most 2 s.
"""

from collections import deque
from collections.abc import Iterable

from companion.config.schema import Config
from companion.flight.authority.machine import Authority
from companion.flight.authority.states import State, Trigger
from companion.flight.state.vehicle import StateTracker, VehicleState
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.limits import Refusal, checked_height_m
from companion.flight.tasks.mission import MissionPlan, way_home
from companion.flight.tasks.runner import TaskRunner
from companion.flight.tasks.task import GoTo, Land, Task
from drivers.data.command import Answer, Command, CommandKind
from drivers.data.report import FlightState

REMEMBERED_COMMANDS = 64


class CommandHandler:
    def __init__(self, config: Config, tracker: StateTracker, authority: Authority, tasks: TaskRunner) -> None:
        self._config, self._tracker, self._authority, self._tasks = config, tracker, authority, tasks
        self._answered: deque[tuple[Command, Answer]] = deque(maxlen=REMEMBERED_COMMANDS)
        self._waiting: tuple[Command, ...] = ()

    def obey(self, commands: Iterable[Command]) -> tuple[Answer, ...]:
        """The answers that are ready, in the order of their commands."""
        # None is kept if this raises: the service then tells the operator that they were refused.
        waiting, self._waiting = self._waiting, ()
        answers: list[Answer] = []
        if waiting and self._authority.state not in (State.RECOVERING, State.OFFBOARD):
            context = self._authority.context
            reason = context.failsafe_text if context.failsafe else f"not in control: PX4 is in {context.mode} mode"
            answers, waiting = [Answer(command.command_id, False, reason) for command in waiting], ()
        queue = deque((*waiting, *commands))
        while queue and not self._recovering:
            answer = self._earlier_answer(queue[0]) or self._carry_out(queue[0])
            if not self._recovering:  # otherwise it is carried out again once we are in offboard mode
                self._answered.append((queue.popleft(), answer))
                answers.append(answer)
        self._waiting = tuple(queue)
        return tuple(answers)

    @property
    def _recovering(self) -> bool:
        return self._authority.state is State.RECOVERING

    def _earlier_answer(self, command: Command) -> Answer | None:
        same = (
            answer
            for earlier, answer in self._answered
            if earlier.command_id == command.command_id and earlier == command
        )
        return next(same, None)

    def _carry_out(self, command: Command) -> Answer:
        handlers = {
            CommandKind.TAKEOFF: self._takeoff,
            CommandKind.GOTO: self._goto,
            CommandKind.HOLD: self._hold,
            CommandKind.RESUME: self._resume,
            CommandKind.LAND: self._land,
            CommandKind.RETURN: self._return,
            CommandKind.MISSION: self._mission,
        }
        try:
            handlers[command.kind](command, self._tracker.vehicle)
        except Refusal as refusal:
            return Answer(command.command_id, False, str(refusal))
        return Answer(command.command_id, True)

    def _takeoff(self, command: Command, vehicle: VehicleState) -> None:
        self._require(Trigger.TAKEOFF)
        height_m = self._config.flight.takeoff_height_m if command.height_m is None else command.height_m
        geofence = Geofence.configured(self._config, vehicle.with_home_here())
        self._launch(checked_height_m(self._config, height_m), geofence, None)

    def _goto(self, command: Command, vehicle: VehicleState) -> None:
        self._require(Trigger.NEW_TASK)
        if command.place is None and command.height_m is None:
            raise Refusal("the command has neither a place nor a height")
        point = self._tasks.geofence.goal(self._config, vehicle, command.place) if command.place else None
        down_m = None
        if command.height_m is not None:
            down_m = vehicle.ground_down_m - checked_height_m(self._config, command.height_m)
        self._tasks.start(GoTo(point, down_m))

    def _hold(self, _command: Command, _vehicle: VehicleState) -> None:
        self._fire(Trigger.HOLD)
        self._tasks.pause()

    def _resume(self, _: Command, vehicle: VehicleState) -> None:
        self._fire_taking_control(Trigger.RESUME, vehicle)
        if not self._recovering:
            self._tasks.resume()

    def _land(self, _: Command, vehicle: VehicleState) -> None:
        self._fire_taking_control(Trigger.LAND, vehicle)
        if not self._recovering:
            self._tasks.start(Land())

    def _return(self, _: Command, vehicle: VehicleState) -> None:
        self._require(Trigger.NEW_TASK)
        self._tasks.start(way_home(vehicle, self._tasks.geofence))

    def _mission(self, command: Command, vehicle: VehicleState) -> None:
        launches = self._authority.reported is FlightState.IDLE and not vehicle.in_air
        self._require(Trigger.TAKEOFF if launches else Trigger.NEW_TASK)
        if command.mission is None:
            raise Refusal("no mission was given")
        vehicle = vehicle.with_home_here() if launches else vehicle
        geofence = Geofence.configured(self._config, vehicle).with_mission(command.mission, vehicle)
        plan = MissionPlan(command.mission, self._config, vehicle, geofence, self._first_height_m(vehicle))
        if launches:
            self._launch(plan.takeoff_height_m, geofence, plan.route)
        else:
            self._start_inside(geofence, plan.route)

    def _first_height_m(self, vehicle: VehicleState) -> float:
        """The height at which the vehicle will be when it can begin a mission."""
        takeoff = self._authority.context.takeoff
        if self._authority.state is State.TAKING_OFF and takeoff:
            return max(vehicle.height_m, takeoff.height_m)
        return vehicle.height_m if vehicle.in_air else self._config.flight.takeoff_height_m

    def _launch(self, height_m: float, geofence: Geofence, task: Task | None) -> None:
        self._start_inside(geofence, task)
        self._tracker.set_home_here()
        self._authority.take_off(height_m, self._tracker.vehicle)

    def _start_inside(self, geofence: Geofence, task: Task | None) -> None:
        if pose := self._tracker.vehicle.pose:
            geofence.check((pose.north_m, pose.east_m), "the vehicle")
        self._tasks.set_geofence(geofence)
        self._tasks.start(task)

    def _require(self, trigger: Trigger) -> None:
        if reason := self._authority.refusal(trigger):
            raise Refusal(reason)

    def _fire(self, trigger: Trigger) -> None:
        self._require(trigger)
        self._authority.fire(trigger)

    def _fire_taking_control(self, trigger: Trigger, vehicle: VehicleState) -> None:
        was_idle = self._authority.reported is FlightState.IDLE
        self._fire(trigger)
        if was_idle:
            self._tasks.set_geofence(Geofence.configured(self._config, vehicle))
