"""Keeps the vehicle out of places that it must not fly on into, and that it learns of only as it comes to them.

One is where PX4 would have neither satellites nor the lidar's position. The other is too low between floor and ceiling.
The vehicle slows as what the lidar matches is about to leave its range, since more often comes into range just in time.
If not, it goes back to the last place that was good, and waits. Satellites end that wait, and so does a new command.
But that counts only once the vehicle is back, or a command that is repeated would lead it further each time.
"""

from collections import deque
from math import dist, inf

from companion.config.schema import Config
from companion.flight.state.frame import Point
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.task import Intent

NO_POSITION = "further on, the lidar would see too little to hold the position without satellites"
NO_ROOM = "further on, there is too little room between the floor and the ceiling"
BACK_M = 1.0  # from the last place that counted as good, since the cause is known a little late
TRAIL_STEP_M = 0.25
LACKING_ROOM_M = 0.1
SLOWEST_MPS = 0.5
AHEAD_S = 1.8  # the time in which the vehicle may use up the way that is known to be good


class TurnBack:
    def __init__(self, config: Config) -> None:
        self.reason = ""
        self._speed_mps = inf
        self._commanded = False
        self._least_room_m = config.flight.min_height_m + config.flight.ceiling_clearance_m - LACKING_ROOM_M
        self._trail: deque[Point] = deque(maxlen=round(BACK_M / TRAIL_STEP_M) + 1)

    def observe(self, vehicle: VehicleState, offboard: bool, commanded: bool) -> None:
        cause, odometry = self._cause(vehicle), None if vehicle.by_satellites else vehicle.odometry
        self._speed_mps = max(odometry.ahead_m / AHEAD_S, SLOWEST_MPS) if odometry else inf
        self._commanded = bool(self.reason) and (self._commanded or commanded)
        is_back = self._commanded and vehicle.pose and dist(vehicle.pose[1:3], self._trail[0]) < BACK_M / 2
        if not offboard or (is_back and not cause) or (self.reason == NO_POSITION and vehicle.by_satellites):
            self.reason = ""
        if not offboard:  # it has not come this way by itself, or not in this plane
            self._trail.clear()
        elif cause:
            self.reason = self.reason or (cause if self._trail else "")
        elif vehicle.pose and not self.reason:
            here = vehicle.pose.north_m, vehicle.pose.east_m
            if not self._trail or dist(here, self._trail[-1]) >= TRAIL_STEP_M:
                self._trail.append(here)

    def applied(self, intent: Intent) -> Intent:
        if self.reason and not intent.lands:
            intent = Intent(self._trail[0], hindrance=self.reason)
        return intent._replace(speed_mps=min(intent.speed_mps, self._speed_mps))

    def _cause(self, vehicle: VehicleState) -> str:
        if vehicle.odometry and vehicle.odometry.fading and not vehicle.by_satellites:
            return NO_POSITION
        ceiling = vehicle.surfaces.ceiling
        return NO_ROOM if ceiling and vehicle.floor_down_m - ceiling.down_m < self._least_room_m else ""
