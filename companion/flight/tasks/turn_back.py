"""Keeps the vehicle out of places that it must not fly on into, and that it learns of only as it comes to them.

One is where PX4 would have neither satellites nor the lidar's position. The other is too low between floor and ceiling.
The vehicle slows as what the lidar matches is about to leave its range, since more often comes into range just in time.
If not, it goes back to the last place that was good, and a step towards what it matched there. From a place to one side
it tries again, and otherwise it waits.

Satellites end that wait, and so does a new command. But that counts only once the vehicle is back, or a command that is
repeated would lead it further each time.
"""

from collections import deque
from math import inf

from companion.config.schema import Config
from companion.flight.state.vehicle import VehicleState
from companion.flight.tasks.task import Intent
from companion.perception.frames import pair

NO_POSITION = "further on, the lidar would see too little to hold the position without satellites"
NO_ROOM = "further on, there is too little room between the floor and the ceiling"
TRAIL_STEP_M, TRAIL_PLACES = 0.25, 3  # it goes back to the oldest, since the cause is known a little late
STEP_M = 1.5
ASIDE = 0.5  # the sine of the angle between that step and the way flown, from which another try may pass
MOST_TRIES = 2  # for one command
BACK_M, BACK_WITHIN_S = 0.5, 8.0  # an obstacle may keep it from the place itself
LACKING_ROOM_M = 0.1
SLOWEST_MPS, RETURNING_MPS = 0.5, 1.2
AHEAD_S = 1.8  # the time in which the vehicle may use up the way that is known to be good


class TurnBack:
    def __init__(self, config: Config) -> None:
        self.reason = ""
        self._least_room_m = config.flight.min_height_m + config.flight.ceiling_clearance_m - LACKING_ROOM_M
        self._trail: deque[complex] = deque(maxlen=TRAIL_PLACES)
        self._step = self._refuge = 0j
        self._speed_mps, self._since_s = inf, 0.0
        self._goes_on, self._tries = False, 0

    @property
    def seeks_position(self) -> bool:
        """Whether it knows a way back to where PX4 had a position. To brake would be to stay where it has none."""
        return self.reason == NO_POSITION

    def observe(self, vehicle: VehicleState, offboard: bool, commanded: bool) -> None:
        odometry = None if vehicle.by_satellites else vehicle.odometry
        self._speed_mps = max(odometry.ahead_m / AHEAD_S, SLOWEST_MPS) if odometry else inf
        if commanded:
            self._goes_on, self._tries = True, 0
        if not offboard or vehicle.pose is None:  # it has not come this way by itself
            self.reason = ""
            self._trail.clear()
            return
        here, cause = complex(*vehicle.pose[1:3]), self._cause(vehicle)
        if self.reason:
            is_back = abs(here - self._refuge) < BACK_M or vehicle.now_s - self._since_s > BACK_WITHIN_S
            if (self._goes_on and is_back and not cause) or (self.seeks_position and vehicle.by_satellites):
                self.reason = ""
                self._trail = deque([here], TRAIL_PLACES)
        elif cause and self._trail:
            self._turn(cause, here, vehicle.now_s)
        elif not cause and (odometry is None or odometry.towards):
            if not self._trail or abs(here - self._trail[-1]) >= TRAIL_STEP_M:
                self._trail.append(here)
            self._step = STEP_M * complex(*odometry.towards) if odometry and odometry.towards else 0j

    def applied(self, intent: Intent) -> Intent:
        if self.reason and not intent.lands:
            return Intent(pair(self._refuge), speed_mps=RETURNING_MPS, hindrance=self.reason)
        return intent._replace(speed_mps=self._speed_mps) if self._speed_mps < intent.speed_mps else intent

    def _turn(self, cause: str, here: complex, now_s: float) -> None:
        step, flown = self._step * (cause == NO_POSITION), here - self._trail[0]
        self.reason, self._since_s, self._refuge = cause, now_s, self._trail[0] + step
        self._tries += 1
        self._goes_on = self._tries <= MOST_TRIES and abs((step * flown.conjugate()).imag) > ASIDE * abs(step * flown)

    def _cause(self, vehicle: VehicleState) -> str:
        odometry, ceiling = vehicle.odometry, vehicle.surfaces.ceiling
        if odometry and (odometry.fading or odometry.lost) and not vehicle.by_satellites:
            return NO_POSITION
        return NO_ROOM if ceiling and vehicle.floor_down_m - ceiling.down_m < self._least_room_m else ""
