"""In open air, real PX4 flies a program's setpoints through the gateway as it does with no service."""

from cmath import rect
from contextlib import AsyncExitStack
from math import nan

import numpy as np
import pytest

from drivers.data.setpoint import Request, RequestKind
from drivers.data.status import Mode
from drivers.mavlink.framing import Encoder, mavlink
from drivers.mavlink.px4.messages import mode_command, request_command
from drivers.mavlink.transport import make_transport
from sitl.live.options import Options
from sitl.live.rig import Rig
from sitl.px4.process import LOOPBACK, Ports
from tests.live.flying import scenario_with
from tests.programs.wired import local

NONE = (nan, nan, nan)
STEP_S = 0.05
RADIUS_M, RATE_RADPS = 4.0, 0.35


def velocities(time_s):
    """North, east and stop: each step is 1.5 m/s or more."""
    wanted = 1.5 if time_s < 5 else 1.5j if time_s < 10 else 0j
    return local(0, (nan, nan, -3), (wanted.real, wanted.imag, nan), NONE, (0, nan))


def circle(time_s):
    wanted = RADIUS_M * (1j - 1j * rect(1, RATE_RADPS * time_s))
    return local(0, (wanted.real, wanted.imag, -3), NONE, NONE, (0, nan))


async def track(directory, build, through_gateway):
    """For each program, where PX4's estimate was at each step. Its noise is then no part of the difference."""
    scenario = scenario_with()
    airframe = scenario.vehicles[0].airframe.model_copy(update={"drag_coefficient": 1.0, "drag_area_m2": 0.05})
    scenario = scenario.model_copy(
        update={"vehicles": (scenario.vehicles[0].model_copy(update={"airframe": airframe}),)}
    )
    async with AsyncExitStack() as stack:
        ports = Ports()
        stack.callback(ports.release)
        options = Options(px4=build, physics="ours", gateway_port=ports.service if through_gateway else None)
        rig = await stack.enter_async_context(Rig(scenario, directory, options, services=through_gateway))
        vehicle, encoder = rig.vehicles[1], Encoder(245, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        link = make_transport(f"udp://{LOOPBACK}:{ports.service}" if through_gateway else vehicle.config.px4.url)
        link.open(lambda _: link.keep_sender())
        stack.callback(link.close)

        async def fly(program, duration_s):
            began_s, poses = vehicle.ground.clock.now(), []
            while (time_s := vehicle.ground.clock.now() - began_s) < duration_s:
                link.send(encoder.pack(program(time_s)))
                poses.append(vehicle.ground.pose)
                await rig.sleep(0.02)
            times_s, places = np.array([(pose.time_s - began_s, complex(*pose[1:3])) for pose in poses]).T
            return np.interp(np.arange(0, duration_s, STEP_S), times_s.real, places)

        while not vehicle.ground.status.in_air:
            assert rig.time_s < 90
            await fly(lambda _: circle(0), 1)
            link.send(encoder.pack(mode_command(1, Mode.OFFBOARD)))
            link.send(encoder.pack(request_command(1, Request(RequestKind.ARM))))
        await fly(lambda _: circle(0), 20)
        circled = await fly(circle, 20)
        await fly(lambda _: circle(0), 8)
        steered = await fly(velocities, 14)
        # Each step counts from where it began: in velocity control PX4 alone lets its position wander.
        steps = dict(zip(("start", "turn", "stop"), np.split(steered, [100, 200]), strict=True))
        return {"circle": circled} | {name: places - places[0] for name, places in steps.items()}


@pytest.mark.px4
async def test_a_velocity_and_a_circle_are_followed_within_30_cm_and_300_ms_of_px4_alone(px4_build, tmp_path):
    alone, ours = [await track(tmp_path / str(each), px4_build, each) for each in (False, True)]
    for name in alone:
        shifted = np.array([ours[name][6 + shift : len(ours[name]) - 6 + shift] for shift in range(-6, 7)])
        apart_m = np.abs(shifted - alone[name][6:-6])
        best = apart_m.mean(axis=1).argmin()
        print(
            f"{name}: at one time {apart_m[6].max():.2f} m; within 0.3 s {apart_m.min(axis=0).max():.2f} m; "
            f"{(best - 6) * STEP_S:+.2f} s later {apart_m[best].max():.2f} m"
        )
        assert abs(alone[name][-1]) > 0.5 and apart_m.min(axis=0).max() < 0.3
