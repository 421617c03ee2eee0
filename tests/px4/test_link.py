import asyncio
import math
import os
import random
import struct
import tty
from contextlib import AsyncExitStack

import pytest
from hypothesis import given
from hypothesis import strategies as st

from drivers.data.setpoint import Request, RequestKind, Setpoint
from drivers.data.status import AutopilotStatus, Mode
from drivers.fleet.codec.beacon import standard_messages
from drivers.mavlink.framing import mavlink
from drivers.mavlink.px4 import exchange
from drivers.mavlink.px4.encoding import quaternion_of
from drivers.mavlink.px4.exchange import LinkError
from drivers.mavlink.px4.link import Px4Link
from drivers.mavlink.px4.messages import status_texts
from sitl.autopilot.model import Autopilot
from sitl.autopilot.server.server import AutopilotServer
from sitl.live.options import Options
from sitl.live.rig import Rig
from tests.px4.support import eventually, heartbeat, odometry, packed, short_scenario, wait_ready

UNOPENED = "udp://127.0.0.1:1"
HOVER = Setpoint((0, 0, -2), (0, 0, 0), (0, 0, 0), 0)
READ_IDS = [0, 1, 22, 44, 47, 49, 73, 77, 111, 231, 242, 245, 253, 331]


@pytest.fixture
async def bench(tmp_path):
    async with AsyncExitStack() as stack:
        rig = await stack.enter_async_context(Rig(short_scenario(), tmp_path, Options(speed=4), services=False))
        link = await stack.enter_async_context(Px4Link(rig.vehicles[3].config.px4.url))
        assert await wait_ready(link, 30) == ""
        yield rig, rig.vehicles[3].aircraft, link


def test_other_systems_and_components_change_nothing():
    link = Px4Link(UNOPENED, system_id=2)
    link.feed(packed(heartbeat(), system=1) + packed(odometry(9, (9, 9, 9)), system=1))
    assert (link.status, link.pose) == (None, None)
    link.feed(packed(heartbeat(custom_mode=6 << 16), system=2) + packed(odometry(10, (1, 2, 3)), system=2))
    for system, component in ((1, 1), (0, 1), (2, 197), (255, 190)):
        link.feed(packed(heartbeat(base_mode=128), system, component) + packed(odometry(11), system, component))
    assert (link.pose[:4], link.status.armed, link.status.mode) == ((10, 1, 2, 3), False, Mode.OFFBOARD)


@pytest.mark.parametrize(
    "beat", [packed(heartbeat(), system=0), packed(heartbeat(mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA))]
)
def test_nothing_is_commanded_until_a_px4_is_known(beat, monkeypatch):
    link, sent = Px4Link(UNOPENED), []
    monkeypatch.setattr(link.transport, "send", sent.append)
    link.feed(beat)
    assert not link.send_setpoint(HOVER)
    assert (link.system_id, sent) == (None, [])


def test_our_own_fleet_heartbeat_coming_back_through_a_router_is_not_taken_for_px4s(monkeypatch):
    link, kept = Px4Link(UNOPENED), []
    link.feed(packed(heartbeat(base_mode=128, custom_mode=6 << 16)))
    before = link.status
    monkeypatch.setattr(link.transport, "keep_sender", lambda: kept.append(True))
    link.feed(b"".join(map(packed, standard_messages(None, 0))))
    assert (link.status, kept) == (before, [])
    assert (before.armed, before.mode) == (True, Mode.OFFBOARD)


def test_only_a_newer_and_sound_pose_is_taken():
    poses = []
    link = Px4Link(UNOPENED, on_pose=poses.append)
    east = quaternion_of(0, 0, math.pi / 2)
    for message in (
        heartbeat(),
        odometry(10, attitude=east, velocity=(2, 0, 0), frames=(1, mavlink.MAV_FRAME_BODY_FRD), resets=7),
        odometry(9),
        odometry(11, place=(math.nan, 0, 0)),
        odometry(12, attitude=(0, 0, 0, 0)),
        odometry(13, frames=(mavlink.MAV_FRAME_LOCAL_FRD, 1)),
    ):
        link.feed(packed(message))
    assert poses == [pytest.approx((10, 0, 0, 0, 0, 2, 0, 0, 0, math.pi / 2, 7), abs=1e-6)]


def test_a_refusal_is_given_in_px4s_own_words_even_if_they_come_in_chunks():
    link, words = Px4Link(UNOPENED), "Arming denied: " + "the compass is not calibrated, " * 3
    link.feed(packed(heartbeat()))
    link.request(Request(RequestKind.ARM))
    denied = mavlink.MAVLink_command_ack_message(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, mavlink.MAV_RESULT_DENIED)
    for message in (*status_texts("Earlier", 2, 1), *status_texts(words, 2, 2), denied):
        link.feed(packed(message))
    assert link.status.refusal == f"arm is denied: {words}"


def forged(message_id, payload):
    """A frame from the autopilot with any payload and a right checksum."""
    body = struct.pack("<6B", len(payload), 0, 0, 0, 1, 1) + message_id.to_bytes(3, "little") + payload
    checksum = mavlink.x25crc(body + bytes([mavlink.mavlink_map[message_id].crc_extra])).crc
    return b"\xfd" + body + struct.pack("<H", checksum)


def assert_stays_sound(link, data):
    before_s = link.clock.now()
    link.feed(data)
    status = link.status or AutopilotStatus(0, False, Mode.OTHER, False)
    assert before_s <= link.clock.now() < math.inf
    assert all(map(math.isfinite, [*(link.pose or ()), *(status.origin or ()), *(status.home or ())]))
    assert 0 <= (status.battery_share or 0) <= 1
    assert 0 <= (status.wind_mps or 0) < math.inf


@given(st.lists(st.builds(forged, st.sampled_from(READ_IDS), st.binary(max_size=255)) | st.binary(), max_size=20))
def test_no_traffic_breaks_the_link(datagrams):
    link = Px4Link(UNOPENED)
    for data in [packed(heartbeat()), *datagrams]:
        assert_stays_sound(link, data)


async def test_silence_a_wrong_baud_rate_and_too_low_a_one_are_told_apart():
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    async with Px4Link(f"serial://{os.ttyname(theirs)}:57600") as link:
        assert "TX and RX" in await wait_ready(link, 0.1)
        os.write(ours, random.Random(1).randbytes(2000))
        await eventually(lambda: link.transport.bytes_in == 2000)
        assert "baud rate" in link.diagnose()
        with pytest.raises(LinkError, match="baud rate"):
            await link.read_parameter("COM_OF_LOSS_T")
        os.write(ours, bytes(300) + packed(heartbeat()))
        await eventually(lambda: link.status)
        assert "does not answer" in link.diagnose()
        link.clock.answer(link.clock.wall(), 100.0)
        link.feed(packed(heartbeat()) + b"".join(packed(odometry(100 + step / 50)) for step in range(30)))
        assert "use 921600 baud" in link.diagnose()  # however many poses have just come
    os.close(ours)
    os.close(theirs)


async def test_a_slow_link_a_silent_one_and_a_second_autopilot_are_diagnosed(bench):
    _, aircraft, link = bench
    aircraft.service_channel.most_hz = 4
    await eventually(lambda: "poses a second" in link.diagnose())
    aircraft.service_channel.most_hz, aircraft.service_channel.cut = math.inf, True
    await eventually(lambda: "gone silent" in link.diagnose())
    aircraft.service_channel.cut = False
    assert await wait_ready(link, 30) == ""
    link.feed(packed(heartbeat(), system=9))
    assert "also carries PX4 system 9" in link.diagnose()


async def test_a_question_is_repeated_and_then_given_up(bench, monkeypatch):
    _, aircraft, link = bench
    aircraft.service_channel.cut = True
    asyncio.get_running_loop().call_later(0.1, setattr, aircraft.service_channel, "cut", False)
    assert await link.read_parameter("COM_OBL_RC_ACT") == 5
    with pytest.raises(LinkError, match="whole number"):
        await link.write_parameter("COM_OBL_RC_ACT", 4.5)
    monkeypatch.setattr(exchange, "ANSWER_S", 0.02)
    with pytest.raises(LinkError, match="no such parameter"):
        await link.read_parameter("NO_SUCH_NAME")


async def test_after_a_reboot_the_streams_come_back_and_the_pose_counts_as_reset(bench):
    _, aircraft, link = bench
    before = link.pose
    urls = [channel.transport.url for channel in aircraft.server.channels]
    aircraft.server.close()
    aircraft.server = AutopilotServer(Autopilot(aircraft.vehicle.airframe), 3, urls)
    aircraft.server.open()
    await eventually(lambda: link.clock.reboots and link.pose and link.status and link.status.origin)
    aircraft.server.close()
    assert link.pose.time_s > before.time_s
    assert link.pose.reset_count != before.reset_count
