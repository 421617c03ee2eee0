"""The PX4 parameters that change what the built-in autopilot does."""

from dataclasses import dataclass
from math import inf

from drivers.data.status import Mode


@dataclass
class Parameters:
    """What a user would set in PX4. They may change at any time."""

    offboard_loss_s: float = 1.0  # COM_OF_LOSS_T
    offboard_loss_mode: Mode = Mode.HOLD  # COM_OBL_RC_ACT; Position cannot run with no sticks, so it comes down
    disarm_after_landing_s: float = 2.0  # COM_DISARM_LAND
    disarm_before_takeoff_s: float = 10.0  # COM_DISARM_PRFLT
    spool_up_s: float = 1.0  # COM_SPOOLUP_TIME
    takeoff_shortfall_m: float = 0.0  # PX4 ends a take-off up to NAV_MC_ALT_RAD below its height
    endurance_s: float = 4 * 3600.0  # long, so that only a test that asks for it runs the battery down
    critical_battery_share: float = 0.07  # BAT_CRIT_THR
    low_battery_mode: Mode | None = Mode.LAND  # COM_LOW_BAT_ACT; None only warns
    remote_control_loss_mode: Mode | None = Mode.RETURN  # NAV_RCL_ACT
    geofence_mode: Mode | None = Mode.HOLD  # GF_ACTION
    geofence_radius_m: float = inf  # GF_MAX_HOR_DIST
    geofence_height_m: float = inf  # GF_MAX_VER_DIST
    failsafe_hold_s: float = 5.0  # COM_FAIL_ACT_T
    least_takeoff_height_m: float = 0.0  # v1.14 takes MIS_TAKEOFF_ALT for this
    mission_after_takeoff: bool = False  # COM_TAKEOFF_ACT
