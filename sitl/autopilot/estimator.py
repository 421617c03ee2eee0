"""What the built-in autopilot believes of its own state. It is exact, but for the faults and errors it is given.

As in PX4 with satellites, the local frame always points north and the global position is the origin plus the local
one. A wrong heading turns neither, but it does turn the thrust that the autopilot asks for, and every scan.
"""

from math import exp, inf, remainder, sqrt, tau
from operator import add

from drivers.data.geodesy import to_global
from drivers.data.pose import GeoPoint, Pose
from drivers.data.status import Accuracy, Estimate
from sitl.autopilot.aiding import OutsidePosition
from sitl.errors import HORIZONTAL_DEVIATION_M, VERTICAL_DEVIATION_M, Drift, Errors

Pair = tuple[float, float]

SCENARIO_ORIGIN = GeoPoint(47.397742, 8.545594, 488.0)
HEADING_SETTLES_S = 2.0  # the time constant with which the compass draws a wrong heading back; assumed
ALIGNMENT_HEIGHT_M = 1.5  # PX4 resets its heading here, clear of iron in the ground
VALID_UNAIDED_S = 5.0  # EKF2_NOAID_TOUT
# PX4's position error without satellites, fitted to SITL: 0.2 m more after 2 s, and 0.9 m after 5 s.
DRIFT_MPS, DRIFT_MPS2 = 0.06, 0.025
NOTICED_AFTER_S = 1.5  # by then the service's link has seen that error grow
# PX4 states the root of the summed north and east variances, and the deviation of the height.
DRIFT_ACCURACY = Accuracy(sqrt(2) * HORIZONTAL_DEVIATION_M, VERTICAL_DEVIATION_M)


class Estimator:
    def __init__(self, origin_m: Pair, errors: Errors | None = None) -> None:
        self.has_fix = True
        self.has_origin = True
        self.outside: OutsidePosition | None = None  # once one has come
        self.origin = to_global(SCENARIO_ORIGIN, *origin_m)
        self._heading_fault_rad = 0.0
        self._drift = Drift(errors.drift_seed) if errors else None
        self._attitude_bias_rad = errors.attitude_bias_rad if errors else (0.0, 0.0)
        self._aided_accuracy = DRIFT_ACCURACY if errors else Accuracy(0.0, 0.0)
        self._iron_in_ground = False
        self._origin_m = origin_m  # where the local frame's zero really is
        self._fix_error_m = (0.0, 0.0)
        self._unaided_s = 0.0
        self._reset_count = 0

    @property
    def heading_error_rad(self) -> float:
        return self._heading_fault_rad + self._drift.values[3] if self._drift else self._heading_fault_rad

    @property
    def quality(self) -> Estimate:
        unaided_s = self._unaided_s
        valid, error_m = unaided_s < VALID_UNAIDED_S, DRIFT_MPS * unaided_s + DRIFT_MPS2 * unaided_s**2
        horizontal_m, vertical_m = self._aided_accuracy
        horizontal_m += error_m
        global_accuracy = Accuracy(horizontal_m if valid else inf, vertical_m)
        accuracy = Accuracy(horizontal_m, vertical_m)
        return Estimate(valid, unaided_s >= NOTICED_AFTER_S, accuracy, global_accuracy, self.has_fix)

    def to_local(self, north_m: float, east_m: float) -> Pair:
        return north_m - self._origin_m[0], east_m - self._origin_m[1]

    def to_world(self, north_m: float, east_m: float) -> Pair:
        return north_m + self._origin_m[0], east_m + self._origin_m[1]

    def drifted(self, truth: Pose) -> Pose:
        """The estimate before the change of origin and the heading's error, so in the scenario's frame."""
        if self.outside:
            error = self.outside.error
            truth = truth._replace(north_m=truth.north_m + error.real, east_m=truth.east_m + error.imag)
        if self._drift is None:
            return truth
        errors = (*self._drift.values[:3], *self._drift.rates[:3], *self._attitude_bias_rad)
        return Pose._make((truth.time_s, *map(add, truth[1:9], errors), truth.yaw_rad, truth.reset_count))

    def estimate(self, truth: Pose) -> Pose:
        time_s, north_m, east_m, *same, yaw_rad, _ = self.drifted(truth)
        yaw_rad = remainder(yaw_rad + self.heading_error_rad, tau)
        return Pose._make((time_s, *self.to_local(north_m, east_m), *same, yaw_rad, self._reset_count))

    def reset(self, shift_m: Pair, yaw_rad: float = 0.0) -> None:
        """The local position jumps because the origin moves, and the heading jumps to a wrong value."""
        self._heading_fault_rad += yaw_rad
        self._jump(shift_m)
        self.origin = to_global(
            SCENARIO_ORIGIN, self._origin_m[0] + self._fix_error_m[0], self._origin_m[1] + self._fix_error_m[1]
        )

    def shift_fix(self, shift_m: Pair) -> None:
        """The satellites give another position, so the local and the global one jump together."""
        self._fix_error_m = (self._fix_error_m[0] + shift_m[0], self._fix_error_m[1] + shift_m[1])
        self._jump(shift_m)

    def start_without_satellites(self) -> None:
        self.has_fix = self.has_origin = False
        self._unaided_s = VALID_UNAIDED_S

    def set_origin(self, origin: GeoPoint) -> None:
        """As in PX4, a first origin leaves the local position as it is."""
        if not self.has_origin:
            self.origin, self.has_origin = origin, True

    def take_position(self, time_s: float, north_m: float, east_m: float) -> None:
        """From outside, in the local frame."""
        self.outside = self.outside or OutsidePosition()
        self.outside.take(time_s, complex(*self.to_world(north_m, east_m)))

    def stand_on_iron(self, heading_error_rad: float) -> None:
        """The heading is wrong until the vehicle has climbed clear of the ground."""
        self._heading_fault_rad, self._iron_in_ground = heading_error_rad, True

    def step(self, dt_s: float, truth: Pose) -> None:
        if self.outside:
            self.outside.step(dt_s, self.drifted(truth), self.has_fix)
        aided = self.has_fix or (self.outside and self.outside.is_fresh)
        self._unaided_s = 0.0 if aided else self._unaided_s + dt_s
        if self._drift:
            self._drift.step(dt_s)
        if not self._iron_in_ground:
            self._heading_fault_rad *= exp(-dt_s / HEADING_SETTLES_S)
        elif -truth.down_m > ALIGNMENT_HEIGHT_M:
            self._heading_fault_rad, self._iron_in_ground = 0.0, False
            self._jump((0.0, 0.0))

    def _jump(self, shift_m: Pair) -> None:
        self._origin_m = (self._origin_m[0] - shift_m[0], self._origin_m[1] - shift_m[1])
        self._reset_count = (self._reset_count + 1) % 256
