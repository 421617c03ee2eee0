"""The setpoint stream's decisions. It runs beside the planner, so it has to be safe without it.

PX4 goes back into offboard mode by itself when setpoints resume after its failsafe. So whenever the stream has
stopped for a reason of its own, it stays silent until the pilot is told to take control again.
"""

from collections import deque
from math import dist, hypot, inf, isfinite

from companion.config.schema import Config
from companion.flight.setpoints.reference import Reference
from companion.flight.state.frame import SteadyFrame, frame_after, is_finite
from companion.flight.state.vehicle import LINK_LOST_S
from companion.flight.tick import Silence, StreamReport, TickOutput
from companion.perception.frames import wrap
from drivers.data.pose import Pose
from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import AutopilotStatus, Mode

STALE_OUTPUT_S = 0.5  # a tick that took longer decided on a mode and a pose that may be gone
HOLD_RETRY_S = 0.5
HOLD_PATIENCE_S = 3.0
TIMEOUT_SHARE = 0.9
JOIN_TOLERANCES = (0.01, 2e-4, 0.01, 0.01)  # position, velocity, acceleration and yaw
STILL = (0.0, 0.0, 0.0)


def _is_finite(setpoint: Setpoint) -> bool:
    return isfinite(sum(setpoint[0] + setpoint[1] + setpoint[2] + setpoint[3:]))


def against_drag(setpoint: Setpoint, drag_per_m: float) -> Setpoint:
    """PX4 takes the acceleration for thrust and knows no drag, so without this it lags every change of velocity."""
    position_m, velocity_mps, (an, ae, ad), yaw_rad, yaw_rate_radps = setpoint
    vn, ve, _ = velocity_mps
    drag = drag_per_m * hypot(vn, ve)
    return Setpoint(position_m, velocity_mps, (an + drag * vn, ae + drag * ve, ad), yaw_rad, yaw_rate_radps)


class SetpointStream:
    """Samples the newest reference. Pure, and for one thread."""

    def __init__(self, config: Config) -> None:
        self.offboard_timeout_s = 1.0  # PX4's COM_OF_LOSS_T
        self.reference: Reference | None = None
        self.handover_after_s = config.flight.handover_after_s
        self._drag_per_m = config.airframe.drag_kgm / config.airframe.mass_kg
        self._frames = deque([SteadyFrame()], maxlen=8)
        self._sent: deque[tuple[float, Setpoint]] = deque(maxlen=1000)
        self._pose: Pose | None = None
        self._armed = True
        self._serial = self._engagement = 0
        self._silence: Silence | None = None
        self._was_offboard = False
        self._offered_s = self._asked_s = -inf
        self._asking_since_s: float | None = None
        self._last: tuple[float, Setpoint] | None = None
        self._was_quiet = False  # PX4, since the last pose and for as long as it waits for setpoints
        self._cut_until_s = -inf

    @property
    def _longest_gap_s(self) -> float:
        return TIMEOUT_SHARE * self.offboard_timeout_s

    def add_pose(self, pose: Pose) -> None:
        """Takes every pose as it comes, so that the very next setpoint follows an estimator reset."""
        before = self._pose
        if not is_finite(pose) or (before and pose.time_s <= before.time_s):
            return
        self._pose, was_quiet, self._was_quiet = pose, self._was_quiet, False
        # Telemetry that was only late has no hole in its stamps. If it was lost, our setpoints may have been too.
        if was_quiet and self.reference and before and pose.time_s - before.time_s >= self._longest_gap_s:
            self._silence, self.reference, self._cut_until_s = Silence.CUT, None, pose.time_s
        if not self._armed and self.reference is None:
            if not self._frames[-1].is_identity:
                self._frames.append(SteadyFrame(pose.time_s))
        elif before and (frame := frame_after(self._frames[-1], before, pose)):
            self._frames.append(frame)

    def offer(self, now_s: float, output: TickOutput) -> tuple[Request, ...]:
        """Takes a tick's reference unless it is too late, and returns those of its requests that may still be sent."""
        self._offered_s, self._asking_since_s = now_s, None
        fresh, reference = now_s - output.time_s <= STALE_OUTPUT_S, output.reference
        if reference is None:
            self.reference = None
        elif reference.engagement != self._engagement:
            if fresh and _is_finite(reference.setpoint(now_s)):
                self._engagement, self._silence, self._was_offboard, self._last = (
                    reference.engagement,
                    None,
                    False,
                    None,
                )
                self.reference, self._serial = reference, reference.serial
        elif self._silence:
            return ()
        elif reference is not self.reference and self._joins(now_s, reference, fresh):
            self.reference, self._serial = reference, reference.serial
        return output.requests if fresh else ()

    def step(self, now_s: float, status: AutopilotStatus | None) -> tuple[Setpoint | None, tuple[Request, ...]]:
        """The setpoint to send now, always finite and in the estimator's frame, or None; and requests to send."""
        if status:
            self._armed = status.armed
        if self.reference is None:
            # The first setpoint through a mended cable undoes PX4's failsafe, before any heartbeat can tell of it.
            undone = status and self._silence is Silence.CUT and 0 <= status.time_s - self._cut_until_s < LINK_LOST_S
            return None, self._hold_if_ours(now_s, status) if undone else ()
        if silence := self._reason_to_stop(now_s, status, self.reference):
            self._silence, self.reference = silence, None
            return None, ()
        setpoint = self.reference.setpoint(now_s)
        if not _is_finite(setpoint):
            if self._last is None:
                return None, ()
            setpoint = self._last[1]._replace(velocity_mps=STILL, acceleration_mps2=STILL, yaw_rate_radps=0.0)
        self._last = (now_s, setpoint)
        self._sent.append(self._last)
        estimated = self._frames[-1].estimated_setpoint(against_drag(setpoint, self._drag_per_m))
        return estimated, self._ask_for_hold(now_s, status, self.reference)

    def report(self) -> StreamReport:
        """For the next tick."""
        sent = tuple(self._sent)
        self._sent.clear()
        return StreamReport(self._serial, self._engagement, self._silence, tuple(self._frames), sent)

    def _joins(self, now_s: float, reference: Reference, fresh: bool) -> bool:
        if not _is_finite(reference.setpoint(max(now_s, reference.rest_s))):
            return False
        if reference.start_s is None:
            return fresh
        if self._last is None or reference.start_s >= self._last[0]:
            return True
        sent, wanted = self._last[1], reference.setpoint(self._last[0])
        steps = (
            dist(sent[0], wanted[0]),
            dist(sent[1], wanted[1]),
            dist(sent[2], wanted[2]),
            wrap(sent[3] - wanted[3]),
        )
        return all(abs(step) <= tolerance for step, tolerance in zip(steps, JOIN_TOLERANCES, strict=True))

    def _reason_to_stop(self, now_s: float, status: AutopilotStatus | None, reference: Reference) -> Silence | None:
        if self._last and now_s - self._last[0] >= self._longest_gap_s:
            return Silence.GAP
        if status and status.mode is Mode.OFFBOARD:
            self._was_offboard = True
        elif status and self._was_offboard:
            return Silence.MODE if self._asking_since_s is None else Silence.STALL
        if self._asking_since_s is not None and now_s - self._asking_since_s > HOLD_PATIENCE_S:
            return Silence.STALL
        heard_s = max(status.time_s if status else -inf, self._pose.time_s if self._pose else -inf)
        self._was_quiet |= self._was_offboard and now_s - heard_s >= self._longest_gap_s
        if now_s - heard_s > LINK_LOST_S and now_s >= reference.rest_s:
            return Silence.LINK
        return None

    def _ask_for_hold(self, now_s: float, status: AutopilotStatus | None, reference: Reference) -> tuple[Request, ...]:
        if now_s - self._offered_s < self.handover_after_s or now_s < reference.rest_s:
            return ()
        if self._asking_since_s is None:
            self._asking_since_s = now_s
        return self._hold_if_ours(now_s, status)

    def _hold_if_ours(self, now_s: float, status: AutopilotStatus | None) -> tuple[Request, ...]:
        ours = status is not None and status.mode is Mode.OFFBOARD and now_s - status.time_s <= LINK_LOST_S
        if not ours or (status and status.failsafe) or now_s - self._asked_s < HOLD_RETRY_S:
            return ()
        self._asked_s = now_s
        return (Request(RequestKind.HOLD),)
