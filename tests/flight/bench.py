"""The real pilot, planner and stream on the built-in autopilot, with time moved by hand and a switch for each fault."""

from collections import deque
from dataclasses import replace
from itertools import count
from math import dist, hypot

import numpy as np

from companion.config.schema import Config
from companion.flight.pilot import Pilot
from companion.flight.setpoints.stream import SetpointStream
from companion.flight.tick import TickInput
from drivers.data.command import Command, CommandKind, Source
from drivers.data.geodesy import to_global
from drivers.data.report import FlightState
from drivers.data.target import Target
from sitl.autopilot.model import SCENARIO_ORIGIN, STEP_S, Autopilot
from sitl.scenario import Obstacle, SimulatedLidar
from sitl.world.geometry import World
from sitl.world.lidar import LidarModel

AIRFRAME = {"mass_kg": 2.0, "max_thrust_n": 40, "drag_coefficient": 1.0, "drag_area_m2": 0.1}
STEPS_PER_TICK = 5


def make_config(**sections):
    base = {"airframe": AIRFRAME, "limits": {"clearance_m": 1.0}, "lidar": {"range_m": 12}}
    return Config.model_validate(base | sections)


def place(north_m, east_m):
    """Latitude and longitude of a place in the world."""
    return to_global(SCENARIO_ORIGIN, north_m, east_m)[:2]


class Bench:
    def __init__(self, obstacles=(), height_m=3.0, start_m=(0.0, 0.0), origin_m=None, log=None, **sections):
        self.config = make_config(**sections)
        self.autopilot = Autopilot(self.config.airframe, start_m, hover_height_m=height_m, origin_m=origin_m)
        self.world = World([Obstacle.model_validate(each) for each in obstacles])
        self._lidar = LidarModel(SimulatedLidar(**self.config.lidar.model_dump(), beams=240), self.world, 0.35, 1)
        self.log = log
        self.restart()
        self.planner_stalled = self.process_frozen = self.telemetry_held = False
        self.faults, self.reports, self.ignored_requests, self.status_changes = (), (), set(), {}
        self.program = lambda: None  # gives the keys of a program's setpoint, or None while it is silent
        self.pose_every, self.sticks = 1, True
        self.edit_scan = self.edit_pose = lambda value: value
        self.events, self.requests, self.sent, self.steady, self.track, self.states = [], [], [], [], [], set()
        self.payload = []  # each command, with where the vehicle was
        self._status, self._held, self._commands, self._ids, self._steps = None, [], [], count(1), 0
        self.run(0.3)

    def restart(self):
        self.pilot, self.stream, self._poses = Pilot(self.config), SetpointStream(self.config), deque(maxlen=100)

    @classmethod
    def hovering(cls, *arguments, **options):
        bench = cls(*arguments, **options)
        assert bench.command(CommandKind.RESUME).accepted
        bench.until_state(FlightState.HOLDING, 3)
        return bench

    @classmethod
    def cruising(cls, *arguments, goal=(12, 0), **options):
        bench = cls.hovering(*arguments, **options)
        assert bench.goto(*goal).accepted
        bench.until(lambda: bench.speed_mps > 1.8, 10)
        return bench

    @classmethod
    def steered(cls, *arguments, by, **options):
        """`by` is the keys of the program's setpoint, or a function of the seconds since it began."""
        bench = cls.hovering(*arguments, **options)
        bench.steer(by)
        assert bench.ask(CommandKind.STEER).accepted
        return bench

    def steer(self, by):
        began_s = self.now_s
        self.program = lambda: by(self.now_s - began_s) if callable(by) else by

    def ask(self, kind, **fields):
        """As a program."""
        return self.command(kind, source=Source.PROGRAM, **fields)

    @property
    def now_s(self):
        return self.autopilot.time_s

    @property
    def mode(self):
        return self.autopilot.status().mode

    @property
    def state(self):
        return self.output.state

    @property
    def here(self):
        return self.autopilot.truth()[1:3]

    @property
    def height_m(self):
        return -self.autopilot.truth().down_m

    @property
    def speed_mps(self):
        return hypot(*self.autopilot.truth()[4:6])

    @property
    def notices(self):
        return {notice.name: notice for notice in self.output.notices}

    def command(self, kind, **fields):
        return self.send(Command(next(self._ids), kind, **fields))

    def goto(self, north_m, east_m, height_m=None):
        return self.command(CommandKind.GOTO, place=place(north_m, east_m), height_m=height_m)

    def send(self, command):
        self._commands.append(command)
        while self._commands:
            self.step()
        self.until(lambda: any(each.command_id == command.command_id for each in self.output.answers), 3)
        return self.output.answers[-1]

    def run(self, duration_s):
        for _ in range(round(duration_s / STEP_S)):
            self.step()

    def until(self, happened, within_s):
        deadline_s = self.now_s + within_s
        while not happened():
            assert self.now_s < deadline_s, (self.state, self.here, [event.text for event in self.events])
            self.step()

    def until_state(self, state, within_s):
        self.until(lambda: self.state is state, within_s)

    def arrive(self, goal, within_s=40):
        self.until(lambda: self.output.arrived, within_s)
        assert dist(self.here, goal) < 0.5

    def assert_smooth(self):
        """The streamed reference has no step, and keeps the jerk limit on each axis."""
        times_s = np.array([time_s for time_s, _ in self.steady])
        velocity, acceleration = (np.array([each[column] for _, each in self.steady]) for column in (1, 2))
        steps_s = np.diff(times_s)[:, None]
        from_velocity = np.diff(np.diff(velocity, axis=0) / steps_s, axis=0) / steps_s[1:]
        for jerk in (np.diff(acceleration, axis=0) / steps_s, from_velocity):
            worst = max(np.hypot(jerk[:, 0], jerk[:, 1]).max(), np.abs(jerk[:, 2]).max())
            assert worst <= 1.05 * self.config.limits.max_jerk_mps3

    def least_clearance_m(self):
        track = np.array(self.track)
        return self.world.clearance_m(track[:, 0], track[:, 1:3]).min()

    def step(self):
        self._steps += 1
        if self.sticks:
            self.autopilot.hear_sticks()
        self.autopilot.step()
        self.track.append(self.autopilot.truth())
        if self._steps % self.pose_every == 0:
            self._held.append(self.edit_pose(self.autopilot.pose()))
        if self.process_frozen:
            return
        if not self.telemetry_held:
            for pose in self._held:
                self.stream.add_pose(pose)
                self._poses.append(pose)
            self._held, self._status = [], replace(self.autopilot.status(), **self.status_changes)
        setpoint, requests = self.stream.step(self.now_s, self._status)
        if setpoint:
            self.sent.append((self.now_s, setpoint))
            self.steady.append((self.now_s, self.stream.reference.setpoint(self.now_s)))
            self.autopilot.set_setpoint(setpoint)
        if self._steps % STEPS_PER_TICK == 0 and not self.planner_stalled:
            requests += self.stream.offer(self.now_s, self.tick())
        for request in requests:
            self.requests.append(request.kind)
            if request.kind not in self.ignored_requests:
                self.autopilot.request(request)

    def tick(self, *commands):
        scan = self.edit_scan(self._lidar.sweep(self.now_s - 0.1, self.now_s, self.track[-7:]))
        poses, commands = tuple(self._poses), (*self._commands, *commands)
        tick = TickInput(
            self.now_s, scan, poses, self._status, self.reports, commands, self.stream.report(), self.faults
        )
        if (keys := self.program()) is not None:
            tick = replace(tick, target=Target(self.now_s, **keys))
        self._poses.clear()
        self._commands.clear()
        self.output = self.pilot.tick(tick)
        assert not self.output.error or "on purpose" in self.output.error, self.output.error
        self.events += self.output.events
        self.payload += [(self.autopilot.truth(), command) for command in self.output.payload]
        self.states.add(self.output.state)
        if self.log:
            self.log.write(tick, self.output)
        return self.output
