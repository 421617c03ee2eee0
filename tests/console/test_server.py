"""Who may use the console, and what it does with their requests."""

import asyncio
import time
from contextlib import asynccontextmanager

import aiohttp
import pytest
from hypothesis import given
from hypothesis import strategies as st
from yarl import URL

from companion.client import FleetClient
from companion.config.errors import InputError
from companion.console.access import Access
from companion.console.live import LiveFleet
from companion.console.requests import HoldAll, RequestError, parse_request
from companion.console.server import serve_console
from drivers.data.command import CommandKind
from tests.console.fuzz import fuzz_round
from tests.fleet.standins import until


@asynccontextmanager
async def connected(address, **options):
    options.setdefault("origin", address.rstrip("/"))
    async with aiohttp.ClientSession() as session, session.ws_connect(address + "socket", **options) as socket:
        yield socket


async def status_of(address, **headers):
    async with aiohttp.ClientSession() as session, session.get(address, headers=headers) as response:
        return response.status


@pytest.mark.parametrize("origin", ["http://other.example", "http://127.0.0.1:1", "null", None])
async def test_another_site_cannot_open_the_socket(console, origin):
    with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
        async with connected(console.address, origin=origin):
            pass


async def test_a_name_rebound_to_loopback_is_refused(console):
    port = URL(console.address).port
    assert await status_of(console.address, Host=f"localhost:{port}") == 200
    assert await status_of(console.address, Host=f"[::1]:{port}") == 200
    for name in ("other.example", "localhost.other.example", "127.0.0.1.other.example"):
        assert await status_of(console.address, Host=f"{name}:{port}", Origin=f"http://{name}:{port}") == 403


async def test_only_the_pages_own_files_are_served_and_it_cannot_be_framed(console):
    for name in ("server.py", "..%2Fserver.py", "page/main.js"):
        assert await status_of(URL(console.address + name, encoded=True)) == 404
    async with aiohttp.ClientSession() as session, session.get(console.address) as response:
        assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"]


@pytest.mark.parametrize("host", ["0.0.0.0", "", "::", "192.0.2.7", "field-laptop"])
def test_anywhere_but_loopback_has_a_token(host):
    assert len({Access(host, None).token for _ in range(3)} - {None}) == 3
    assert Access("127.0.0.1", None).token is None


async def test_a_token_guards_the_page_and_the_socket(console):
    async with serve_console(console.source, port=0, token="correct-horse") as address:
        bare = address.partition("?")[0]
        assert [await status_of(bare + tail) for tail in ("", "main.js", "?token=wrong", "?token=é")] == [403] * 4
        assert await status_of(address) == 200
        with pytest.raises(aiohttp.WSServerHandshakeError, match="403"):
            async with connected(bare):
                pass
        async with connected(bare, headers={"Cookie": "companion_token=correct-horse"}) as socket:
            await socket.send_json({"do": "next"})
            assert len((await socket.receive_json())["vehicles"]) == 2


async def test_a_handshake_that_is_not_ascii_is_a_bad_request(console):
    headers = {"Upgrade": "websocket", "Connection": "Upgrade", "Sec-WebSocket-Version": "13", "Sec-WebSocket-Key": "é"}
    assert await status_of(console.address + "socket", Origin=console.address.rstrip("/"), **headers) == 400


async def test_a_taken_port_is_named(console):
    with pytest.raises(InputError, match=r"is in use.*another --port$"):
        async with serve_console(console.source, port=URL(console.address).port):
            pass


async def test_a_command_from_an_old_picture_is_refused_unless_it_is_a_hold(console):
    async with connected(console.address) as socket:
        for kind in ("takeoff", "hold"):
            await socket.send_json({"do": kind, "vehicles": [1], "seen_s": time.monotonic() - 6})
        assert "out of date" in (await socket.receive_json())["refusal"]
        obeyed = await until(lambda: console.vehicles[0].obeyed)
    assert [command.kind for command in obeyed] == [CommandKind.HOLD]


async def test_a_console_without_a_key_only_watches(console):
    async with FleetClient(console.client.url, None) as client:
        source = LiveFleet(client)
        assert not source.picture()["can_command"]
        with pytest.raises(RequestError, match="--key"):
            source.act(HoldAll(do="hold_all"))


async def test_a_browser_that_never_reads_delays_nobody(console, monkeypatch):
    monkeypatch.setattr("companion.console.server.PICTURE_PERIOD_S", 0.01)
    picture = console.source.picture
    monkeypatch.setattr(console.source, "picture", lambda: picture() | {"ballast": "x" * 500_000})
    async with connected(console.address) as stalled, connected(console.address) as lively, asyncio.timeout(60):
        # Far more than the sockets' buffers hold.
        for _ in range(60):
            await stalled.send_json({"do": "next"})
            await lively.send_json({"do": "next"})
            assert (await lively.receive_json())["vehicles"]
        await lively.send_json({"do": "hold_all"})
        await until(lambda: all(vehicle.obeyed for vehicle in console.vehicles))


@given(st.binary() | st.text())
def test_random_requests_are_refused(text):
    with pytest.raises(RequestError):
        parse_request(text)


@pytest.mark.parametrize("seed", range(2))
async def test_mutated_requests(seed):
    assert await fuzz_round(seed) == 250
