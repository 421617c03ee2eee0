import asyncio
import socket
from contextlib import closing

import pytest

from drivers.mavlink.framing import Deframer, mavlink
from sitl.physics.quadrotor import Quadrotor
from sitl.px4 import lockstep
from sitl.wind import WindField
from tests.px4.support import eventually, packed, short_scenario


@pytest.mark.parametrize("armed", [True, False])
async def test_time_waits_for_a_px4_that_flies_and_not_for_one_that_answers_now_and_then(armed, monkeypatch):
    monkeypatch.setattr(lockstep, "ANSWER_S", 1000.0)
    body = Quadrotor(short_scenario().vehicles[0].airframe)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with closing(lockstep.Lockstep(body, WindField(), [1])) as simulator:
        await simulator.listen(port)
        reader, writer = await asyncio.open_connection("127.0.0.1", port)
        await eventually(lambda: simulator.connected)
        leads_us = []

        async def px4():
            deframer = Deframer([mavlink.MAVLINK_MSG_ID_HIL_SENSOR], stream=True)
            while data := await reader.read(4096):
                for time_us in (frame.decode().time_usec for frame in deframer.feed(data)):
                    if armed and time_us == 200_000:
                        await asyncio.sleep(0.05)
                        leads_us.append(round(simulator.time_s * 1e6) - time_us)
                    if armed or time_us % 48_000 == 0:
                        mode = mavlink.MAV_MODE_FLAG_SAFETY_ARMED * armed
                        controls = mavlink.MAVLink_hil_actuator_controls_message(time_us, [armed] * 16, mode, 1)
                        writer.write(packed(controls))

        answering = asyncio.create_task(px4())
        await asyncio.wait_for(simulator.advance(0.4), 60)
        answering.cancel()
        writer.close()
    assert simulator.time_s == pytest.approx(0.4)
    assert (leads_us, body.on_ground) == (([0], False) if armed else ([], True))
