"""What the vehicle is to do. Places are north, east and down in metres, in the frame of the poses."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Hold:
    """Stop, and stay there. The vehicle still dodges what comes near."""


@dataclass(frozen=True)
class Goal:
    """Find a way there and stop. A change of height comes first, at rest."""

    north_m: float
    east_m: float
    down_m: float | None = None  # None keeps the height, as it does below
    yaw_rad: float | None = None


@dataclass(frozen=True)
class Velocity:
    """Fly it as nearly as is safe: along a wall, and not into a dead end."""

    north_mps: float
    east_mps: float
    down_mps: float = 0.0
    yaw_rate_radps: float = 0.0


@dataclass(frozen=True)
class MovingTarget:
    """Keep up with a place that is given afresh on every step, round whatever is in the way."""

    north_m: float
    east_m: float
    north_mps: float = 0.0
    east_mps: float = 0.0
    down_m: float | None = None
    yaw_rad: float | None = None


Intent = Hold | Goal | Velocity | MovingTarget
