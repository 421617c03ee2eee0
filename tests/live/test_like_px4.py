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
    wanted = 0j if time_s < 1 else 1.5 if time_s < 6 else 1.5j if time_s < 11 else 0j
    return local(0, (nan, nan, -3), (wanted.real, wanted.imag, nan), NONE, (0, nan))


def circle(time_s):
    wanted = RADIUS_M * (1j - 1j * rect(1, RATE_RADPS * time_s))
    return local(0, (wanted.real, wanted.imag, -3), NONE, NONE, (0, nan))


async def track(directory, build, through_gateway):
    """For each program, where the vehicle truly was at each step."""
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
            began_s, poses = vehicle.truth.time_s, []
            while (time_s := vehicle.truth.time_s - began_s) < duration_s:
                link.send(encoder.pack(program(time_s)))
                poses.append(vehicle.truth)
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
        return circled, await fly(velocities, 15)


def compared(ours, alone, begins_s, ends_s, from_its_start):
    """How far apart the two come, with PX4 alone shifted by the time up to 0.3 s that suits best, and with no shift."""
    first, last, apart_m = round(begins_s / STEP_S), round(ends_s / STEP_S), {}
    for shift in range(-6, 7):
        differences = ours[first:last] - alone[first - shift : last - shift]
        apart_m[shift] = np.abs(differences - from_its_start * differences[0]).max()
    best = min(apart_m, key=apart_m.get)
    return apart_m[best], f"{apart_m[best]:.2f} m if {best * STEP_S:+.2f} s later; {apart_m[0]:.2f} m at one time"


@pytest.mark.px4
async def test_a_velocity_and_a_circle_are_followed_within_30_cm_and_300_ms_of_px4_alone(px4_build, tmp_path):
    (circled, steered), ours = [await track(tmp_path / str(each), px4_build, each) for each in (False, True)]
    assert np.ptp(circled.real) > 6 and np.ptp(steered.imag) > 6
    results = {"circle": compared(ours[0], circled, 0.3, 19.5, from_its_start=False)}
    # Each step counts from where it began: in velocity control PX4 alone lets its position wander.
    for name, at_s in (("start", 1), ("turn", 6), ("stop", 11)):
        results[name] = compared(ours[1], steered, at_s - 0.3, at_s + 3.5, from_its_start=True)
    print(*(f"{name}: {text}" for name, (_, text) in results.items()), sep="\n")
    assert max(apart_m for apart_m, _ in results.values()) < 0.3
