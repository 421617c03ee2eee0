"""The avoidance alone, for programs that do their own I/O. docs/library.md shows its use."""

from companion.avoidance.avoider import Advice, Avoider
from companion.avoidance.intents import Goal, Hold, Intent, MovingTarget, Velocity
from companion.config.schema import Config
from drivers.data.pose import Pose
from drivers.data.scan import Scan
from drivers.data.setpoint import Setpoint

__all__ = [
    "Advice",
    "Avoider",
    "Config",
    "Goal",
    "Hold",
    "Intent",
    "MovingTarget",
    "Pose",
    "Scan",
    "Setpoint",
    "Velocity",
]
