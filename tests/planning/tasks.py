"""Planning tasks made by hand. Places are complex: north + east * 1j."""

from dataclasses import replace
from functools import cache

from companion.planning.envelope import Envelope
from companion.planning.fence import Fence
from companion.planning.manoeuvre import steer
from companion.planning.margins import Margins
from companion.planning.task import PlanningTask
from companion.planning.trajectory import Trajectory
from tests.perception.rig import Rig, config

CONFIG = config()
ENVELOPE = Envelope.of(CONFIG.airframe, CONFIG.limits, CONFIG.limits.max_wind_mps, brisk=True)
_UNDER_WAY_S = 8.0  # by then any speed has been reached


@cache
def _open_air():
    return Rig().step()


def task(goal=30 + 0j, place=0j, flying_mps=0.0, cruise_mps=2.0, time_s=0.0, heading_doubt_rad=0.0, **around):
    """The vehicle is at `place`, flying north. Its radius is 0.35 m and its clearance 1 m. Further keys replace
    those of empty surroundings."""

    def setting_off_from(start):
        resting = Trajectory.at_rest(time_s - _UNDER_WAY_S, (start.real, start.imag))
        course = resting.onward(resting.first_s)
        return steer(course, ENVELOPE, 0.0, flying_mps, _UNDER_WAY_S + 2) if flying_mps else resting

    flying = setting_off_from(place - setting_off_from(0j).onward(time_s).place)
    sweep = replace(_open_air().sweep, time_s=time_s, heading_doubt_rad=heading_doubt_rad)
    return PlanningTask(
        flying=flying,
        course=flying.onward(time_s),
        goal=complex(goal),
        line_start=None,
        around=replace(_open_air(), sweep=sweep, **around),
        fence=Fence(),
        giving_way=[],
        envelope=ENVELOPE,
        cruise_speed_mps=cruise_mps,
        speed_mps=cruise_mps,
        period_s=0.1,
        latency_s=0.05,
        margins=Margins(body_m=0.35, clearance_m=1.0, configured_m=0.1, cruise_mps=cruise_mps),
    )
