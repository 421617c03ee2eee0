"""As much of PX4's behaviour as the service uses, over the paper's quadrotor. Pure: time moves only in `step`.

As in PX4, a take-off has two stages on the ground. During the spool-up Hold does not stop it, but Land does.
During the thrust ramp the vehicle already counts as in the air.
"""

from cmath import rect
from math import dist, inf, isfinite

from companion.config.vehicle import Airframe
from drivers.data.pose import Pose, Vector
from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import AutopilotStatus, Mode, Range
from sitl.autopilot.estimator import SCENARIO_ORIGIN, Estimator, Pair
from sitl.autopilot.failsafe import Cause, Failsafes
from sitl.autopilot.guidance import Guidance, coasted
from sitl.autopilot.settings import Parameters
from sitl.errors import Errors
from sitl.physics.control import AttitudeControl, PositionControl
from sitl.physics.px4_control import Px4AttitudeControl, Px4PositionControl
from sitl.physics.quadrotor import Quadrotor
from sitl.wind import WindField

__all__ = ["SCENARIO_ORIGIN", "STEP_S", "STICKS_LOST_S", "Autopilot", "Parameters"]

STEP_S = 0.02
DEFAULT_TAKEOFF_HEIGHT_M = 2.5  # PX4's MIS_TAKEOFF_ALT
LAND_DETECTION_S = 0.5
STICKS_LOST_S = 0.5  # COM_RC_LOSS_T
RAMP_S = 1.0  # PX4's is longer
TRIM_S = 20.0  # over four time constants of PX4's velocity integral
NO_ARMING_MODES = (Mode.LAND, Mode.RETURN)
MODES = (Mode.HOLD, Mode.POSITION, Mode.TAKEOFF, Mode.LAND, Mode.RETURN, Mode.OFFBOARD)
MODE_OF_REQUEST = {RequestKind.OFFBOARD: Mode.OFFBOARD, RequestKind.HOLD: Mode.HOLD, RequestKind.LAND: Mode.LAND}


class Autopilot:
    """One vehicle. Methods that can be refused return the reason, or "" when accepted.

    With `errors` the body differs from `airframe`, the estimate drifts, and PX4's controllers replace the paper's.
    """

    def __init__(
        self,
        airframe: Airframe,
        start_m: Pair = (0.0, 0.0),
        *,
        wind: WindField | None = None,
        hover_height_m: float = 0.0,
        yaw_rad: float = 0.0,
        origin_m: Pair | None = None,
        max_tilt_deg: float = 45.0,
        parameters: Parameters | None = None,
        errors: Errors | None = None,
    ) -> None:
        self.time_s = 0.0
        self.battery_share = 1.0
        self.parameters = parameters or Parameters()
        self.body = Quadrotor(
            errors.true_airframe(airframe) if errors else airframe, *start_m, -hover_height_m, yaw_rad
        )
        self.ranges: tuple[Range | None, Range | None] = (None, None)  # the newest, below and above
        self.has_mission = False  # it only shows Mission mode, and hovers
        self.estimator = Estimator(origin_m or start_m, errors)
        self._home_m = start_m
        self._failsafes = Failsafes()
        self._sticks_s: float | None = None  # when they were last heard; None if not in this flight
        self._wind = wind or WindField()
        self._wind_mps: Vector = (0.0, 0.0, 0.0)
        self._position_control: PositionControl | Px4PositionControl = PositionControl(self.body, max_tilt_deg)
        self._attitude_control: AttitudeControl | Px4AttitudeControl = AttitudeControl(self.body)
        if errors:
            self._position_control = Px4PositionControl(airframe, max_tilt_deg, self._believed)
            self._attitude_control = Px4AttitudeControl(airframe, self.body, errors.attitude_bias_rad)
        self._steps = 0
        self._truth = self.body.pose(0.0)
        self._armed = self._in_air = hover_height_m > 0
        self._chosen_mode = self._mode = self._mode_after_disarming = Mode.HOLD
        self._failsafe = False
        self._refusal = ""
        self._guidance = Guidance(self._believed())
        self._takeoff_height_m = DEFAULT_TAKEOFF_HEIGHT_M
        self._setpoint: Setpoint | None = None
        self._setpoint_s = -inf
        self._aloft_s = 0.0
        self._disarm_s = inf
        self._spun_up_s = self._ramped_s = -inf
        self._climbs_in_hold = False
        if errors and self._in_air:
            self._trim()

    def truth(self) -> Pose:
        """The true state, in the scenario's frame."""
        return self._truth

    def pose(self) -> Pose:
        """The estimate, in the local frame."""
        return self.estimator.estimate(self._truth)

    def status(self) -> AutopilotStatus:
        return AutopilotStatus(
            time_s=self.time_s,
            armed=self._armed,
            mode=self._mode,
            in_air=self._in_air,
            failsafe=self._failsafe,
            battery_share=self.battery_share,
            origin=self.estimator.origin if self.estimator.has_origin else None,
            home=(*self.estimator.to_local(*self._home_m), 0.0),
            refusal=self._refusal,
            estimate=self.estimator.quality,
            below=self.ranges[0],
            above=self.ranges[1],
        )

    @property
    def goal_m(self) -> Vector | None:
        """Where its own modes lead, in the local frame."""
        north_m, east_m, down_m = self._guidance.target_m
        by_itself = self._in_air and self._mode not in (Mode.OFFBOARD, Mode.POSITION)
        return (*self.estimator.to_local(north_m, east_m), down_m) if by_itself else None

    def set_setpoint(self, setpoint: Setpoint) -> None:
        position_m, velocity_mps, acceleration_mps2, yaw_rad, _ = setpoint
        if isfinite(sum(position_m) + sum(velocity_mps) + sum(acceleration_mps2) + yaw_rad):
            position_m = (*self.estimator.to_world(*position_m[:2]), position_m[2])
            yaw_rad -= self.estimator.heading_error_rad
            self._setpoint, self._setpoint_s = (
                Setpoint(position_m, velocity_mps, acceleration_mps2, yaw_rad),
                self.time_s,
            )

    def hear_sticks(self) -> None:
        """A remote control or joystick is connected. Its sticks move nothing."""
        self._sticks_s = self.time_s

    def request(self, request: Request) -> str:
        if request.kind is RequestKind.ARM:
            return self._arm()
        if request.kind is RequestKind.TAKEOFF:
            height_m = request.altitude_m - self.estimator.origin.altitude_m
            height_m = height_m if 0.5 <= height_m < inf else DEFAULT_TAKEOFF_HEIGHT_M
            self._takeoff_height_m = max(height_m, self.parameters.least_takeoff_height_m)
            return self.set_mode(Mode.TAKEOFF)
        return self.set_mode(MODE_OF_REQUEST[request.kind])

    def set_mode(self, mode: Mode) -> str:
        if mode not in MODES and not (mode is Mode.MISSION and self.has_mission):
            return self._answer(f"The built-in autopilot has no {mode} mode")
        if mode is Mode.OFFBOARD and self._armed and not self._streaming:
            return self._answer("Switching to Offboard is currently not possible: no offboard signal")
        self._chosen_mode = mode
        self._failsafes.mode_chosen()
        if mode not in NO_ARMING_MODES:
            self._mode_after_disarming = mode
        self._choose_mode()
        return self._answer("")

    def go_to(self, position_m: Vector) -> str:
        """A ground station's "go to": Hold, at a place in the local frame."""
        if not self._in_air or not isfinite(sum(position_m)):
            return self._answer("Reposition denied: not flying, or no valid place")
        self.set_mode(Mode.HOLD)
        if self._mode is Mode.HOLD:
            self._climbs_in_hold = False
            self._guidance.target_m = (*self.estimator.to_world(*position_m[:2]), position_m[2])
        return ""

    def disarm(self) -> str:
        if self._in_air:
            return self._answer("Disarming denied: not landed")
        self._armed, self._disarm_s = False, inf
        self._chosen_mode, self._climbs_in_hold = self._mode_after_disarming, False
        self._choose_mode()
        return self._answer("")

    def reset_estimator(self, shift_m: Pair, yaw_rad: float = 0.0) -> None:
        """The estimate jumps. The vehicle stays, and so does the meaning of the setpoint already received."""
        self.estimator.reset(shift_m, yaw_rad)

    def step(self) -> None:
        """Advance by STEP_S: the outer loop once, and the inner loop and the body twice."""
        self._choose_mode()
        body = self.body
        if self._steps % 2 == 0:
            self._wind_mps = self._wind.at(self.time_s, *body.position_m)
        setpoint = self._wanted() if self._armed else None
        if setpoint is None:
            self._position_control.reset()
            self._attitude_control.reset()
            body.step(STEP_S, (0.0, 0.0, 0.0, 0.0), self._wind_mps)
        else:
            self._fly(setpoint)
            self.battery_share = max(0.0, self.battery_share - STEP_S / self.parameters.endurance_s)
        self._steps += 1
        self.time_s = self._steps * STEP_S
        self._truth = body.pose(self.time_s)
        self.estimator.step(STEP_S, self._truth)
        self._detect_landing()

    def _believed(self) -> Pose:
        return self.estimator.drifted(self._truth)

    def _fly(self, setpoint: Setpoint) -> None:
        body, attitude, half_s = self.body, self._attitude_control, STEP_S / 2
        north, east, down = self._position_control.update(STEP_S, setpoint)
        level = complex(north, east) * rect(1.0, -self.estimator.heading_error_rad)
        attitude.aim(STEP_S, (level.real, level.imag, down), setpoint.yaw_rad)
        body.step(half_s, attitude.motors(half_s), self._wind_mps)
        body.step(half_s, attitude.motors(half_s), self._wind_mps)

    def _trim(self) -> None:
        """Hover with the clock stopped. A real take-off gives the integrals this time to learn the wind and mass."""
        start = self._truth
        hover = Setpoint(self.body.position_m, (0.0, 0.0, 0.0), (0.0, 0.0, 0.0), start.yaw_rad)
        self._wind_mps = self._wind.at(self.time_s, *hover.position_m)
        for _ in range(round(TRIM_S / STEP_S)):
            self._fly(hover)
            self._truth = self.body.pose(self.time_s)

    @property
    def _streaming(self) -> bool:
        return self.time_s - self._setpoint_s <= self.parameters.offboard_loss_s

    def _answer(self, refusal: str) -> str:
        self._refusal = refusal
        return refusal

    def _arm(self) -> str:
        if self._armed:
            return self._answer("")
        if self.battery_share < self.parameters.critical_battery_share:
            return self._answer("Arming denied: low battery")
        if not self.estimator.quality.valid:
            return self._answer("Arming denied: no valid position estimate")
        if self._chosen_mode is Mode.OFFBOARD and not self._streaming:
            return self._answer("Arming denied: no offboard signal")
        if self._chosen_mode in NO_ARMING_MODES:
            return self._answer("Arming denied: the mode is not suitable for arming")
        self._armed, self._disarm_s = True, self.time_s + self.parameters.disarm_before_takeoff_s
        self._spun_up_s = self.time_s + self.parameters.spool_up_s
        self._home_m, self._failsafes = self.body.position_m[:2], Failsafes()
        self._sticks_s = None if self._sticks_lost else self._sticks_s
        self._guidance = Guidance(self._believed())
        return self._answer("")

    def _choose_mode(self) -> None:
        forced = None
        if self._armed:
            forced = self._failsafes.action(
                self.time_s, self._troubles(), self._fallback(), self.parameters.failsafe_hold_s
            )
        self._failsafe = forced is not None
        mode = forced or self._chosen_mode
        if mode is not self._mode:
            leaves_takeoff = self._armed and not self._in_air and self._mode is Mode.TAKEOFF
            self._climbs_in_hold = leaves_takeoff and mode is Mode.HOLD
            self._mode, self._guidance = mode, Guidance(self._believed())

    @property
    def _sticks_lost(self) -> bool:
        return self._sticks_s is not None and self.time_s - self._sticks_s > STICKS_LOST_S

    def _troubles(self) -> dict[Cause, Mode]:
        """The causes of a failsafe that hold now, with the action that the parameters give each."""
        parameters, truth, troubles = self.parameters, self._truth, {}
        outside = dist(truth[1:3], self._home_m) > parameters.geofence_radius_m
        if self._sticks_lost and parameters.remote_control_loss_mode:
            troubles[Cause.REMOTE_CONTROL] = parameters.remote_control_loss_mode
        if (outside or -truth.down_m > parameters.geofence_height_m) and parameters.geofence_mode:
            troubles[Cause.GEOFENCE] = parameters.geofence_mode
        if self.battery_share < parameters.critical_battery_share and parameters.low_battery_mode:
            troubles[Cause.BATTERY] = parameters.low_battery_mode
        return troubles

    def _fallback(self) -> Mode | None:
        """The mode that runs if the chosen one cannot."""
        if not (self.estimator.has_fix or self.estimator.quality.valid):
            return Mode.LAND
        if self._chosen_mode is Mode.OFFBOARD and not self._streaming:
            return (
                Mode.LAND if self.parameters.offboard_loss_mode is Mode.POSITION else self.parameters.offboard_loss_mode
            )
        return None

    def _wanted(self) -> Setpoint | None:
        """The setpoint of the running mode, or None to idle on the ground."""
        mode, guidance = self._mode, self._guidance
        if self.time_s < self._spun_up_s:
            return None
        if mode is Mode.OFFBOARD and self._setpoint is not None:
            setpoint = coasted(self._setpoint, self.time_s - self._setpoint_s)
            climbs = setpoint.position_m[2] < -0.05 or setpoint.velocity_mps[2] < -0.05
            return setpoint if self._in_air or climbs else None
        north_m, east_m, down_m = guidance.target_m
        if mode is Mode.TAKEOFF or self._climbs_in_hold:
            if not self._in_air:
                self._in_air, self._disarm_s, self._ramped_s = True, inf, self.time_s + RAMP_S
            if self.body.on_ground:
                self._aloft_s = self.time_s  # not a landing
            if self.time_s < self._ramped_s:
                return None
            height_m = self._takeoff_height_m - self.parameters.takeoff_shortfall_m
            guidance.target_m = (north_m, east_m, min(down_m, -height_m))
            if guidance.remaining_m < 0.1:
                self._end_takeoff()
        elif not self._in_air:
            return None
        elif mode is Mode.LAND:
            guidance.target_m = (north_m, east_m, 2.0)  # below the ground, so that it does not slow and hang
        elif mode is Mode.RETURN:
            guidance.target_m = (*self._home_m, down_m)
            if guidance.remaining_m < 0.1:
                guidance.target_m = (*guidance.target_m[:2], 2.0)
        return guidance.advance(STEP_S)

    def _end_takeoff(self) -> None:
        self._climbs_in_hold = False
        if self._mode is Mode.TAKEOFF:
            goes_on = self.parameters.mission_after_takeoff and self.has_mission
            self._chosen_mode = self._mode = self._mode_after_disarming = Mode.MISSION if goes_on else Mode.HOLD

    def _detect_landing(self) -> None:
        if not self.body.on_ground:
            self._in_air, self._aloft_s, self._disarm_s = True, self.time_s, inf
        elif self._in_air and self.time_s - self._aloft_s >= LAND_DETECTION_S:
            self._in_air, self._disarm_s = False, self.time_s + self.parameters.disarm_after_landing_s
            self._guidance = Guidance(self._believed())
        elif self.time_s >= self._disarm_s:
            self.disarm()
