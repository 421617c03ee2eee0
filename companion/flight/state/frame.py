"""The steady frame: the autopilot's local frame with the estimator's jumps taken out.

The pilot, the planner and the log work in the steady frame, and only poses coming in and setpoints going out are
converted. So a reset moves the plan, map, goal, home and fence together, and none of them has to be told.

The exception is a heading that is corrected while satellites hold the position. The map was drawn with the wrong
heading and turns, but places on the earth were right all along, so the pilot turns those back (`Slip`).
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
YAW_NOISE_RAD = 0.03  # a reset of position alone must not turn the frame by the vehicle's own turning
BRIEF_GAP_S = 0.25
TELLING_MPS = 0.15  # a velocity that missed the turn by this much shows that only the heading jumped


def turned(north: float, east: float, yaw_rad: float) -> Point:
    cosine, sine = cos(yaw_rad), sin(yaw_rad)
    return cosine * north - sine * east, sine * north + cosine * east


def is_finite(pose: Pose) -> bool:
    return isfinite(sum(pose))


class Slip(NamedTuple):
    """How places on the earth move in the steady frame when only the heading is corrected."""

    pivot: Point
    angle_rad: float

    def moved(self, point: Point) -> Point:
        north_m, east_m = turned(point[0] - self.pivot[0], point[1] - self.pivot[1], self.angle_rad)
        return self.pivot[0] + north_m, self.pivot[1] + east_m


class SteadyFrame(NamedTuple):
    """From `since_s` on, estimated = R(yaw) @ steady + (north, east, down)."""

    since_s: float = -1e9
    north_m: float = 0.0
    east_m: float = 0.0
    down_m: float = 0.0
    yaw_rad: float = 0.0
    slip: Slip | None = None

    @property
    def is_identity(self) -> bool:
        return not (self.north_m or self.east_m or self.down_m or self.yaw_rad)

    def to_steady(self, place: Vector) -> Vector:
        return *turned(place[0] - self.north_m, place[1] - self.east_m, -self.yaw_rad), place[2] - self.down_m

    def to_estimated(self, place: Vector) -> Vector:
        north_m, east_m = turned(place[0], place[1], self.yaw_rad)
        return north_m + self.north_m, east_m + self.east_m, place[2] + self.down_m

    def steady_pose(self, pose: Pose) -> Pose:
        if self.is_identity:
            return pose
        north_m, east_m, down_m = self.to_steady((pose.north_m, pose.east_m, pose.down_m))
        vn_mps, ve_mps = turned(pose.vn_mps, pose.ve_mps, -self.yaw_rad)
        yaw_rad = wrap(pose.yaw_rad - self.yaw_rad)
        return pose._replace(
            north_m=north_m, east_m=east_m, down_m=down_m, vn_mps=vn_mps, ve_mps=ve_mps, yaw_rad=yaw_rad
        )

    def estimated_setpoint(self, setpoint: Setpoint) -> Setpoint:
        if self.is_identity:
            return setpoint
        position, velocity, acceleration, yaw_rad = setpoint
        return Setpoint(
            self.to_estimated(position),
            (*turned(velocity[0], velocity[1], self.yaw_rad), velocity[2]),
            (*turned(acceleration[0], acceleration[1], self.yaw_rad), acceleration[2]),
            wrap(yaw_rad + self.yaw_rad),
        )


def frame_after(frame: SteadyFrame, before: Pose, after: Pose, may_turn: bool = True) -> SteadyFrame | None:
    """The frame in which `after` carries on from `before`, or None if the estimate did not jump between them.

    Across a long gap the vehicle's own motion cannot be told from a jump, so only what it could not have flown counts.
    """
    gap_s = after.time_s - before.time_s
    announced = after.reset_count != before.reset_count and gap_s <= BRIEF_GAP_S
    turn_rad = wrap(after.yaw_rad - before.yaw_rad)
    real_rad = YAW_NOISE_RAD if announced else JUMP_RAD + UNFORESEEN_YAW_RATE_RADPS * gap_s
    if abs(turn_rad) <= real_rad or not may_turn:
        turn_rad = 0.0
    vn_mps, ve_mps = turned(after.vn_mps, after.ve_mps, -turn_rad) if turn_rad else (after.vn_mps, after.ve_mps)
    expected = (
        before.north_m + (before.vn_mps + vn_mps) * gap_s / 2,
        before.east_m + (before.ve_mps + ve_mps) * gap_s / 2,
        before.down_m + (before.vd_mps + after.vd_mps) * gap_s / 2,
    )
    step_m = hypot(after.north_m - expected[0], after.east_m - expected[1], after.down_m - expected[2])
    if not (announced or turn_rad or step_m > JUMP_M + UNFORESEEN_ACCELERATION_MPS2 * gap_s * gap_s / 4):
        return None
    steady = frame.to_steady(expected)
    yaw_rad = wrap(frame.yaw_rad + turn_rad)
    north_m, east_m = turned(steady[0], steady[1], yaw_rad)
    off_turned_mps = hypot(vn_mps - before.vn_mps, ve_mps - before.ve_mps)
    off_unturned_mps = hypot(after.vn_mps - before.vn_mps, after.ve_mps - before.ve_mps)
    slip = Slip(steady[:2], -turn_rad) if off_turned_mps > max(TELLING_MPS, 2 * off_unturned_mps) else None
    return SteadyFrame(
        after.time_s, after.north_m - north_m, after.east_m - east_m, after.down_m - steady[2], yaw_rad, slip
    )
