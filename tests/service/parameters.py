"""PX4's parameters as the checks would find them."""

from sitl.autopilot.server.parameters import defaults_of

RELEASES = ("v1.14", "v1.15", "v1.16", "main")
_SET_UP = {
    "COM_OBL_RC_ACT": 5,
    "COM_RC_OVERRIDE": 3,
    "MIS_TAKEOFF_ALT": 2.0,
    "NAV_RCL_ACT": 1,
    "COM_FLTT_LOW_ACT": 1,
    "EKF2_DRAG_CTRL": 1,
}


def sound(release):
    """Those of a vehicle that was set up as the manual says."""
    return {name: _SET_UP.get(name, value) for name, value in defaults_of(release).items()}
