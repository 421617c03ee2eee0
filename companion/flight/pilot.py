"""One tick. Data runs one way through it:

    telemetry -> vehicle state -> health -> authority -> commands -> task -> intent -> reference
    scan and peers' reports ----> surroundings ------------------------------------------^

The pilot only passes each stage's values to the next. It is pure: it has no clock, socket or thread, so flight,
simulation and replay all run the same code.
"""

import traceback
from collections import deque
from math import dist, inf

from companion.config.schema import Config
from companion.flight.authority.context import AuthorityContext
from companion.flight.authority.machine import Authority
from companion.flight.authority.states import ACTIVE, LANDING, PRESTREAMING, State, Trigger
from companion.flight.health.conditions import NO_SCANS, Facts
from companion.flight.health.lidar import LidarWatch
from companion.flight.health.monitor import HealthMonitor
from companion.flight.health.verdict import Action, Health
from companion.flight.setpoints.follower import Follower
from companion.flight.state.traffic import Traffic
from companion.flight.state.vehicle import HOVERING_BELOW_MPS, StateTracker, VehicleState
from companion.flight.tasks.commands import CommandHandler
from companion.flight.tasks.geofence import Geofence
from companion.flight.tasks.runner import TaskRunner
from companion.flight.tasks.task import News
from companion.flight.tasks.turn_back import TurnBack
from companion.flight.tick import TickInput, TickOutput, merged_faults
from companion.flight.view import Scene
from companion.perception.peers import Peer
from companion.perception.surroundings import Surroundings
from companion.planning.governor.open_air import cruise_bounds
from companion.planning.navigator import Navigator
from companion.planning.plan import Plan
from drivers.data.command import Answer
from drivers.data.report import Event, FlightState, Severity

SLOW_SHARE = 0.5
FENCE_REFRESH_S = 2.0  # for the operator's map, until a command fixes the geofence
# More re-anchoring than this would only follow a vehicle that is being blown away.
MAX_ANCHORS = 3
ANCHOR_WINDOW_S = 60.0


class Pilot:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._navigator = Navigator(config)
        self._tracker, self._traffic = StateTracker(), Traffic(config, self._navigator.peer_range_m)
        self._lidar, self._monitor = LidarWatch(config), HealthMonitor()
        flight = config.flight
        context = AuthorityContext(
            flight.min_height_m, flight.adopt_station_commands, ceiling_clearance_m=flight.ceiling_clearance_m
        )
        self._authority, self._tasks = Authority(context), TaskRunner()
        self._commands = CommandHandler(config, self._tracker, self._authority, self._tasks)
        self._follower = Follower(config, self._navigator)
        self._turn_back = TurnBack(config)
        self._slow_mps = SLOW_SHARE * cruise_bounds(config).cruise_speed_mps
        self._surroundings: Surroundings | None = None
        self._geofence = Geofence()  # as the planner has it
        self._events: list[Event] = []
        self._ticked_s = self._stopped_s = inf
        self._anchors_s = deque([-inf] * MAX_ANCHORS, maxlen=MAX_ANCHORS)
        self._fenced_s = self._heading_jump_s = -inf
        self._failure = self._traceback = ""

    @property
    def context(self) -> AuthorityContext:
        """Who flies the vehicle. It is immutable, so another thread may read it while a tick hangs."""
        return self._authority.context

    def tick(self, tick: TickInput) -> TickOutput:
        """A planner that raises does not end the flight: the vehicle brakes, and the output holds the traceback."""
        self._traceback = ""
        self._follower.begin_tick(tick.stream, tick.now_s + tick.lead_s)
        vehicle = self._tracker.update(tick, self._authority.in_control)
        if vehicle.relocation:
            self._tasks.relocate(vehicle.relocation)
        self._traffic.hear(tick.reports)
        peers, unplaced = self._traffic.peers(vehicle), self._traffic.unplaced(vehicle)
        scanned = self._perceive(tick, vehicle, peers, unplaced)

        self._authority.observe(vehicle, tick.stream)
        health, alerts = self._monitor.update(self._facts(tick, vehicle, unplaced))
        self._ticked_s, self._failure = tick.now_s, ""
        self._authority.check(health)
        news = News(self._config, vehicle, self._traffic, tick.target, self._authority.state is State.OFFBOARD)
        answers = self._commands.obey(tick.commands, news)
        self._tasks.act(self._flies_task)
        self._tasks.update(news)
        self._turn_back.observe(vehicle, news.offboard, commanded=any(answer.accepted for answer in answers))
        vehicle = self._tracker.vehicle  # a take-off moves home
        plan = self._fly(vehicle, health, peers, scanned)
        self._tasks.act(self._flies_task)
        return self._output(vehicle, health, alerts, answers, plan)

    @property
    def _flies_task(self) -> bool:
        return self._authority.state in ACTIVE - LANDING

    def _perceive(self, tick: TickInput, vehicle: VehicleState, peers: list[Peer], unplaced: int) -> bool:
        """Whether there is a new scan to plan on."""
        if not self._authority.in_control:
            self._lidar.forget_blindness()
        level = self._authority.state is State.OFFBOARD and self._follower.is_level
        in_plane = self._surroundings if level else None
        scan = tick.scan if tick.scan and self._lidar.accepts(tick.now_s, tick.scan, in_plane) else None
        if vehicle.fresh_pose is None or self._lidar.blindness or self._lidar.silence_s(tick.now_s):
            scan = self._surroundings = None
        if scan and scan.times_s[0] < vehicle.heading_jump_s:
            scan = None  # its beams would be placed by two headings
        try:
            if vehicle.heading_jump_s > self._heading_jump_s:
                self._heading_jump_s = vehicle.heading_jump_s
                self._navigator.note_heading_jump(vehicle.heading_jump_s, vehicle.heading_jump_rad)
            for pose in vehicle.new_poses:
                self._navigator.add_pose(pose)
            if scan:
                self._surroundings = self._navigator.observe(
                    scan, vehicle.ground_down_m, peers, vehicle.surfaces, unplaced
                )
        except Exception as error:
            self._fail(error)
            scan = self._surroundings = None
        return scan is not None

    def _facts(self, tick: TickInput, vehicle: VehicleState, unplaced: int) -> Facts:
        authority, context = self._authority, self._authority.context
        return Facts(
            config=self._config,
            vehicle=vehicle,
            faults=merged_faults(tick.faults),
            lidar_silence_s=self._lidar.silence_s(tick.now_s),
            lidar_blindness=self._lidar.blindness,
            in_control=authority.in_control,
            offboard=authority.state is State.OFFBOARD,
            taken_over=authority.state is State.RELEASED or (context.taken_over and not context.adoptable),
            handed_over=authority.reported is FlightState.HANDED_OVER,
            px4_refusal=context.refusal,
            silence=context.silence,
            obstruction=self._follower.obstruction,
            plan=self._follower.plan,
            surroundings=self._surroundings,
            geofence=self._geofence,
            late_plans=self._follower.late_plans,
            since_tick_s=tick.now_s - self._ticked_s,
            stopped_for_s=tick.now_s - self._stopped_s if authority.state is State.OFFBOARD else 0.0,
            tracking_error_m=self._tracking_error_m(vehicle),
            planner_error=self._failure,
            seeks_position=self._turn_back.seeks_position,
            unplaced_peers=unplaced,
        )

    def _tracking_error_m(self, vehicle: VehicleState) -> float:
        pose, reference = vehicle.fresh_pose, self._follower.reference
        if not (pose and reference and self._authority.state is State.OFFBOARD):
            return 0.0
        return dist(reference.setpoint(pose.time_s).position_m, pose[1:4])

    def _fly(self, vehicle: VehicleState, health: Health, peers: list[Peer], scanned: bool) -> Plan | None:
        authority, follower = self._authority, self._follower
        before = authority.state
        authority.advance()
        self._update_geofence(vehicle)
        if State.RECLAIMING in (before, authority.state):  # PX4 may be in offboard mode by the tick that enters it
            follower.engage(authority.engagement)
        if not authority.streaming:
            follower.let_go()
        elif before in PRESTREAMING or authority.state in PRESTREAMING:
            self._anchor(vehicle)
            if authority.state is State.OFFBOARD:
                self._navigator.forget()  # what it saw until now lay in other planes
                if authority.takeoff_height_m is not None:
                    follower.finish_takeoff(vehicle.ground_down_m - authority.takeoff_height_m)
            self._stopped_s = inf
        elif authority.state is State.RECLAIMING:
            follower.stop(vehicle.now_s, peers)
        elif authority.state is State.OFFBOARD:
            try:
                if health.action < Action.BRAKE and not self._tasks.intent().lands:
                    return self._follow_task(vehicle, health, peers, scanned)
                self._stop(vehicle, health, peers)
            except Exception as error:
                self._fail(error)
                self._stopped_s = min(self._stopped_s, vehicle.now_s)
                at_rest = follower.reference is not None and vehicle.now_s >= follower.reference.rest_s
                if at_rest and health.action is Action.HAND_OVER:
                    authority.fire(Trigger.HAND_OVER)
        return None

    def _update_geofence(self, vehicle: VehicleState) -> None:
        if self._authority.reported is FlightState.IDLE:
            self._tasks.end_flight()
            if vehicle.now_s - self._fenced_s >= FENCE_REFRESH_S:
                self._fenced_s = vehicle.now_s
                self._tasks.set_geofence(self._tasks.geofence_with(self._config, vehicle))
        if self._tasks.geofence != self._geofence:
            self._geofence = self._tasks.geofence
            self._navigator.set_fence(self._geofence.fences, self._geofence.keep_out)

    def _follow_task(self, vehicle: VehicleState, health: Health, peers: list[Peer], scanned: bool) -> Plan | None:
        tasks, follower = self._tasks, self._follower
        intent = self._turn_back.applied(tasks.intent())
        if health.action is Action.SLOW:
            intent = intent._replace(speed_mps=min(intent.speed_mps, self._slow_mps))
        if tasks.paused:
            follower.keep_height()
        plan, progress = follower.follow(intent, vehicle, peers, scanned)
        if plan or follower.climbing:
            self._stopped_s = inf
        if progress and not self._turn_back.reason:
            tasks.advance(progress)
            if intent.point and progress.reached and tasks.intent().point != intent.point:
                follower.hold_at(intent.point)
        return plan

    def _stop(self, vehicle: VehicleState, health: Health, peers: list[Peer]) -> None:
        """Brakes, for a fault or for a landing, and goes on to whichever it is once at rest."""
        if health.action >= Action.BRAKE:
            self._stopped_s = min(self._stopped_s, vehicle.now_s)
        far = self._tracking_error_m(vehicle) > self._config.flight.slow_tracking_error_m
        if not self._follower.stop(
            vehicle.now_s, peers, blind=bool(health.stopped_by) and health.stopped_by <= NO_SCANS
        ):
            return
        if self._tasks.intent().lands:
            self._authority.fire(Trigger.TASK_LANDS)
        elif health.action is Action.HAND_OVER:
            self._authority.fire(Trigger.HAND_OVER)
        elif far and health.holds("tracking_lost") and vehicle.speed_mps < HOVERING_BELOW_MPS:
            self._re_anchor(vehicle)

    def _re_anchor(self, vehicle: VehicleState) -> None:
        """With both at rest, moves the plan to the vehicle: that only takes force away, so there is no lunge."""
        if vehicle.now_s - self._anchors_s[0] > ANCHOR_WINDOW_S:
            self._anchors_s.append(vehicle.now_s)
            self._anchor(vehicle)
            self._events.append(Event(vehicle.now_s, Severity.WARNING, "Planning afresh from where it is"))

    def _anchor(self, vehicle: VehicleState) -> None:
        if vehicle.pose:
            self._follower.anchor(vehicle, self._authority.engagement)
            self._tasks.interrupt()

    def _fail(self, error: Exception) -> None:
        self._failure, self._traceback = f"{type(error).__name__}: {error}", traceback.format_exc()

    def _flight_state(self, health: Health) -> FlightState:
        if self._authority.state is not State.OFFBOARD:
            return self._authority.reported
        if health.action >= Action.BRAKE:
            return FlightState.BRAKING
        return FlightState.FLYING if self._tasks.busy or self._follower.finishes_takeoff else FlightState.HOLDING

    def _output(
        self, vehicle: VehicleState, health: Health, alerts: list[Event], answers: tuple[Answer, ...], plan: Plan | None
    ) -> TickOutput:
        follower, tasks, state = self._follower, self._tasks, self._flight_state(health)
        requests, transitions = self._authority.take_output()
        told, payload = tasks.take_output()
        events, self._events = (
            (*alerts, *transitions, *(Event(vehicle.now_s, *each) for each in told), *self._events),
            [],
        )
        shared = follower.reference.trajectory if follower.reference and not follower.climbing else None
        return TickOutput(
            time_s=vehicle.now_s,
            state=state,
            reference=follower.reference,
            requests=requests,
            answers=answers,
            events=events,
            notices=health.notices,
            report=self._traffic.own_report(vehicle, state, shared, follower.plan.aim_m if follower.plan else None),
            plan=plan,
            ready=not (health.blocks_control if vehicle.in_air else health.blocks_takeoff),
            arrived=tasks.arrived,
            in_control=self._authority.in_control,
            error=self._traceback,
            scene=Scene(
                self._config.id,
                vehicle.frame,
                vehicle.pose,
                vehicle.position,
                vehicle.fresh_status,
                self._surroundings,
                follower.plan,
                tasks.task.intent().point if tasks.task else None,
                self._geofence.fences,
                self._geofence.keep_out,
                tasks.item,
                mission=None if tasks.item is None else tasks.mission,
                home=tasks.home(vehicle),
                position_source=vehicle.position_source,
                last_command=self._commands.last,
                georeference=vehicle.georeference,
                remembered=self._surroundings.world.hits if self._surroundings else (),
            ),
            doing=tasks.kind if tasks.busy else None,
            program_refusal=self._commands.program.refusal,
            payload=tuple(payload),
        )
