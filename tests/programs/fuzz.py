"""Any bytes into the gateway, and what comes of them into the pilot: python -m tests.programs.fuzz SECONDS."""

from dataclasses import asdict, replace
from math import inf, nan
from random import Random

from drivers.mavlink.framing import mavlink
from drivers.mavlink.gateway.addressing import Payload
from drivers.mavlink.gateway.commands import Asked
from tests.flight.bench import Bench
from tests.fuzzing import fuzz_for_the_seconds_given
from tests.programs.wired import HOVERING, PARKED, Wired, local

ODD_NUMBERS = (0.0, 1.0, -1.0, 6.0, 4.0, 3.0, 0.3, -3.0, 21196.0, 1e5, -1e6, 1e30, 1e-40, inf, -inf, nan)
COMMANDS = (16, 20, 21, 22, 34, 176, 178, 179, 185, 186, 192, 300, 310, 400, 511, 512)
# Written out here, so that a mistake in the gateway's own lists cannot hide itself.
MOVING_MESSAGES = {11, 41, 69, 70, 81, 82, 84, 86, 126, 139, 144, 332, 333}
MOVING_COMMANDS = {16, 17, 20, 21, 22, 34, 35, 176, 178, 179, 186, 192, 262, 300, 310, 420}
NUMBERS = sorted(mavlink.mavlink_map)


def any_datagram(chance, wired):
    def numbers(count):
        return [chance.choice(ODD_NUMBERS) if chance.random() < 0.6 else chance.gauss(0, 4) for _ in range(count)]

    number, place = (
        chance.choice(COMMANDS),
        [chance.choice((470_000_300, 80_000_000, 2**31 - 1, -(2**31))) for _ in "xy"],
    )
    mask = chance.choice((2552, 2503, 2496, 3135, 1479, 0, chance.getrandbits(16)))
    messages = (
        lambda: Payload(
            chance.choice(NUMBERS),
            bytes(chance.choice((0, 1, 1, chance.getrandbits(8))) for _ in range(chance.randrange(1, 256))),
        ),
        lambda: mavlink.MAVLink_command_long_message(1, 1, number, 0, *numbers(7)),
        lambda: mavlink.MAVLink_command_int_message(
            1, 0, chance.randrange(13), number, 0, 0, *numbers(4), *place, *numbers(1)
        ),
        lambda: mavlink.MAVLink_set_mode_message(1, 1, chance.choice((6, 6, 4, 3)) << 16 | chance.randrange(8) << 24),
        lambda: local(mask, numbers(3), numbers(3), numbers(3), numbers(2), chance.choice((1, 1, 8, 9))),
        lambda: mavlink.MAVLink_set_position_target_global_int_message(
            0, 1, 1, chance.choice((5, 6, 11, 1)), mask, *place, *numbers(9)
        ),
    )
    data = bytearray(wired.program.pack(chance.choices(messages, (4, 2, 1, 1, 4, 1))[0]()))
    if chance.random() < 0.15:
        data[chance.randrange(len(data))] = chance.getrandbits(8)
    return bytes(data[: chance.randrange(len(data))] if chance.random() < 0.05 else data)


def fuzz_round(seed, count=600):
    chance = Random(seed)
    wired, bench = Wired(chance.choice((HOVERING, PARKED))), Bench.hovering([{"circle": [4, 0], "radius_m": 0.3}])
    bench.program = lambda: (
        (target := wired.gateway.target) and {k: v for k, v in asdict(target).items() if k != "time_s"}
    )
    for step in range(count):
        wired.feed(any_datagram(chance, wired))
        if step % 10 == 0:
            commands = [replace(each, mission=None) for each in wired.gateway.take_commands()]
            wired.gateway.publish(None, bench.tick(*commands).answers if commands else ())
            bench.run(0.1)
    for frame in wired.to_px4:
        assert frame.message_id not in MOVING_MESSAGES, frame
        if frame.message_id in (75, 76) and frame.decode().target_component in (0, 1):
            asked = Asked.of(frame.decode())
            assert asked.number not in MOVING_COMMANDS and (asked.number != 400 or asked.params[0] == 0), asked
    assert wired.passed_on and wired.results and bench.least_clearance_m() > 1
    assert all(abs(value) < 1e4 for _, each in bench.sent for value in each.position_m)
    return count


if __name__ == "__main__":
    fuzz_for_the_seconds_given(fuzz_round)
