"""Commands, from the operator, a ground station or a program. Each is answered once and acts once.

A refused one changes nothing, except that a station's button which cannot be flown leaves the vehicle holding.

Authority says whether a command is allowed now. This module checks what the command names, and starts its task.
The answer comes in the same tick, except while authority finds out whether a failsafe is only that of our own lost
stream. Commands then wait for the result, for at most 2 s.
"""

from collections import deque
from collections.abc import Iterable
from functools import partial
from math import inf

from companion.config.schema import Config
from companion.flight.authority.machine import Authority
from companion.flight.authority.states import LANDING, State, Trigger
from companion.flight.state.vehicle import StateTracker, VehicleState
from companion.flight.tasks.follow import Follow
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.layout import Layout
from companion.flight.tasks.limits import Refusal, checked_height_m, under_the_ceiling_m
from companion.flight.tasks.mission import (
    capped_speeds,
    check_heights,
    check_places,
    check_terrain,
    route_from,
    way_home,
)
from companion.flight.tasks.program import ProgramAccess
from companion.flight.tasks.runner import TaskRunner
from companion.flight.tasks.steer import Steer
from companion.flight.tasks.task import GoTo, Land, News, Task
from companion.planning.governor.open_air import cruise_bounds
from drivers.data.command import Answer, Command, CommandKind, Mission, Source
from drivers.data.report import FlightState, LastCommand, Severity
from drivers.data.status import Mode

REMEMBERED_COMMANDS = 64
STEERED_FROM_M = 0.5  # above flight.min_height_m. A program does not wait for a take-off, so that must be short
HOVER_MODES = (Mode.HOLD, Mode.POSITION)  # in any other, somebody has given PX4 something to do


class CommandHandler:
    def __init__(self, config: Config, tracker: StateTracker, authority: Authority, tasks: TaskRunner) -> None:
        self._config, self._tracker, self._authority, self._tasks = config, tracker, authority, tasks
        self._answered: deque[tuple[Command, Answer]] = deque(maxlen=REMEMBERED_COMMANDS)
        self._waiting: tuple[Command, ...] = ()
        self._news: News | None = None
        self._mission_at: tuple[Mission, int] | None = None  # the last mission, and the step that it had come to
        self.program = ProgramAccess()
        self.last: LastCommand | None = None

    def obey(self, commands: Iterable[Command], news: News) -> tuple[Answer, ...]:
        """The answers that are ready, in the order of their commands."""
        self._news = news
        self.program.observe(news.vehicle, self._authority.state, news.target)
        if self._on_the_ground(news.vehicle):
            self._mission_at = None
        elif self._mission_at and self._tasks.kind is CommandKind.MISSION:
            self._mission_at = (self._mission_at[0], self._tasks.task.step) if self._tasks.task else None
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
                self.program.hear(queue[0], answer.accepted, news.vehicle.now_s)
                self.last = LastCommand.of(queue[0], answer, news.vehicle.now_s)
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
            CommandKind.FOLLOW: self._follow,
            CommandKind.FENCE: self._fence,
            CommandKind.ARM: self._arm,
            CommandKind.STEER: self._steer,
        }
        try:
            if command.source is Source.PROGRAM and self.program.refusal:
                raise Refusal(self.program.refusal)
            if command.source is Source.STATION:
                self._adopt(command, self._tracker.vehicle)
            handlers[command.kind](command, self._tracker.vehicle)
        except Refusal as refusal:
            return Answer(command.command_id, False, str(refusal))
        return Answer(command.command_id, True)

    def _adopt(self, command: Command, vehicle: VehicleState) -> None:
        if command.kind is CommandKind.RETURN:
            way_home(self._tasks.home(vehicle), self._tasks.geofence)  # a return that we cannot fly is left to PX4
        self._fire(Trigger.ADOPT)
        self._tasks.pause()

    def _arm(self, _command: Command, _vehicle: VehicleState) -> None:
        self._fire(Trigger.ARM)

    def _takeoff(self, command: Command, vehicle: VehicleState) -> None:
        self._require(Trigger.TAKEOFF)
        height_m = self._config.flight.takeoff_height_m if command.height_m is None else command.height_m
        geofence = self._tasks.geofence_with(self._config, vehicle.with_home_here())
        self._launch(checked_height_m(self._config, height_m), geofence, None, command.kind)

    def _goto(self, command: Command, vehicle: VehicleState) -> None:
        self._require_task(command)
        if command.place is None and command.height_m is None and command.yaw_rad is None:
            raise Refusal("the command has neither a place nor a height")
        point = self._tasks.geofence.goal(self._config, vehicle, command.place) if command.place else None
        task = GoTo(point, self._down_m(command, vehicle), speed_mps=command.speed_mps or inf, yaw_rad=command.yaw_rad)
        self._start(task, command)

    def _follow(self, command: Command, vehicle: VehicleState) -> None:
        self._require_task(command)
        if command.leader is None or self._news is None:
            raise Refusal("the command names no leader")
        self._start(
            Follow.checked(command.leader, command.offset_m, self._down_m(command, vehicle), self._news), command
        )

    def _steer(self, command: Command, vehicle: VehicleState) -> None:
        target = self._news and self._news.target
        if not (target and target.is_fresh(vehicle.now_s)):
            raise Refusal("the program sends no setpoints that can be guarded")
        if self._on_the_ground(vehicle):
            self._require(Trigger.TAKEOFF)
            flight = self._config.flight
            height_m = min(flight.min_height_m + STEERED_FROM_M, flight.max_height_m)
            self._launch(
                height_m, self._tasks.geofence_with(self._config, vehicle.with_home_here()), Steer(), command.kind
            )
        else:
            self._require_task(command)
            self._start(Steer(), command)

    def _hold(self, command: Command, vehicle: VehicleState) -> None:
        # MAVSDK asks for Hold before every "go to", also just after a take-off, which it does not mean to cancel.
        # It also leaves offboard mode that way, after it has steered into the ground.
        state, context = self._authority.state, self._authority.context
        lifting = state is State.TAKING_OFF and context.too_low_to_hover
        steered_down = state in LANDING and self._tasks.kind is CommandKind.STEER
        if self._takes_control(command):
            self._require_task(command)
            self._fire_taking_control(Trigger.RESUME, vehicle)
        elif not ((lifting or steered_down) and command.source is Source.PROGRAM):
            self._fire(Trigger.HOLD)
        self._tasks.pause()

    def _resume(self, _: Command, vehicle: VehicleState) -> None:
        self._fire_taking_control(Trigger.RESUME, vehicle)
        if not self._recovering:
            self._tasks.resume()

    def _land(self, command: Command, vehicle: VehicleState) -> None:
        self._fire_taking_control(Trigger.LAND, vehicle)
        if not self._recovering:
            self._tasks.start(Land(), command.kind)

    def _return(self, command: Command, vehicle: VehicleState) -> None:
        self._require_task(command)
        self._start(way_home(self._tasks.home(vehicle), self._tasks.geofence), command)

    def _mission(self, command: Command, vehicle: VehicleState) -> None:
        if launches := self._on_the_ground(vehicle):
            self._require(Trigger.TAKEOFF)
        else:
            self._require_task(command)
        if (mission := command.mission) is None:
            raise Refusal("no mission was given")
        vehicle = vehicle.with_home_here() if launches else vehicle
        geofence = self._tasks.geofence_with(self._config, vehicle, mission)
        height_m = self._first_height_m(vehicle)
        home = (vehicle.home and vehicle.home[:2]) if launches else self._tasks.home(vehicle)
        layout = Layout(mission, vehicle, height_m, home, self._config.flight.skip_blocked_waypoints)
        check_places(layout.tasks, partial(geofence.check_goal, self._config, vehicle))
        check_heights(layout.tasks, self._config, vehicle.ground_down_m, height_m)
        check_terrain(layout.tasks, vehicle)
        # For PX4, choosing Mission mode again means going on from where the mission was left.
        left_at = self._mission_at if command.source is not Source.OPERATOR else None
        route = route_from(layout.tasks, left_at[1] if left_at and left_at[0] == mission else 0)
        if launches:
            self._launch(layout.takeoff_height_m, geofence, route, command.kind)
        else:
            self._check_inside(geofence)
            self._start(route, command)
            self._tasks.set_geofence(geofence)
        self._tasks.mission, self._mission_at = mission, (mission, route.step)
        for note in mission.notes:  # only a stored mission has them here, and nobody has seen its preview
            self._tasks.tell(Severity.WARNING, f"Mission: {note}")
        for note in capped_speeds(mission, cruise_bounds(self._config).cruise_speed_mps):
            self._tasks.tell(Severity.INFO, f"Mission: {note}")

    def _fence(self, command: Command, vehicle: VehicleState) -> None:
        if command.mission is None:
            raise Refusal("no geofence was given")
        if vehicle.georeference is None:
            raise Refusal("PX4 has no global position")
        self._check_inside(Geofence().with_mission(command.mission, vehicle))
        self._tasks.operators_fence = command.mission
        self._tasks.set_geofence(self._tasks.geofence_with(self._config, vehicle, self._tasks.mission))

    def _down_m(self, command: Command, vehicle: VehicleState) -> float | None:
        if command.height_m is None:
            return None
        return vehicle.ground_down_m - checked_height_m(self._config, command.height_m)

    def _on_the_ground(self, vehicle: VehicleState) -> bool:
        return self._authority.reported is FlightState.IDLE and not vehicle.in_air

    def _first_height_m(self, vehicle: VehicleState) -> float:
        """The height at which the vehicle will be when it can begin a mission."""
        takeoff = self._authority.context.takeoff
        if self._authority.state is State.TAKING_OFF and takeoff:
            return max(vehicle.height_m, takeoff.height_m)
        return vehicle.height_m if vehicle.in_air else self._config.flight.takeoff_height_m

    def _launch(self, height_m: float, geofence: Geofence, task: Task | None, kind: CommandKind) -> None:
        self._check_inside(geofence)
        height_m = under_the_ceiling_m(self._config, self._tracker.vehicle, height_m)
        self._tasks.set_geofence(geofence)
        self._tasks.start(task, kind)
        self._tracker.set_home_here()
        self._authority.take_off(height_m, self._tracker.vehicle)

    def _check_inside(self, geofence: Geofence) -> None:
        if pose := self._tracker.vehicle.pose:
            geofence.check((pose.north_m, pose.east_m), "the vehicle")

    def _takes_control(self, command: Command) -> bool:
        """A program has no `resume`. Its task takes a hovering vehicle that the service has not yet flown."""
        return command.source is Source.PROGRAM and self._authority.state is State.IDLE and self._tracker.vehicle.in_air

    def _require_task(self, command: Command) -> None:
        takes_control, mode = self._takes_control(command), self._authority.context.mode
        if takes_control and mode not in HOVER_MODES:
            raise Refusal(f"not in control: PX4 is in {mode} mode")
        self._require(Trigger.RESUME if takes_control else Trigger.NEW_TASK)

    def _start(self, task: Task, command: Command) -> None:
        if self._takes_control(command):
            self._fire_taking_control(Trigger.RESUME, self._tracker.vehicle)
        self._tasks.start(task, command.kind)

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
            self._tasks.set_geofence(self._tasks.geofence_with(self._config, vehicle))
