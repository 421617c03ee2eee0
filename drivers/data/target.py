"""What an outside program asks of the vehicle in offboard mode."""

from dataclasses import dataclass

SILENT_AFTER_S = 1.0  # as long as PX4 waits for a setpoint by default


@dataclass(frozen=True)
class Target:
    """One setpoint, in PX4's local north-east-down frame. With a position, the velocity is that of the position."""

    time_s: float  # when it came
    position_m: tuple[float, float] | None = None
    velocity_mps: tuple[float, float] = (0.0, 0.0)
    down_m: float | None = None
    vd_mps: float = 0.0
    yaw_rad: float | None = None
    yaw_rate_radps: float = 0.0
    in_body: bool = False  # the velocity is forwards and to the right

    def is_fresh(self, now_s: float) -> bool:
        return now_s - self.time_s <= SILENT_AFTER_S
