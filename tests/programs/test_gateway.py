"""What the gateway makes of each message, in both directions."""

import struct
import time
from math import inf, nan

import pytest

from companion.config.errors import InputError
from companion.config.reader import load_config
from drivers.data.command import Answer, CommandKind
from drivers.data.report import FlightState
from drivers.data.status import Mode
from drivers.mavlink.framing import mavlink
from drivers.mavlink.gateway.addressing import Payload
from drivers.mavlink.gateway.telemetry import Telemetry
from drivers.mavlink.px4.messages import command, mode_command
from drivers.mavlink.px4.streams import StreamRequests
from tests.programs.fuzz import fuzz_round
from tests.programs.wired import HOVERING, ORIGIN, PARKED, Wired, local

ACCEPTED, DENIED = mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_DENIED
POSITION, VELOCITY, BOTH, ACCELERATION, YAW_RATE = 2552, 2503, 2496, 3135, 1479  # the masks that MAVSDK sends
KEY = bytes(range(32))


def on_earth(frame, altitude_m):
    return mavlink.MAVLink_set_position_target_global_int_message(
        0, 1, 1, frame, POSITION, ORIGIN[0] + 900, ORIGIN[1], altitude_m, *[0] * 8
    )


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        (local(POSITION, (1, 2, -3), (9, 9, 9), yaw=(0.5, 9)), ((1, 2), (0, 0), -3, 0, 0.5, 0, False)),
        (local(VELOCITY, (9, 9, 9), (1, 2, -1)), (None, (1, 2), None, -1, 0, 0, False)),
        (local(BOTH, (1, 2, -3), (0.5, 0, 0)), ((1, 2), (0.5, 0), -3, 0, 0, 0, False)),
        (local(0, (nan, nan, -3), (1, 0, nan), (2, 0, nan), (nan, nan)), (None, (1.7, 0), -3, 0, None, 0, False)),
        (local(YAW_RATE, velocity=(1, 0, 0), yaw=(9, 0.25), frame=8), (None, (1, 0), None, 0, None, 0.25, True)),
        (on_earth(5, 404.0), ((10.008, 0), (0, 0), -4, 0, 0, 0, False)),
        (on_earth(6, 4.0), ((10.008, 0), (0, 0), -3.5, 0, 0, 0, False)),
        (on_earth(11, 4.0), ((10.008, 0), (0, 0), -3.5, 0, 0, 0, False)),
    ],
)
def test_a_setpoint_becomes_a_target_and_is_not_passed_on(message, fields):
    wired = Wired()
    wired.send(message)
    assert list(vars(wired.gateway.target).values())[1:] == [each and pytest.approx(each, abs=0.01) for each in fields]
    assert wired.to_px4 == []
    wired.now_s += 1.01
    assert wired.gateway.target is None


@pytest.mark.parametrize(
    ("message", "words"),
    [
        (local(ACCELERATION, acceleration=(1, 0, 0)), "acceleration-only"),
        (local(0, (1, 2, nan), (nan,) * 3, (nan, nan, 1)), "acceleration-only"),
        (local(512, acceleration=(1, 0, 0)), "force"),
        (local(POSITION, (1, nan, 0)), "both horizontal"),
        (local(POSITION, (inf, 0, 0)), "out of range"),
        (local(POSITION, frame=8), "no position and no velocity"),
        (local(POSITION, frame=7), "frame 7"),
        (mavlink.MAVLink_set_attitude_target_message(0, 1, 1, 0, (1, 0, 0, 0), 0, 0, 0, 0.7), "attitude and rate"),
        (mavlink.MAVLink_set_actuator_control_target_message(0, 0, 1, 1, [1] * 8), "actuator"),
        (mavlink.MAVLink_manual_control_message(1, 1000, 0, 500, 0, 0), "stick"),
    ],
)
def test_what_cannot_be_guarded_ends_the_target_and_is_refused_with_the_reason_once(message, words):
    wired = Wired()
    wired.send(local(VELOCITY, velocity=(1, 0, 0)))
    for _ in range(20):
        wired.send(message)
    wired.send(mode_command(1, Mode.OFFBOARD))
    assert (wired.gateway.target, wired.to_px4, wired.results, wired.gateway.take_commands()) == (
        None,
        [],
        [DENIED],
        [],
    )
    assert len(wired.warnings) == 1 and words in "".join(each.text for each in wired.heard("STATUSTEXT"))


def test_a_setpoint_for_another_vehicle_is_ignored():
    wired = Wired()
    wired.send(local(POSITION, system=2))
    assert wired.gateway.target is None


@pytest.mark.parametrize(
    "message", [command(1, 34), command(1, 310), mode_command(1, Mode.POSITION), command(1, 300, 3)]
)
def test_a_command_that_would_fly_unguarded_is_denied(message):
    wired = Wired()
    wired.send(message)
    assert (wired.results, wired.to_px4, wired.gateway.take_commands()) == ([DENIED], [], [])


def test_a_command_is_given_once_and_acknowledged_with_the_flight_cores_answer():
    wired = Wired()
    for _ in range(3):
        wired.send(command(1, mavlink.MAV_CMD_DO_REPOSITION, 1.5, 1, 0, 0.5, 47.0, 8.0, 405))
    (given,) = wired.gateway.take_commands()
    assert (given.kind, given.place, given.height_m, given.speed_mps, given.yaw_rad) == (
        CommandKind.GOTO,
        (47, 8),
        5,
        1.5,
        0.5,
    )
    assert wired.results == []
    wired.gateway.publish(HOVERING, [Answer(given.command_id, False, "the goal is outside the fence")])
    assert wired.results == [DENIED] and "outside the fence" in wired.heard("STATUSTEXT")[0].text


def test_a_command_that_a_stalled_planner_never_took_is_not_flown_later():
    wired = Wired()
    wired.send(command(1, mavlink.MAV_CMD_NAV_RETURN_TO_LAUNCH))
    wired.now_s += 2
    assert (wired.gateway.take_commands(), wired.results) == ([], [DENIED])


@pytest.mark.parametrize("arms", [True, False])
def test_arming_is_acknowledged_by_what_px4_does(arms):
    wired = Wired(PARKED)
    wired.send(command(1, 400, 1))
    wired.gateway.publish(PARKED, [Answer(wired.gateway.take_commands()[0].command_id, True)])
    assert wired.results == []
    wired.now_s += 1.6
    wired.beat(Mode.HOLD, armed=arms, in_air=False)
    assert wired.results == [ACCEPTED if arms else DENIED]


@pytest.mark.parametrize(("refusal", "passed"), [("", 2), ("the operator commanded hold", 1)])
def test_a_program_that_is_locked_out_cannot_stop_the_motors_in_the_air(refusal, passed):
    wired = Wired(HOVERING._replace(refusal=refusal))
    wired.send(command(1, 400, 0))
    wired.send(command(1, 400, 0, 21196))
    assert len(wired.passed_on) == passed


def test_offboard_mode_on_the_ground_waits_for_arming_and_a_setpoint_that_climbs():
    wired = Wired(PARKED)
    wired.send(local(POSITION, (0, 0, -4)))
    wired.send(mode_command(1, Mode.OFFBOARD))
    assert (wired.results, wired.gateway.take_commands()) == ([ACCEPTED], [])
    wired.send(local(POSITION, (0, 0, 0)))
    assert wired.beat(Mode.HOLD, armed=True, in_air=False) is Mode.OFFBOARD
    assert wired.gateway.take_commands() == []
    wired.send(local(POSITION, (0, 0, -4)))
    assert [each.kind for each in wired.gateway.take_commands()] == [CommandKind.STEER]
    assert wired.beat(Mode.HOLD, armed=True, in_air=False) is Mode.OFFBOARD


@pytest.mark.parametrize(("after_s", "kinds"), [(1, [CommandKind.TAKEOFF]), (6, [])])
def test_a_take_off_before_arming_does_not_wait_for_whoever_arms_later(after_s, kinds):
    wired = Wired(PARKED)
    wired.send(command(1, mavlink.MAV_CMD_NAV_TAKEOFF, *[nan] * 7))
    assert wired.gateway.take_commands() == []
    wired.now_s += after_s
    wired.beat(Mode.HOLD, armed=True, in_air=False)
    assert [each.kind for each in wired.gateway.take_commands()] == kinds


@pytest.mark.parametrize(
    ("state", "doing", "real", "shown"),
    [
        (FlightState.HOLDING, None, Mode.OFFBOARD, Mode.HOLD),
        (FlightState.FLYING, CommandKind.GOTO, Mode.OFFBOARD, Mode.HOLD),
        (FlightState.BRAKING, CommandKind.STEER, Mode.OFFBOARD, Mode.OFFBOARD),
        (FlightState.FLYING, CommandKind.RETURN, Mode.OFFBOARD, Mode.RETURN),
        (FlightState.TAKING_OFF, CommandKind.STEER, Mode.TAKEOFF, Mode.OFFBOARD),
        (FlightState.TAKING_OFF, None, Mode.TAKEOFF, Mode.TAKEOFF),
        (FlightState.RELEASED, CommandKind.STEER, Mode.POSITION, Mode.POSITION),
    ],
)
def test_the_program_is_shown_the_mode_of_what_is_flown(state, doing, real, shown):
    assert Wired(HOVERING._replace(state=state, doing=doing)).beat(real) is shown


@pytest.mark.parametrize("ready", [True, False])
def test_the_vehicle_is_armable_only_when_the_service_is_ready_too(ready):
    wired, healthy = Wired(PARKED._replace(ready=ready)), mavlink.MAV_SYS_STATUS_PREARM_CHECK | 7
    wired.from_px4(mavlink.MAVLink_sys_status_message(healthy, healthy, healthy, 0, 16000, -1, 80, 0, 0, 0, 0, 0, 0))
    (heard,) = wired.heard("SYS_STATUS")
    assert (heard.onboard_control_sensors_health, heard.battery_remaining) == (healthy if ready else 7, 80)


def test_an_integer_parameter_keeps_its_bits_and_only_the_programs_own_answers_come_back():
    wired, looks_like_nan = Wired(), struct.pack("<I", 0x7FA00001)
    wired.send(
        Payload(
            mavlink.MAVLINK_MSG_ID_PARAM_SET, looks_like_nan + bytes([0, 1]) + b"SOME_MASK".ljust(16, b"\0") + b"\6"
        )
    )
    assert wired.passed_on[0].payload[:6] == looks_like_nan + bytes([1, 1])
    for name in (b"CP_DIST", b"SOME_MASK"):
        wired.from_px4(mavlink.MAVLink_param_value_message(name, 1.0, 9, 900, 7))
    for component in (191, 192):
        wired.from_px4(mavlink.MAVLink_command_ack_message(component, 0, 0, 0, 1, component))
    wired.from_px4(mavlink.MAVLink_timesync_message(5, 6))
    wired.from_px4(mavlink.MAVLink_system_time_message(0, 0), system=255)
    assert [frame.decode().get_type() for frame in wired.to_program] == ["PARAM_VALUE", "COMMAND_ACK"]
    (ack,) = wired.heard("COMMAND_ACK")
    assert (wired.heard("PARAM_VALUE")[0].param_id, ack.command, ack.target_system, ack.target_component) == (
        "SOME_MASK",
        192,
        245,
        190,
    )


@pytest.mark.parametrize(("interval_us", "count"), [(100_000, 40), (-1, 0), (0, 100), (10_000, 100)])
def test_a_stream_that_the_service_needs_is_thinned_for_the_program_and_never_slowed(interval_us, count):
    wired, number = Wired(), mavlink.MAVLINK_MSG_ID_ODOMETRY
    wired.send(command(1, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, number, interval_us))
    for _ in range(100):
        wired.now_s += 0.04
        wired.from_px4(Payload(number, b"\0"))
    assert (wired.results, len(wired.heard("ODOMETRY"))) == ([ACCEPTED], pytest.approx(count, abs=1))
    streams = StreamRequests()
    streams.restart([(number, 40_000)])
    streams.want("gateway", {number: max(1e6 / (interval_us or -1), 0)})
    assert streams.next() == (number, 10_000 if interval_us == 10_000 else 40_000)


def test_on_a_slow_line_a_program_cannot_take_the_room_of_the_poses():
    slow, number = Telemetry(11_520), mavlink.MAVLINK_MSG_ID_ATTITUDE
    assert "no room" in slow.set_interval(number, 10_000)
    assert slow.set_interval(number, 100_000) == ""
    assert sum(hz * (mavlink.mavlink_map[each].unpacker.size + 12) for each, hz in slow.rates_hz().items()) < 600
    assert Telemetry(92_160).rates_hz()[number] == 100


@pytest.mark.parametrize("flood", [b"\xfd" * 2000, b"x", None], ids=["markers", "bytes", "questions"])
def test_a_flood_from_elsewhere_crowds_out_neither_the_program_nor_the_setpoints(flood):
    wired = Wired(px4_url="serial:///dev/null:115200")
    question = wired.program.pack(mavlink.MAVLink_param_request_list_message(1, 1))
    for step in range(20):
        for port in range(500):
            wired.feed(flood or question, ("127.0.0.1", 1000 + port), after_s=0.0001)
        wired.feed(wired.program.pack(local(POSITION, (step, 0, 0))), after_s=0)
        assert wired.gateway.target.position_m == (step, 0)
    assert sum(len(frame.raw) for frame in wired.to_px4) < 0.25 * 11_520


def signed(wired, key=KEY, ago_s=0.0):
    signing = wired.program.mav.signing
    signing.secret_key, signing.sign_outgoing = key, key is not None
    signing.timestamp = round((time.time() - ago_s - 1_420_070_400) * 1e5)
    return wired.program.pack(local(POSITION, (7, 0, 0)))


@pytest.mark.parametrize(
    ("how", "words"), [({"key": None}, "unsigned"), ({"key": bytes(32)}, "another key"), ({"ago_s": 600}, "old")]
)
def test_with_a_key_only_what_is_signed_by_it_and_new_is_believed(how, words):
    wired = Wired(key=KEY)
    wired.feed(signed(wired, **how))
    assert wired.gateway.target is None and words in wired.warnings[-1]
    wired.feed(frame := signed(wired))
    assert wired.gateway.target.position_m == (7, 0)
    wired.feed(frame, after_s=2)
    assert wired.gateway.target is None


def test_with_a_key_pymavlink_believes_what_the_gateway_sends():
    wired, reader = Wired(key=KEY), mavlink.MAVLink(None)
    reader.signing.secret_key, reader.signing.timestamp = KEY, round((time.time() - 1_420_070_400) * 1e5)
    wired.beat()
    assert all(reader.decode(bytearray(frame.raw)).get_signed() for frame in wired.to_program) and wired.to_program


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("url: udp://0.0.0.0:14541", "anyone_there_may_fly"),
        ("url: udpout://10.0.0.2:14541", "gateway.key_file"),
        ("url: serial:///dev/ttyUSB1:57600", "beyond this computer"),
        ("url: udp://127.example.org:14541", "beyond this computer"),
        ("url: broadcast://127.255.255.255:14541", "cannot broadcast"),
        ("url: udpout://127.0.0.1:14540", "its own port"),
        ("url: udp://0.0.0.0:14541, key_file: k, anyone_there_may_fly: true", "remove one"),
        ("url: udp://0.0.0.0:14541, key_file: k", ""),
        ("url: udp://0.0.0.0:14541, anyone_there_may_fly: true", ""),
        ("url: udpout://localhost:14541", ""),
    ],
)
def test_off_loopback_the_configuration_must_name_a_key_or_say_that_anyone_may_fly(tmp_path, keys, words):
    path = tmp_path / "vehicle.yaml"
    airframe = "airframe: {mass_kg: 2, max_thrust_n: 40, drag_coefficient: 1, drag_area_m2: 0.1}"
    path.write_text(f"format: 1\n{airframe}\nlimits: {{clearance_m: 1}}\nlidar: {{range_m: 12}}\ngateway: {{{keys}}}\n")
    if words:
        with pytest.raises(InputError, match=words):
            load_config(path)
    else:
        assert load_config(path).gateway.url


@pytest.mark.parametrize("seed", range(4))
def test_no_traffic_raises_or_gets_anything_that_moves_the_vehicle_to_px4(seed):
    fuzz_round(seed)
