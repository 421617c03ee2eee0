"""The PX4 parameters that the built-in autopilot keeps, with the defaults of PX4 v1.16."""

from collections.abc import Mapping
from math import inf, isfinite
from typing import Any

from drivers.data.status import Mode
from drivers.mavlink.framing import Frame, mavlink
from drivers.mavlink.px4.encoding import parameter_field, parameter_value
from sitl.autopilot.model import Autopilot

DEFAULTS: dict[str, int | float] = {
    "COM_OF_LOSS_T": 1.0,
    "COM_OBL_RC_ACT": 0,
    "COM_DISARM_LAND": 2.0,
    "COM_DISARM_PRFLT": 10.0,
    "COM_LOW_BAT_ACT": 0,
    "BAT_CRIT_THR": 0.07,
    "MIS_TAKEOFF_ALT": 2.5,
    "COM_TAKEOFF_ACT": 0,
    "COM_FAIL_ACT_T": 5.0,
    "NAV_RCL_ACT": 2,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "EKF2_EV_CTRL": 0,
    # These are only stored, for a preflight check to read and mend.
    "COM_RC_IN_MODE": 3,
    "COM_RC_OVERRIDE": 1,
    "MPC_TILTMAX_AIR": 45.0,
    "MPC_XY_VEL_MAX": 12.0,
    "NAV_DLL_ACT": 0,
    "COM_FLTT_LOW_ACT": 3,
    "COM_FLT_TIME_MAX": -1,
    "COM_WIND_MAX": -1.0,
    "COM_WIND_MAX_ACT": 0,
    "COM_POS_LOW_EPH": -1.0,
    "COM_POS_LOW_ACT": 3,
    "COM_ACT_FAIL_ACT": 0,
    "COM_IMB_PROP_ACT": 0,
    "NAV_TRAFF_AVOID": 1,
    "CBRK_FLIGHTTERM": 121212,
    "EKF2_DRAG_CTRL": 0,
    "EKF2_BCOEF_X": 100.0,
    "EKF2_BCOEF_Y": 100.0,
    "EKF2_MCOEF": 0.15,
    "EKF2_WIND_NSD": 0.05,
    "EKF2_EV_DELAY": 0.0,
    "EKF2_EV_NOISE_MD": 0,
    "EKF2_EV_QMIN": 0,
    "EKF2_EV_POS_X": 0.0,
    "EKF2_EV_POS_Y": 0.0,
    "EKF2_HGT_REF": 1,
    "EKF2_GPS_CTRL": 7,
    "EKF2_OF_CTRL": 1,
    "EKF2_MAG_TYPE": 0,
    "EKF2_RNG_A_HMAX": 5.0,
    "CP_DIST": -1.0,
    "MPC_POS_MODE": 4,
}
# How each release differs from DEFAULTS. None: it lacks the parameter.
RELEASES: dict[str, dict[str, int | float | None]] = {
    "v1.14": {
        "COM_FLTT_LOW_ACT": None,
        "COM_WIND_MAX_ACT": None,
        "COM_POS_LOW_ACT": None,
        "COM_OBS_AVOID": 0,
        "GF_ALTMODE": 0,
    },
    "v1.15": {"COM_POS_LOW_ACT": None, "COM_OBS_AVOID": 0},
    "v1.16": {},
    "main": {
        "COM_RC_OVERRIDE": None,
        "COM_TAKEOFF_ACT": None,
        "COM_IMB_PROP_ACT": None,
        "MAN_OVERRIDE_SPD": 1.0,
        "COM_FLTT_LOW_ACT": 0,
        "COM_GNSSLOSS_ACT": 0,
        "SYS_HAS_NUM_GNSS": 0,
        "COM_ARM_ODID": 0,
        "COM_PARACHUTE": 0,
        "COM_TRAFF_AVOID": 0,
        "NAV_LTR_LAST_DL": 0,
    },
}
_OFFBOARD_LOSS_MODES: dict[float, Mode] = {3: Mode.RETURN, 4: Mode.LAND, 5: Mode.HOLD}
_LINK_LOSS_MODES: dict[float, Mode] = {1: Mode.HOLD, 2: Mode.RETURN, 3: Mode.LAND}
_GEOFENCE_MODES: dict[float, Mode] = {2: Mode.HOLD, 3: Mode.RETURN, 5: Mode.LAND}
_LOW_BATTERY_MODES: dict[float, Mode] = {2: Mode.LAND, 3: Mode.RETURN}


def defaults_of(release: str) -> dict[str, int | float]:
    return {name: value for name, value in {**DEFAULTS, **RELEASES[release]}.items() if value is not None}


class ParameterStore:
    def __init__(self, autopilot: Autopilot, changed: Mapping[str, int | float]) -> None:
        self._autopilot = autopilot
        self._changed = dict(changed)
        self.values: dict[str, int | float] = {}  # always this one dictionary, since other parts keep it
        self.imitate("v1.16")

    def imitate(self, release: str) -> None:
        """Starts afresh as one of RELEASES, with those of the first changes that the release has a parameter for."""
        lacking = {name for name, value in RELEASES[release].items() if value is None}
        self.release = release
        self.values.clear()
        self.values |= defaults_of(release) | {name: v for name, v in self._changed.items() if name not in lacking}
        self._apply()

    def answer(self, frame: Frame, message: Any) -> list[Any]:
        """The replies to PARAM_REQUEST_LIST, PARAM_REQUEST_READ or PARAM_SET. Like PX4, none to an unknown name."""
        names = list(self.values)
        if frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_LIST:
            return [self._message(name) for name in names]
        index = getattr(message, "param_index", -1)
        name = names[index] if 0 <= index < len(names) else message.param_id
        if name not in self.values:
            return []
        if frame.message_id == mavlink.MAVLINK_MSG_ID_PARAM_SET:
            value = parameter_value(frame, message.param_type)
            if message.param_type != parameter_field(self.values[name])[1] or not isfinite(value):
                return []
            self.values[name] = value
            self._apply()
        return [self._message(name)]

    def _message(self, name: str) -> Any:
        place = len(self.values), list(self.values).index(name)
        return mavlink.MAVLink_param_value_message(name.encode(), *parameter_field(self.values[name]), *place)

    def _apply(self) -> None:
        values, model = self.values, self._autopilot.parameters
        model.offboard_loss_s = values["COM_OF_LOSS_T"]
        model.offboard_loss_mode = _OFFBOARD_LOSS_MODES.get(values["COM_OBL_RC_ACT"], Mode.POSITION)
        model.disarm_after_landing_s = values["COM_DISARM_LAND"]
        model.disarm_before_takeoff_s = values["COM_DISARM_PRFLT"]
        model.critical_battery_share = values["BAT_CRIT_THR"]
        model.low_battery_mode = _LOW_BATTERY_MODES.get(values["COM_LOW_BAT_ACT"])
        model.remote_control_loss_mode = _LINK_LOSS_MODES.get(values["NAV_RCL_ACT"])
        model.geofence_mode = _GEOFENCE_MODES.get(values["GF_ACTION"])
        model.geofence_radius_m = values["GF_MAX_HOR_DIST"] or inf
        model.geofence_height_m = values["GF_MAX_VER_DIST"] or inf
        model.failsafe_hold_s = values["COM_FAIL_ACT_T"]
        model.mission_after_takeoff = values.get("COM_TAKEOFF_ACT") == 1
        model.least_takeoff_height_m = values["MIS_TAKEOFF_ALT"] if self.release == "v1.14" else 0.0
