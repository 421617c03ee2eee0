"""How far a take-off has come.

PX4 flies it. After arming, the motors spool up for a second, in which Land keeps the vehicle down but Hold does not.
Then thrust ramps up for some seconds, in which PX4 reports "in the air" while it still stands on the ground. It climbs,
and switches to Hold by itself within NAV_MC_ALT_RAD of the height. On disarming it goes back to the mode before Land,
which may be take-off mode: the next arming would then climb.
"""

from typing import NamedTuple

from companion.flight.state.vehicle import VehicleState

TOLERANCE_M = 1.0  # covers NAV_MC_ALT_RAD, 0.8 m by default
LIFT_OFF_PATIENCE_S = 15.0
SLOWEST_CLIMB_MPS = 0.3
STOPPING_S = 1.2  # a climb that we end goes on for about this long at its rate


class Takeoff(NamedTuple):
    height_m: float
    asked_m: float  # of PX4
    least_short_m: float  # of `height_m`, so far
    live_s: float  # when it last ran, or the vehicle was last armed
    has_armed: bool
    has_lifted: bool = False

    @classmethod
    def to(cls, height_m: float, lowest_m: float, vehicle: VehicleState) -> "Takeoff":
        # From a lower take-off PX4 may end while it still stands on the ground. We stop such a one on the way.
        asked_m = max(height_m, lowest_m + TOLERANCE_M)
        return cls(height_m, asked_m, height_m, vehicle.now_s, vehicle.armed)

    @property
    def patience_s(self) -> float:
        return LIFT_OFF_PATIENCE_S + self.height_m / SLOWEST_CLIMB_MPS

    def nears_ceiling(self, vehicle: VehicleState, clearance_m: float) -> bool:
        """Whether the climb must be ended now, because PX4 would fly it on to a measured ceiling."""
        pose, ceiling = vehicle.pose, vehicle.surfaces.ceiling
        if pose is None or ceiling is None:
            return False
        stops_m = max(pose.down_m + STOPPING_S * pose.vd_mps, vehicle.ground_down_m - self.asked_m)
        return stops_m < ceiling.down_m + clearance_m

    def after(self, vehicle: VehicleState, running: bool) -> "Takeoff":
        short_m = self.height_m - vehicle.height_m if vehicle.in_air else self.height_m
        return self._replace(
            least_short_m=min(self.least_short_m, short_m),
            live_s=vehicle.now_s if running or vehicle.armed else self.live_s,
            has_armed=self.has_armed or vehicle.armed,
            has_lifted=self.has_lifted or vehicle.in_air,
        )
