"""Mutates real traffic and feeds it to both kinds of station. `python -m tests.fleet.fuzz SECONDS` runs it long."""

import json
import random

from companion.client import Vehicle
from companion.console.picture import Chart
from drivers.data.command import Command, CommandKind
from drivers.data.report import Event, Severity
from drivers.fleet.codec.wire import MAX_BODY_BYTES, Kind, Wire
from tests.fleet.air import KEY, Air, mission
from tests.fuzzing import fuzz_for_the_seconds_given


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 8))):
        at, length = chance.randrange(len(data) + 1), chance.choice((1, 1, 2, 4, 30))
        replacement = (b"", b"\xff" * length, bytes(length), chance.randbytes(length), b"\x00\x00\x80\x7f")
        data[at : at + chance.choice((length, length, length, 0, 999))] = chance.choice(replacement)
    return bytes(data)


def fuzz_round(seed):
    """Half the mutations are signed again, so that they reach the decoders. Returns the inputs tried."""
    chance, air = random.Random(seed), Air()
    vehicle, console = air.vehicle(1), air.console()
    air.vehicle(2)
    vehicle.publish_events([Event(0.0, Severity.INFO, "event")], 0.0)
    air.run(0.4)
    air.command(console, 1, Command(0, CommandKind.MISSION, mission=mission(chance.choice((1, 20)))))
    opener = Wire(9, KEY, set(Kind), stream=False, signing_time=0)
    count = 0
    for _ in range(50):
        sent = [(station, frame) for station in air.stations for frame in station.poll(air.now_s)]
        for station, frame in sent + chance.choices(air.tape[:60], k=5):
            signer = Wire(station.system, KEY, set(), stream=False, signing_time=0)
            forgeries = [mutated(frame, chance)]
            for told in opener.feed(frame, air.now_s):
                kind = told.kind if chance.random() < 0.8 else chance.choice(list(Kind))
                clock_ms = station.clock_ms(air.now_s) if chance.random() < 0.99 else chance.getrandbits(40)
                session = told.session if chance.random() < 0.7 else chance.getrandbits(32)
                forgeries.append(signer.pack(kind, session, clock_ms, mutated(told.body, chance)[:MAX_BODY_BYTES]))
            air.inject(*forgeries, frame)
            count += len(forgeries)
        air.run(0.02)
        for number, heard in console.heard.items():
            json.dumps(Chart().draw(Vehicle(number, 0.0, heard.report, heard.view), ()), allow_nan=False)
    assert vehicle.dropped["malformed"] > 0
    return count


if __name__ == "__main__":
    fuzz_for_the_seconds_given(fuzz_round)
