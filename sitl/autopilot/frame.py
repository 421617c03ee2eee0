"""Where a vehicle's estimator believes the scenario's frame to be."""

from cmath import rect
from math import remainder, tau

from drivers.data.pose import Pose
from drivers.data.setpoint import Setpoint

Pair = tuple[float, float]


class LocalFrame:
    """A turn and a shift of the plane. Heights are the same in both frames."""

    def __init__(self, origin_m: Pair) -> None:
        self.reset_count = 0
        self._yaw_rad = 0.0
        self._turn = complex(1)
        self._shift_m = -complex(*origin_m)

    def jump(self, about_m: Pair, shift_m: Pair, yaw_rad: float) -> None:
        """An estimator reset: the estimate of the true place `about_m` moves by `shift_m`, and headings turn."""
        estimate_m = complex(*self.to_local(*about_m)) + complex(*shift_m)
        self._yaw_rad += yaw_rad
        self._turn = rect(1.0, self._yaw_rad)
        self._shift_m = estimate_m - self._turn * complex(*about_m)
        self.reset_count = (self.reset_count + 1) % 256

    def to_local(self, north_m: float, east_m: float) -> Pair:
        place = self._turn * complex(north_m, east_m) + self._shift_m
        return place.real, place.imag

    def to_world(self, north_m: float, east_m: float) -> Pair:
        return self.vector_to_world(north_m - self._shift_m.real, east_m - self._shift_m.imag)

    def vector_to_world(self, north: float, east: float) -> Pair:
        vector = complex(north, east) / self._turn
        return vector.real, vector.imag

    def estimate(self, truth: Pose) -> Pose:
        time_s, north_m, east_m, down_m, vn, ve, vd, roll_rad, pitch_rad, yaw_rad, _ = truth
        north_m, east_m = self.to_local(north_m, east_m)
        velocity = self._turn * complex(vn, ve)
        yaw_rad = remainder(yaw_rad + self._yaw_rad, tau)
        vn, ve = velocity.real, velocity.imag
        return Pose(time_s, north_m, east_m, down_m, vn, ve, vd, roll_rad, pitch_rad, yaw_rad, self.reset_count)

    def setpoint_to_world(self, setpoint: Setpoint) -> Setpoint:
        (north_m, east_m, down_m), (vn, ve, vd), (an, ae, ad), yaw_rad = setpoint
        return Setpoint(
            (*self.to_world(north_m, east_m), down_m),
            (*self.vector_to_world(vn, ve), vd),
            (*self.vector_to_world(an, ae), ad),
            yaw_rad - self._yaw_rad,
        )
