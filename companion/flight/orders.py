"""The operator's commands. Each is answered at once, acts once, and changes nothing when refused."""

from collections import deque

from companion.config.schema import Config
from companion.flight.area import Area, Refusal, checked_height_m
from companion.flight.conditions import Blocks
from companion.flight.control import HOVERING_BELOW_MPS, OFFBOARD_STATES, PASSIVE_STATES, Control
from companion.flight.helm import Helm
from companion.flight.mission import Itinerary, Step, steps_home
from companion.flight.senses import Senses
from companion.flight.supervisor import Supervisor
from drivers.data.command import Answer, Command, CommandKind
from drivers.data.report import FlightState
from drivers.data.status import Mode

STOP_DESCENT_S = 1.0
AIRBORNE_SHARE = 0.5  # of flight.min_height_m, since a hover at that height drifts
REMEMBERED_COMMANDS = 64


class Orders:
    def __init__(self, config: Config, senses: Senses, supervisor: Supervisor, control: Control, helm: Helm) -> None:
        self._config, self._senses, self._supervisor = config, senses, supervisor
        self._control, self._helm = control, helm
        self._answered: deque[tuple[Command, Answer]] = deque(maxlen=REMEMBERED_COMMANDS)

    def obey(self, command: Command) -> Answer:
        for earlier, answer in self._answered:
            if earlier.command_id == command.command_id and earlier == command:
                return answer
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
            handlers[command.kind](command)
            answer = Answer(command.command_id, True)
        except Refusal as refusal:
            answer = Answer(command.command_id, False, str(refusal))
        self._answered.append((command, answer))
        return answer

    def _takeoff(self, command: Command) -> None:
        self._require_launch()
        height_m = self._config.flight.takeoff_height_m if command.height_m is None else command.height_m
        self._launch(checked_height_m(self._config, height_m), Area.configured(self._config, self._senses), [])

    def _goto(self, command: Command) -> None:
        self._require_control()
        if command.place is None and command.height_m is None:
            raise Refusal("the command has neither a place nor a height")
        point = self._helm.area.goal(self._config, self._senses, command.place) if command.place else None
        down_m = None
        if command.height_m is not None:
            down_m = self._senses.ground_down_m - checked_height_m(self._config, command.height_m)
        self._helm.assign([Step(point, down_m)])

    def _hold(self, _: Command) -> None:
        control, status = self._control, self._senses.status
        if control.state in PASSIVE_STATES:
            if status and self._senses.in_air and status.mode is not Mode.HOLD:
                raise Refusal(f"not in control: PX4 is in {status.mode} mode")
            if self._senses.in_air and self._senses.speed_mps > HOVERING_BELOW_MPS:  # a ground station's "go to"
                raise Refusal(f"not in control: PX4 flies it at {self._senses.speed_mps:.1f} m/s")
        elif control.state is FlightState.TAKING_OFF:
            control.stop_takeoff()
        elif control.state is FlightState.LANDING:
            self._require_room_to_stop()
            self._require_clear(Blocks.CONTROL)
            self._respect_failsafe()
            control.engage()
        self._helm.paused = True

    def _resume(self, _: Command) -> None:
        senses, control = self._senses, self._control
        if control.state is FlightState.LANDING:
            raise Refusal("landing: hold first")
        if control.state in PASSIVE_STATES:
            self._require_clear(Blocks.CONTROL)
            if not senses.in_air:
                raise Refusal("on the ground: take off first")
            self._respect_failsafe()
            if senses.status and senses.status.mode in (Mode.LAND, Mode.RETURN):
                self._require_room_to_stop()
            elif senses.home and senses.height_m < AIRBORNE_SHARE * self._config.flight.min_height_m:
                raise Refusal("too low: climb to flight.min_height_m first, or land")
            if senses.speed_mps > HOVERING_BELOW_MPS:
                raise Refusal(f"moving at {senses.speed_mps:.1f} m/s: bring it to a hover first")
            if control.state is FlightState.IDLE:
                self._helm.set_area(Area.configured(self._config, senses))
            control.engage()
        self._helm.paused = False

    def _land(self, _: Command) -> None:
        control, status = self._control, self._senses.fresh_status
        if control.state in PASSIVE_STATES:
            if status is None:
                raise Refusal("no link to PX4")
            if not self._senses.in_air:
                raise Refusal("already on the ground")
            if status.mode is not Mode.HOLD:
                raise Refusal(f"not in control: PX4 is in {status.mode} mode")
            control.land()
        elif control.state not in (*OFFBOARD_STATES, FlightState.LANDING):
            control.land()
        self._helm.assign([Step(lands=True)])

    def _return(self, _: Command) -> None:
        self._require_control()
        self._helm.assign(steps_home(self._senses, self._helm.area))

    def _mission(self, command: Command) -> None:
        launches = self._control.state is FlightState.IDLE and not self._senses.in_air
        if launches:
            self._require_launch()
        else:
            self._require_control()
        if command.mission is None:
            raise Refusal("no mission was given")
        area = Area.configured(self._config, self._senses).with_mission(command.mission, self._senses)
        itinerary = Itinerary(command.mission, self._config, self._senses, area, self._first_height_m())
        if launches:
            self._launch(itinerary.takeoff_height_m, area, itinerary.steps)
        else:
            self._require_inside(area)
            self._helm.set_area(area)
            self._helm.assign(itinerary.steps)

    def _first_height_m(self) -> float:
        """The height at which the vehicle will be when it can begin a mission."""
        if self._control.state is FlightState.TAKING_OFF:
            return max(self._senses.height_m, self._control.takeoff_height_m)
        return self._senses.height_m if self._senses.in_air else self._config.flight.takeoff_height_m

    def _launch(self, height_m: float, area: Area, steps: list[Step]) -> None:
        self._require_inside(area)
        self._helm.set_area(area)
        self._helm.assign(steps)
        self._control.take_off(height_m)

    def _require_inside(self, area: Area) -> None:
        if pose := self._senses.pose:
            area.check((pose.north_m, pose.east_m), "the vehicle")

    def _require_launch(self) -> None:
        if self._control.state is FlightState.TAKING_OFF:
            raise Refusal("already taking off")
        if self._senses.in_air or self._control.state is not FlightState.IDLE:
            raise Refusal("already in the air")
        if self._control.cancelling:
            raise Refusal("the last take-off is still being cancelled")
        self._require_clear(Blocks.TAKEOFF)
        self._senses.set_home_here()

    def _require_clear(self, what: Blocks) -> None:
        if reason := self._supervisor.blocking(what):
            raise Refusal(reason)

    def _require_room_to_stop(self) -> None:
        pose = self._senses.pose
        sinks_m = max(pose.vd_mps, 0.0) * STOP_DESCENT_S if pose else 0.0
        if self._senses.height_m - sinks_m < self._config.flight.min_height_m:
            raise Refusal("too low to stop the landing")

    def _respect_failsafe(self) -> None:
        status = self._senses.status
        if status and status.failsafe and status.mode in (Mode.LAND, Mode.RETURN):
            raise Refusal(f"PX4's failsafe is in {status.mode} mode")

    def _require_control(self) -> None:
        if self._control.state is FlightState.LANDING:
            raise Refusal("landing: hold first")
        if self._control.state in PASSIVE_STATES:
            raise Refusal("not in control: resume first" if self._senses.in_air else "on the ground: take off first")
