"""One tick: take in what arrived, judge it, obey commands, steer, and say what happened.

The pilot is pure. It has no clock, socket or thread, so flight, simulation and replay all run the same code.
"""

import traceback
from collections import deque
from math import dist, inf

from companion.config.schema import Config
from companion.flight.area import Area
from companion.flight.conditions import Action, Blocks, Facts
from companion.flight.control import HOVERING_BELOW_MPS, OFFBOARD_STATES, PASSIVE_STATES, Control
from companion.flight.helm import Helm
from companion.flight.orders import Orders
from companion.flight.senses import LidarWatch, Senses
from companion.flight.supervisor import Supervisor
from companion.flight.tick import Fault, TickInput, TickOutput
from companion.flight.traffic import Traffic
from companion.flight.view import Scene
from companion.perception.peers import Peer
from companion.perception.surroundings import Surroundings
from companion.planning.limits import nominal_bounds
from companion.planning.navigator import Navigator
from companion.planning.plan import Plan
from drivers.data.command import Answer
from drivers.data.report import Event, FlightState, Severity

SLOW_SHARE = 0.5
FENCE_REFRESH_S = 2.0  # for the operator's map, until a command fixes the fence
# More re-anchoring than this would only follow a vehicle that is being blown away.
MAX_ANCHORS = 3
ANCHOR_WINDOW_S = 60.0


class Pilot:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._navigator = Navigator(config)
        self._senses, self._lidar = Senses(), LidarWatch(config)
        self._traffic = Traffic(config, self._navigator.peer_range_m)
        self._supervisor, self._control = Supervisor(), Control(self._senses, config.flight.min_height_m)
        self._helm = Helm(config, self._navigator)
        self._orders = Orders(config, self._senses, self._supervisor, self._control, self._helm)
        self._slow_mps = SLOW_SHARE * nominal_bounds(config).cruise_speed_mps
        self._surroundings: Surroundings | None = None
        self._ticked_s = self._stopped_s = inf
        self._anchors_s = deque([-inf] * MAX_ANCHORS, maxlen=MAX_ANCHORS)
        self._fenced_s = -inf
        self._tracking_error_m = 0.0
        self._failure = self._traceback = ""

    def tick(self, tick: TickInput) -> TickOutput:
        """A planner that raises does not end the flight: the vehicle brakes, and the output holds the traceback."""
        control, helm = self._control, self._helm
        control.requests, control.events, self._traceback = [], [], ""
        helm.confirm(tick.stream, tick.now_s + tick.lead_s)
        peers, scanned = self._perceive(tick)
        self._judge(tick)
        answers = tuple(map(self._orders.obey, tick.commands))
        plan = self._fly(peers, scanned)
        return self._output(tick.now_s, answers, plan)

    def _perceive(self, tick: TickInput) -> tuple[list[Peer], bool]:
        senses, steady = self._senses, self._control.state in OFFBOARD_STATES and not self._helm.climbing
        poses = senses.update(tick, self._control.in_control)
        for slip in senses.slips:
            self._helm.follow(slip)
        self._traffic.hear(tick.reports)
        peers = self._traffic.peers(senses)
        if not self._control.in_control:
            self._lidar.blindness = ""  # flown by others, it may have left whatever it saw
        in_plane = self._surroundings if steady else None
        scan = tick.scan if tick.scan and self._lidar.accepts(tick.now_s, tick.scan, in_plane) else None
        if senses.fresh_pose is None or self._lidar.blindness or self._lidar.silence_s(tick.now_s):
            scan = self._surroundings = None
        try:
            for pose in poses:
                self._navigator.add_pose(pose)
            if scan:
                self._surroundings = self._navigator.observe(scan, senses.ground_down_m, peers)
        except Exception as error:
            self._fail(error)
            scan = self._surroundings = None
        return peers, scan is not None

    def _judge(self, tick: TickInput) -> None:
        senses, control, helm = self._senses, self._control, self._helm
        pose, self._tracking_error_m = senses.fresh_pose, 0.0
        if control.state not in OFFBOARD_STATES:
            self._stopped_s = inf
        elif pose and helm.reference:
            self._tracking_error_m = dist(helm.reference.setpoint(pose.time_s).position_m, pose[1:4])
        silence = tick.stream.silence if control.streaming and tick.stream.engagement == control.engagement else None
        facts = Facts(
            self._config,
            senses,
            self._lidar,
            control,
            helm,
            _merged(tick.faults),
            silence,
            since_tick_s=tick.now_s - self._ticked_s,
            stopped_for_s=tick.now_s - self._stopped_s,
            tracking_error_m=self._tracking_error_m,
            planner_error=self._failure,
        )
        control.events += self._supervisor.update(facts)
        self._ticked_s, self._failure = tick.now_s, ""
        action = self._supervisor.action
        if silence:
            control.streaming = False
        if control.state in PASSIVE_STATES:
            return
        if action is Action.LET_GO:
            control.release()
        elif action is Action.HAND_OVER and (silence or control.state not in OFFBOARD_STATES):
            control.hand_over()

    def _fly(self, peers: list[Peer], scanned: bool) -> Plan | None:
        senses, control, helm = self._senses, self._control, self._helm
        before = control.state
        control.advance(self._supervisor.action < Action.BRAKE, self._supervisor.blocking(Blocks.TAKEOFF))
        if control.state is FlightState.IDLE:
            helm.assign([])
            if senses.now_s - self._fenced_s >= FENCE_REFRESH_S:
                self._fenced_s = senses.now_s
                helm.set_area(Area.configured(self._config, senses))
        if not control.streaming:
            helm.let_go()
        elif FlightState.ENGAGING in (before, control.state):
            if senses.pose:
                helm.anchor(senses.pose, control.engagement)
            if control.state is FlightState.HOLDING:
                self._navigator.forget()  # what it saw until now lay in other planes
                if control.ended_short:
                    helm.rise_to(senses.ground_down_m - control.takeoff_height_m)
                control.state = FlightState.FLYING if helm.under_way else FlightState.HOLDING
        elif control.state in OFFBOARD_STATES:
            try:
                return self._steer(peers, scanned)
            except Exception as error:
                self._fail(error)
                self._stopped_s = min(self._stopped_s, senses.now_s)
                at_rest = helm.reference is not None and senses.now_s >= helm.reference.rest_s
                if at_rest and self._supervisor.action is Action.HAND_OVER:
                    control.hand_over()
        return None

    def _steer(self, peers: list[Peer], scanned: bool) -> Plan | None:
        senses, control, helm, action = self._senses, self._control, self._helm, self._supervisor.action
        if action >= Action.BRAKE:
            control.state, self._stopped_s = FlightState.BRAKING, min(self._stopped_s, senses.now_s)
        if action >= Action.BRAKE or helm.step.lands:
            if not helm.stop(senses.now_s):
                return None
            if helm.step.lands:
                control.land()
            elif action is Action.HAND_OVER:
                control.hand_over()
            else:
                self._re_anchor()
            return None
        item, arrived = helm.step.number, helm.arrived
        plan = helm.steer(senses, peers, scanned, self._slow_mps if action is Action.SLOW else inf)
        control.state = FlightState.FLYING if helm.under_way else FlightState.HOLDING
        if plan or helm.climbing:
            self._stopped_s = inf
        if item is not None and item != helm.step.number:
            control.events.append(Event(senses.now_s, Severity.INFO, f"Mission item {item} done"))
        if helm.arrived and not arrived:
            control.events.append(Event(senses.now_s, Severity.INFO, "Arrived"))
        return plan

    def _re_anchor(self) -> None:
        """With both at rest, moves the plan to the vehicle: that only takes force away, so there is no lunge."""
        senses, pose = self._senses, self._senses.fresh_pose
        far = self._tracking_error_m > self._config.flight.slow_tracking_error_m
        if not (pose and far and self._supervisor.holds("tracking_lost") and senses.speed_mps < HOVERING_BELOW_MPS):
            return
        if senses.now_s - self._anchors_s[0] > ANCHOR_WINDOW_S:
            self._anchors_s.append(senses.now_s)
            self._helm.anchor(pose, self._control.engagement)
            self._control.events.append(Event(senses.now_s, Severity.WARNING, "Planning afresh from where it is"))

    def _fail(self, error: Exception) -> None:
        self._failure, self._traceback = f"{type(error).__name__}: {error}", traceback.format_exc()

    def _output(self, now_s: float, answers: tuple[Answer, ...], plan: Plan | None) -> TickOutput:
        senses, control, helm = self._senses, self._control, self._helm
        shared = helm.reference.trajectory if helm.reference and not helm.climbing else None
        return TickOutput(
            time_s=now_s,
            state=control.state,
            reference=helm.reference,
            requests=tuple(control.requests),
            answers=answers,
            events=tuple(control.events),
            notices=self._supervisor.notices,
            report=self._traffic.own_report(senses, control.state, shared, helm.plan.aim_m if helm.plan else None),
            plan=plan,
            ready=not self._supervisor.blocking(Blocks.CONTROL if senses.in_air else Blocks.TAKEOFF),
            arrived=helm.arrived,
            in_control=control.in_control,
            error=self._traceback,
            scene=Scene(
                self._config.id,
                senses.frame,
                senses.pose,
                senses.position,
                senses.fresh_status,
                self._surroundings,
                helm.plan,
                helm.pending.point,
                helm.area.outline,
                helm.pending.number,
            ),
        )


def _merged(faults: tuple[Fault, ...]) -> dict[str, Fault]:
    """One fault of each kind, with the details and remedies of all."""
    merged: dict[str, Fault] = {}
    for fault in faults:
        if first := merged.get(fault.kind):
            detail = "; ".join(filter(None, (first.detail, fault.detail)))
            fault = Fault(fault.kind, detail, "; ".join(filter(None, (first.remedy, fault.remedy))))
        merged[fault.kind] = fault
    return merged
