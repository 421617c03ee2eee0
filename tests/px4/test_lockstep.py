import asyncio
import socket
from contextlib import closing

import pytest

from drivers.mavlink.framing import Deframer, mavlink
from sitl.physics.quadrotor import Quadrotor
from sitl.px4 import lockstep
from sitl.px4.sensors import SAMPLE_S, Sensors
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


def test_the_accelerometer_feels_all_of_a_touchdown_within_its_range():
    body = Quadrotor(short_scenario().vehicles[0].airframe, down_m=-0.001)
    body.velocity_mps = (0.0, 0.0, 1.0)
    sensors, felt_mps2 = Sensors(body, [1]), []
    for sample in range(25):
        body.step(SAMPLE_S, (0.0,) * 4, (0.0, 0.0, 0.0))
        felt_mps2.append(sensors.read(sample)[-1].zacc)
    assert min(felt_mps2) > -16 * 9.81
    assert sum(each + 9.81 for each in felt_mps2) * SAMPLE_S == pytest.approx(-1.0, abs=0.02)
