"""A broadcast medium with time moved by hand, and sample messages."""

import heapq
import itertools
import random
from dataclasses import replace

from drivers.data.command import Answer, ItemKind, Mission, MissionItem
from drivers.data.geodesy import to_global
from drivers.data.pose import GeoPoint
from drivers.data.report import FlightState, Notice, Severity, VehicleReport, VehicleView
from drivers.data.status import Accuracy, Mode
from drivers.fleet.ground import GroundStation
from drivers.fleet.session.station import Setup
from drivers.fleet.vehicle import VehicleStation

KEY = bytes(range(32))
OTHER_KEY = bytes(range(1, 33))
ORIGIN = GeoPoint(47.3977419, 8.5455938, 488.0)
STEP_S = 0.02


def report(vehicle_id=1, time_s=0.0, north_m=0.0, east_m=0.0, **changes):
    plan = tuple((1.5 * step, 0.25 * step) for step in range(1, 7))
    position = to_global(ORIGIN, north_m, east_m, -3.0)
    motion = (1.99, -0.33, 0.01), 0.3, 3.0, FlightState.FLYING, 2.0, 1.0, 0.35, plan, (12.0, -3.0), Accuracy(0.9, 1.8)
    return replace(VehicleReport(vehicle_id, time_s, position, *motion), **changes)


def view(vehicle_id=1, **changes):
    full = VehicleView(
        vehicle_id,
        0.0,
        FlightState.FLYING,
        Mode.OFFBOARD,
        True,
        0.75,
        ORIGIN,
        2.0,
        3.5,
        "thrust",
        (2, 7),
        (3000.0, -40.0),
        tuple((0.5 * step, 0.0) for step in range(16)),
        tuple((8.0, 0.1 * step - 9) for step in range(180)),
        ((4.0, 2.0, -1.0, 0.5, 0.3),),
        ((-50.0, -50.0), (4000.0, -50.0), (4000.0, 50.0)),
        (Notice("battery", Severity.WARNING, "Battery at 20 %", "Land soon", False),),
        4,
    )
    return replace(full, **changes)


def mission(waypoints):
    places = [(470_000_000 + 100 * index) / 1e7 for index in range(waypoints)]
    items = [MissionItem(index + 2, ItemKind.WAYPOINT, (north, 8.5), 4.5) for index, north in enumerate(places)]
    first = MissionItem(1, ItemKind.TAKEOFF, None, 490.0, above_sea=True, speed_mps=1.5, wait_s=2.0)
    triangle = ((47.0, 8.0), (47.5, 8.0), (47.0, 9.0))
    return Mission((first, *items), triangle, (triangle, triangle[::-1]))


class Air:
    """Everyone hears everything, themselves included. Vehicles tick at 10 Hz and accept every command."""

    def __init__(self, loss=0.0, delay_s=0.0, capacity_bytes_per_s=100_000.0):
        self.now_s = 0.0
        self.loss, self.delay_s, self.capacity_bytes_per_s = loss, delay_s, capacity_bytes_per_s
        self.stations = []
        self.places = {}  # north of the origin, for the vehicles that have a position
        self.obeyed = {}
        self.stalled = set()
        self.tape = []  # (sender, frame)
        self._random = random.Random(1)
        self._sessions = itertools.count(1000)
        self._steps = 0
        self._in_flight = []

    def _setup(self, key):
        return Setup(key, next(self._sessions), self.now_s, self.capacity_bytes_per_s)

    def vehicle(self, vehicle_id, key=KEY, north_m=0.0):
        station = VehicleStation(vehicle_id, self._setup(key))
        self.stations.append(station)
        self.places[station], self.obeyed[station] = north_m, []
        return station

    def console(self, key=KEY, watch=True):
        self.stations.append(GroundStation(self._setup(key), watch=watch))
        return self.stations[-1]

    def frames_of(self, station):
        return [frame for sender, frame in self.tape if sender is station]

    def inject(self, *frames):
        for frame in frames:
            for station in self.stations:
                station.receive(frame, self.now_s)

    def play(self, frames, duration_s):
        """Sends recorded frames again, spread over `duration_s`."""
        steps = round(duration_s / STEP_S)
        for step in range(steps):
            self.inject(*frames[len(frames) * step // steps : len(frames) * (step + 1) // steps])
            self.run(STEP_S)

    def command(self, console, vehicle_id, command):
        return console.deliver(console.heard[vehicle_id].sender, command, self.now_s)

    def run(self, duration_s):
        for _ in range(round(duration_s / STEP_S)):
            self._steps += 1
            self.now_s = self._steps * STEP_S
            for station in self.stations:
                if station in self.places and self._steps % 5 == 0 and station not in self.stalled:
                    self._tick(station)
                for frame in station.poll(self.now_s):
                    self.tape.append((station, frame))
                    if self._random.random() >= self.loss:
                        heapq.heappush(self._in_flight, (self.now_s + self._random.uniform(0, self.delay_s), frame))
            while self._in_flight and self._in_flight[0][0] <= self.now_s:
                self.inject(heapq.heappop(self._in_flight)[1])

    def _tick(self, station):
        commands = station.take_commands(self.now_s)
        self.obeyed[station] += commands
        station.publish_answers([Answer(command.command_id, True) for command in commands], self.now_s)
        if self.places[station] is not None:
            station.publish_report(report(station.system, self.now_s, self.places[station]), self.now_s)
        if station.wants_view(self.now_s):
            station.publish_view(view(station.system), self.now_s)
