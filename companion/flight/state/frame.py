"""The steady frame: PX4's local frame with the jumps of its position estimate taken out.

The pilot, the planner and the log work in the steady frame, and only poses coming in and setpoints going out are
converted. So when the position jumps, plan and map stay where they are round the vehicle, and it does not lunge.

When PX4 corrects its heading, positions and velocities stay as they were: satellites measure them without it. So the
frame does not turn. It only notes the jump, and adds it to each yaw setpoint so that the nose stays where it is.
"""

from math import cos, hypot, isfinite, sin
from typing import NamedTuple

from companion.perception.frames import wrap
from drivers.data.pose import Pose, Vector
from drivers.data.setpoint import Setpoint

Point = tuple[float, float]

# A step between two poses beyond these is a jump, even if the reset counter stands still.
JUMP_M = 0.5
JUMP_RAD = 0.2
# What the vehicle can really do between two poses beyond carrying on as it was.
UNFORESEEN_ACCELERATION_MPS2 = 4.0
UNFORESEEN_YAW_RATE_RADPS = 2.0
YAW_NOISE_RAD = 0.03  # with a reset of position alone, the vehicle's own turning must not count as a jump
BRIEF_GAP_S = 0.25


def turned(north: float, east: float, yaw_rad: float) -> Point:
    cosine, sine = cos(yaw_rad), sin(yaw_rad)
    return cosine * north - sine * east, sine * north + cosine * east


def is_finite(pose: Pose) -> bool:
    return isfinite(sum(pose))


class SteadyFrame(NamedTuple):
    """From `since_s` on, estimated = steady + (north, east, down). The order of the fields is the flight log's."""

    since_s: float = -1e9
    north_m: float = 0.0
    east_m: float = 0.0
    down_m: float = 0.0
    # Only older flight logs have these two: their frame turned by `yaw_rad`. `to_steady` still reads them right.
    yaw_rad: float = 0.0
    slip: tuple[Point, float] | None = None
    heading_rad: float = 0.0  # the sum of the heading's jumps

    @property
    def is_identity(self) -> bool:
        return not (self.north_m or self.east_m or self.down_m or self.yaw_rad or self.heading_rad)

    def to_steady(self, place: Vector) -> Vector:
        return *turned(place[0] - self.north_m, place[1] - self.east_m, -self.yaw_rad), place[2] - self.down_m

    def to_estimated(self, place: Vector) -> Vector:
        return place[0] + self.north_m, place[1] + self.east_m, place[2] + self.down_m

    def steady_pose(self, pose: Pose) -> Pose:
        """Its heading stays PX4's newest, which is the best by which to place a scan."""
        if self.is_identity:
            return pose
        north_m, east_m, down_m = self.to_steady((pose.north_m, pose.east_m, pose.down_m))
        return pose._replace(north_m=north_m, east_m=east_m, down_m=down_m)

    def estimated_setpoint(self, setpoint: Setpoint) -> Setpoint:
        if self.is_identity:
            return setpoint
        yaw_rad = wrap(setpoint.yaw_rad + self.heading_rad)
        return setpoint._replace(position_m=self.to_estimated(setpoint.position_m), yaw_rad=yaw_rad)


def frame_after(frame: SteadyFrame, before: Pose, after: Pose) -> SteadyFrame | None:
    """The frame in which `after` carries on from `before`, or None if the estimate did not jump between them.

    Across a long gap the vehicle's own motion cannot be told from a jump, so only what it could not have flown counts.
    """
    gap_s = after.time_s - before.time_s
    announced = after.reset_count != before.reset_count and gap_s <= BRIEF_GAP_S
    turn_rad = wrap(after.yaw_rad - before.yaw_rad)
    if abs(turn_rad) <= (YAW_NOISE_RAD if announced else JUMP_RAD + UNFORESEEN_YAW_RATE_RADPS * gap_s):
        turn_rad = 0.0
    step_m = (
        after.north_m - before.north_m - (before.vn_mps + after.vn_mps) * gap_s / 2,
        after.east_m - before.east_m - (before.ve_mps + after.ve_mps) * gap_s / 2,
        after.down_m - before.down_m - (before.vd_mps + after.vd_mps) * gap_s / 2,
    )
    if not (announced or turn_rad or hypot(*step_m) > JUMP_M + UNFORESEEN_ACCELERATION_MPS2 * gap_s * gap_s / 4):
        return None
    return SteadyFrame(after.time_s, *frame.to_estimated(step_m), heading_rad=wrap(frame.heading_rad + turn_rad))
