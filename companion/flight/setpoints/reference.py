"""What the vehicle is to fly, in the steady frame."""

from dataclasses import dataclass

from companion.flight.setpoints.slew import Axis
from companion.perception.frames import wrap
from companion.planning.trajectory import Trajectory
from drivers.data.setpoint import Setpoint


@dataclass(frozen=True, eq=False)
class Reference:
    """Immutable, ends at rest, and may be sampled at any time from any thread."""

    trajectory: Trajectory
    down: Axis
    yaw: Axis
    serial: int
    engagement: int  # counts the times that the pilot has taken control
    start_s: float | None  # equals the previous reference until then; None is anchored afresh at the vehicle

    @property
    def rest_s(self) -> float:
        return max(self.trajectory.rest_s, self.down.rest_s)

    def setpoint(self, time_s: float) -> Setpoint:
        north_m, east_m, vn_mps, ve_mps, an_mps2, ae_mps2 = self.trajectory.sample(time_s)
        down_m, vd_mps, ad_mps2 = self.down.sample(time_s)
        yaw_rad, yaw_rate_radps, _ = self.yaw.sample(time_s)
        return Setpoint(
            (north_m, east_m, down_m),
            (vn_mps, ve_mps, vd_mps),
            (an_mps2, ae_mps2, ad_mps2),
            wrap(yaw_rad),
            yaw_rate_radps,
        )
