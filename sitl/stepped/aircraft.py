"""One simulated aircraft: the real pilot and setpoint stream, between a modelled lidar and autopilot."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import replace
from math import ceil, hypot, radians
from typing import get_args

import numpy as np

from companion.config.vehicle import PlannerName
from companion.flight.pilot import Pilot
from companion.flight.setpoints.stream import SetpointStream
from companion.flight.tick import TickInput, TickOutput
from companion.perception.odometry.odometer import Odometer
from companion.planning.trajectory import Trajectory
from companion.service.lead import next_lead_s
from drivers.data.command import Command, CommandKind
from drivers.data.geodesy import to_global
from drivers.data.odometry import Odometry
from drivers.data.pose import POSE_RATE_HZ, Pose
from drivers.data.report import Event, Severity
from drivers.data.scan import Scan
from sitl.autopilot.model import STEP_S, Autopilot
from sitl.errors import POSE_DELAY_S, TICK_S, Errors
from sitl.output.summary import PilotRecord
from sitl.scenario import FaultKind, Scenario, Vehicle
from sitl.stepped.latency import EPSILON_S, DelayLine
from sitl.stepped.radio import Radio
from sitl.wind import WindField
from sitl.world.building import Building
from sitl.world.geometry import World
from sitl.world.lidar import LidarModel
from sitl.world.rangefinders import RangefinderModel

SETTLE_S = 3.0  # the autopilot alone leans into the wind
ZERO_S = SETTLE_S + 2.0  # the autopilot's clock at the scenario's time 0; until then the pilot warms up
ENGAGE_S = -0.9  # late, so that the pilot cannot dodge away from its start before time 0
IDLE_TICK_S = 0.1
STEPS_PER_POSE = round(1 / (POSE_RATE_HZ * STEP_S))  # as many as the service asks PX4 for
KEPT_POSES = 100
ORIGIN_SPREAD_M = 20.0
SPARE_TILT_DEG = 10.0  # what the autopilot has for feedback, beyond the plan's limit
AT_REST_MPS = 0.1
SETTLED_S = 1.5
IN_PLACE_M = 1.5  # of a follower at rest, from its goal: it has its leader's errors as well as its own


class Aircraft:
    """Plays the service's shell and the operator, who takes control, gives the goal and does no more."""

    def __init__(
        self, scenario: Scenario, vehicle: Vehicle, planner: PlannerName | None, world: World, wind: WindField
    ) -> None:
        self.vehicle = vehicle
        self.config = scenario.config_for(vehicle, planner)
        self.record = PilotRecord()
        self.output: TickOutput | None = None
        self.on_tick: Callable[[TickInput, TickOutput], None] | None = None
        random = np.random.default_rng([scenario.seed, vehicle.id, 0])
        north_m, east_m = (vehicle.start + random.uniform(-ORIGIN_SPREAD_M, ORIGIN_SPREAD_M, 2)).tolist()
        self._origin_m = (north_m, east_m)
        errors = Errors.typical([scenario.seed, vehicle.id, 3]) if scenario.errors == "typical" else None
        self.autopilot = Autopilot(
            vehicle.airframe,
            vehicle.start,
            wind=wind,
            hover_height_m=scenario.altitude_m,
            yaw_rad=radians(vehicle.yaw_deg),
            origin_m=self._origin_m,
            max_tilt_deg=min(max(45.0, vehicle.limits.max_tilt_deg + SPARE_TILT_DEG), 85.0),
            errors=errors,
        )
        self._building, self._may_lose_satellites = Building(scenario), bool(scenario.no_satellites)
        self._is_indoors = self._may_lose_satellites or any((vehicle.rangefinders.down_m, vehicle.rangefinders.up_m))
        lidar = errors.true_lidar(vehicle.lidar) if errors else vehicle.lidar
        self._lidar = LidarModel(
            lidar, world, vehicle.airframe.radius_m, [scenario.seed, vehicle.id, 1], self._building
        )
        self._rangefinders = RangefinderModel(
            vehicle.rangefinders, world, self._building, [scenario.seed, vehicle.id, 4]
        )
        self._odometer = Odometer(self.config) if vehicle.odometry.enabled else None
        self.odometry: Odometry | None = None
        self._pilot, self._stream = Pilot(self.config), SetpointStream(self.config)
        self._faults = sorted((each for each in scenario.faults if each.vehicle == vehicle.id), key=lambda f: f.at_s)
        self._faulty_until_s = dict.fromkeys(get_args(FaultKind), -np.inf)

        self._late_poses = DelayLine[Pose](POSE_DELAY_S if errors else 0.0)
        self._late_outputs = DelayLine[TickOutput](TICK_S if errors else 0.0)
        self._lead_s = next_lead_s(0.0, TICK_S) if errors else STEP_S
        self._stamp_error_s = errors.scan_stamp_error_s if errors else 0.0
        self._scan_delay_s = max(self._stamp_error_s, 0.0)  # no driver stamps a scan later than it has read it

        self._turn_s = 1 / vehicle.lidar.rate_hz
        self._turn_ends_s = SETTLE_S + self._turn_s + STEP_S * ((vehicle.id - 1) % 5)  # lidars do not turn in step
        self._truths: deque[Pose] = deque(maxlen=ceil((self._turn_s + self._scan_delay_s) / STEP_S) + 2)
        self._poses: deque[Pose] = deque(maxlen=KEPT_POSES)
        self._scan: Scan | None = None
        self._ticked_s = self._turn_ends_s
        self._orders = deque(
            [(ENGAGE_S, CommandKind.RESUME), (0.0, CommandKind.FOLLOW if vehicle.follow else CommandKind.GOTO)]
        )
        self._commands_sent, self._moving_s = 0, ZERO_S
        self._trajectory: Trajectory | None = None
        for _ in range(round(SETTLE_S / STEP_S)):
            self.autopilot.step()
        self._status = self.autopilot.status()

    def think(self, radio: Radio, fleet: Sequence["Aircraft"]) -> None:
        """All that happens on board at the present instant, up to the setpoint that the autopilot is given."""
        autopilot, stream = self.autopilot, self._stream
        now_s = autopilot.time_s
        if self._faults:
            self._start_faults(now_s)
        if self._has("fleet_silent", now_s):
            radio.cut_off.add(self.vehicle.id)
        else:
            radio.cut_off.discard(self.vehicle.id)
        self._truths.append(autopilot.truth())
        if self.vehicle.follow and hypot(*autopilot.truth()[4:6]) >= AT_REST_MPS:
            self._moving_s = now_s
        if round(now_s / STEP_S) % STEPS_PER_POSE == 0:
            self._late_poses.put(now_s, autopilot.pose())
        for pose in self._late_poses.take(now_s):
            self._poses.append(pose)
            stream.add_pose(pose)
            if self._odometer:
                self._odometer.add_pose(pose)
        if self._is_indoors:
            self._sense_the_building(now_s)
        self._hand_on_outputs(now_s, radio)

        turned = now_s >= self._turn_ends_s - EPSILON_S
        if turned or now_s - self._status.time_s >= IDLE_TICK_S - EPSILON_S:
            self._status = autopilot.status()
        if turned:
            if not self._has("lidar_silent", now_s):
                self._scan = self._sweep(min(self._turn_ends_s, now_s) - self._scan_delay_s, fleet)
                self._aid(self._scan)
            self._turn_ends_s += self._turn_s
        is_due = self._scan is not None or now_s - self._ticked_s >= IDLE_TICK_S - EPSILON_S
        if is_due and not self._has("planner_stall", now_s):
            self._tick(now_s, radio)
            self._hand_on_outputs(now_s, radio)

        setpoint, requests = stream.step(now_s, self._status)
        if setpoint is not None:
            autopilot.set_setpoint(setpoint)
        for request in requests:
            autopilot.request(request)
        if stream.reference is not None:
            self._trajectory = stream.reference.trajectory

    def reference(self) -> tuple[float, ...]:
        """The newest plan's position, velocity and acceleration now, in the scenario's frame."""
        if self._trajectory is None:
            return (*self.vehicle.start, 0.0, 0.0, 0.0, 0.0)
        north_m, east_m, vn, ve, an, ae = self._trajectory.sample(self.autopilot.time_s)
        return north_m + self._origin_m[0], east_m + self._origin_m[1], vn, ve, an, ae

    def goal_distance_m(self) -> float:
        truth, (north_m, east_m) = self.autopilot.truth(), self.vehicle.goal
        return hypot(truth.north_m - north_m, truth.east_m - east_m)

    def has_finished(self) -> bool:
        """The pilot says that it has arrived, and the vehicle is at rest. A follower never says so."""
        truth, output = self.autopilot.truth(), self.output
        if self._orders or output is None or not (output.arrived or self.vehicle.follow):
            return False
        at_rest = hypot(truth.vn_mps, truth.ve_mps) < AT_REST_MPS
        settled = self.autopilot.time_s - self._moving_s > SETTLED_S
        in_place = self.vehicle.follow is not None and settled and self.goal_distance_m() < IN_PLACE_M
        return (output.arrived or in_place) and at_rest

    def last_word(self) -> str:
        """The pilot's state, and what it says keeps it from its goal."""
        if self.output is None:
            return ""
        reasons = [notice.text for notice in self.output.notices]
        if self.output.plan is not None:
            reasons.append(self.output.plan.blocked or self.output.plan.limited_by)
        return "; ".join(dict.fromkeys(filter(None, [self.output.state.name.lower().replace("_", " "), *reasons])))

    def _sweep(self, end_s: float, fleet: Sequence["Aircraft"]) -> Scan:
        others = [(each.autopilot.truth(), each.vehicle.airframe.radius_m) for each in fleet if each is not self]
        scan = self._lidar.sweep(end_s - self._turn_s, end_s, self._truths, others, ZERO_S)
        if self._stamp_error_s:
            return replace(scan, times_s=np.minimum(scan.times_s + self._stamp_error_s, self.autopilot.time_s))
        return scan

    def _sense_the_building(self, now_s: float) -> None:
        autopilot, rangefinders = self.autopilot, self._rangefinders
        if self._may_lose_satellites:
            autopilot.estimator.has_fix = self._building.has_satellites(complex(*autopilot.truth()[1:3]))
        rangefinders.silent, rangefinders.stuck = (
            self._has(f"rangefinder_{how}", now_s) for how in ("silent", "stuck")
        )
        autopilot.ranges = rangefinders.read(autopilot.truth(), now_s - ZERO_S) or autopilot.ranges

    def _aid(self, scan: Scan) -> None:
        if self._odometer and (result := self._odometer.measure(scan, self._status)):
            self.odometry, measured = result
            if measured:
                self.autopilot.estimator.take_position(*self.odometry.fix[:3])

    def _hand_on_outputs(self, now_s: float, radio: Radio) -> None:
        """Of the ticks that have ended by now."""
        for output in self._late_outputs.take(now_s):
            for request in self._stream.offer(now_s, output):
                self.autopilot.request(request)
            if output.report is not None:
                radio.publish(now_s, output.report)

    def _has(self, fault: str, now_s: float) -> bool:
        return now_s < self._faulty_until_s[fault]

    def _start_faults(self, now_s: float) -> None:
        while self._faults and now_s - ZERO_S >= self._faults[0].at_s - EPSILON_S:
            fault = self._faults.pop(0)
            self.record.events.append(Event(now_s - ZERO_S, Severity.INFO, f"Simulated fault: {fault.kind}"))
            if fault.kind == "estimator_reset":
                self.autopilot.reset_estimator(fault.shift_m, radians(fault.yaw_deg))
            else:
                until_s = ZERO_S + fault.at_s + fault.for_s - EPSILON_S
                self._faulty_until_s[fault.kind] = max(self._faulty_until_s[fault.kind], until_s)

    def _command(self, now_s: float) -> tuple[Command, ...]:
        """The next order if its time has come. It stays the next until the pilot accepts it."""
        if not self._orders or now_s - ZERO_S < self._orders[0][0] - EPSILON_S or self._status.origin is None:
            return ()
        self._commands_sent += 1
        kind = self._orders[0][1]
        if kind is CommandKind.FOLLOW and (follow := self.vehicle.follow):
            return (Command(self._commands_sent, kind, leader=follow.vehicle, offset_m=follow.offset_m),)
        goal = to_global(self._status.origin, *self.autopilot.estimator.to_local(*self.vehicle.goal))
        goes = kind is CommandKind.GOTO
        return (Command(self._commands_sent, kind, *((goal[:2], self.vehicle.goal_height_m) if goes else ())),)

    def _tick(self, now_s: float, radio: Radio) -> None:
        tick = TickInput(
            now_s,
            self._scan,
            tuple(self._poses),
            self._status,
            radio.take_reports(self.vehicle.id),
            self._command(now_s),
            stream=self._stream.report(),
            lead_s=self._lead_s,
            odometry=self.odometry,
        )
        self._poses.clear()
        self._scan, self._ticked_s = None, now_s
        started_s = time.thread_time()
        self.output = output = self._pilot.tick(tick)
        step_s = time.thread_time() - started_s

        self._late_outputs.put(now_s, output)
        if any(answer.accepted for answer in output.answers):
            self._orders.popleft()
        if self.on_tick is not None:
            self.on_tick(tick, output)
        self.record.events += [Event(each.time_s - ZERO_S, each.severity, each.text) for each in output.events]
        if now_s >= ZERO_S and output.plan is not None:
            self.record.step_times_s.append(step_s)
            self.record.sources[output.plan.source] += 1
            if output.plan.limited_by:
                self.record.limited_by[output.plan.limited_by] += 1
