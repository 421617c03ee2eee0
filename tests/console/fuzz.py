"""Sends mutated requests to a console of its own. `python -m tests.console.fuzz SECONDS` runs it long."""

import asyncio
import json
import logging
import random
import sys
import time
from contextlib import suppress

import aiohttp
from yarl import URL

from companion.client import FleetClient
from companion.config.missions.raw import MavCommand
from companion.console.live import LiveFleet
from companion.console.server import serve_console
from drivers.data.payload import PayloadKind
from tests.fleet.air import KEY
from tests.fleet.fuzz import mutated
from tests.fleet.standins import free_link, standing_in

TOKEN = "a-token-for-fuzzing"
ODD_VALUES = [None, True, -1, 0, 1, 251, 1e308, float("nan"), 2e7, 10**400, "", "hold", "\ud800", [], [1, 1], {}]


def odd_request(chance):
    target = {"vehicle": chance.choice((1, 9)), "north_m": chance.choice(ODD_VALUES), "east_m": 1.0}
    request = chance.choice(
        [
            {"do": "hold_all"},
            {"do": chance.choice(("takeoff", "land", "return")), "vehicles": [1, 9], "seen_s": time.monotonic()},
            {"do": "goto", "targets": [target], "seen_s": time.monotonic()},
            {"do": chance.choice(("mission", "fence")), "vehicles": [1], "plan": None, "seen_s": time.monotonic()},
            {"do": "takeoff", "vehicles": [1], "height_m": 3.0, "seen_s": time.monotonic()},
            {"do": "playback", "position_s": 1.0, "speed": 2.0, "playing": True},
        ]
    )
    if chance.random() < 0.5:
        request[chance.choice(list(request))] = chance.choice(ODD_VALUES)
    text = json.dumps(request).encode()
    return chance.choice((text, text, mutated(text, chance), b"[" * 5000))


def odd_plan(chance):
    """Every kind of item, with any numbers."""

    def number():
        return chance.choice((0, 0, 0, 1, 1, 2, 3, -1, 5, 47.39, 8.54, 1e-9, 1e8, "nan", "inf"))

    commands = [*MavCommand, *PayloadKind, *[16] * 20]
    rows = []
    for index in range(chance.randrange(6)):
        place = chance.choice(((47.3978, 8.5456, 5), (47.3979, 8.5457, 3), (0, 0, 0), (number(), number(), number())))
        kind = chance.choice((0, 2, 3, 3, 3, 10)), int(chance.choice(commands))
        rows.append(
            " ".join(map(str, (index, 0, *kind, *(number() for _ in range(4)), *place, chance.choice((0, 1, 1)))))
        )
    return "\n".join(["QGC WPL 110", *rows]).encode()


def odd_http(chance, host):
    path = chance.choice(("/", f"/?token={TOKEN}", "/main.js", "/socket", "/../server.py", "/maps/1", "/tiles/1/0/0"))
    headers = [f"GET {path} HTTP/1.1", f"Host: {host}", f"Origin: http://{host}", f"Cookie: companion_token={TOKEN}"]
    if path == "/socket":
        headers += ["Upgrade: websocket", "Connection: Upgrade", "Sec-WebSocket-Version: 13"]
        headers += ["Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA=="]
    return mutated("\r\n".join([*headers, "", ""]).encode() + chance.randbytes(chance.choice((0, 20))), chance)


async def fuzz_round(seed, count=100):
    """Fails if the server logs an error, answers 500, or stops sending pictures. Returns the inputs tried."""
    chance, url, errors = random.Random(seed), free_link(), []
    handler = logging.Handler(logging.ERROR)
    handler.emit = errors.append
    logging.getLogger().addHandler(handler)
    try:
        async with (
            standing_in(url, 1),
            FleetClient(url, KEY) as client,
            serve_console(LiveFleet(client), port=0, token=TOKEN if seed % 2 else None) as printed,
            aiohttp.ClientSession(cookies={"companion_token": TOKEN}) as session,
            asyncio.timeout(120),
        ):
            address = URL(printed).origin()
            await client.wait_for(lambda: client.vehicles)
            for _ in range(count):
                reader, writer = await asyncio.open_connection(address.host, address.port)
                with suppress(ConnectionError):
                    writer.write(odd_http(chance, address.authority))
                    writer.write_eof()
                    assert (await reader.read(12))[9:] != b"500", errors[0].exc_info
                writer.close()
            for _ in range(count // 2):
                async with session.post(address / "plans" / "1", data=odd_plan(chance)) as answer:
                    assert answer.status in (200, 422), errors[0].exc_info
                    json.loads(await answer.text(), parse_constant=lambda word: 1 / 0)  # a browser reads no NaN
            async with session.ws_connect(address / "socket", origin=str(address)) as socket:
                for _ in range(count):
                    await socket.send_bytes(odd_request(chance))
                await socket.send_json({"do": "next"})
                while "vehicles" not in await socket.receive_json():
                    pass
    finally:
        logging.getLogger().removeHandler(handler)
    assert not errors, handler.format(errors[0])
    return 2 * count + count // 2


if __name__ == "__main__":
    deadline_s, seed, inputs = time.monotonic() + float(sys.argv[1]), 0, 0
    while time.monotonic() < deadline_s:
        seed += 1
        inputs += asyncio.run(fuzz_round(seed, 500))
    print(f"{inputs} requests in {seed} rounds, no failure")
