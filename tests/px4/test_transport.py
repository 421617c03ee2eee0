import asyncio
import errno
import os
import socket
import termios
import tty
from types import SimpleNamespace

import pytest

from drivers.mavlink import transport as module
from drivers.mavlink.address import parse_url
from drivers.mavlink.transport import TransportError, make_transport
from sitl.px4.process import Ports
from tests.px4.support import eventually


@pytest.fixture
def port():
    ports = Ports()
    yield ports.service
    ports.release()


@pytest.fixture
async def opened():
    transports = []

    def open_one(url, on_bytes=None, **options):
        transport, heard = make_transport(url), []
        transports.append(transport)
        transport.open(on_bytes or heard.append, **options)
        return transport, heard

    yield open_one
    for transport in transports:
        transport.close()


def plug(link):
    ours, theirs = os.openpty()
    tty.setraw(theirs)
    link.unlink(missing_ok=True)
    link.symlink_to(os.ttyname(theirs))
    return ours, theirs


@pytest.mark.parametrize(
    "url",
    [
        "",
        "ttyS0",
        "sctp://localhost:1",
        "udpout://:5",
        "udp:14540",
        "/dev/ttyS0,",
        "serial://",
        "udp://localhost",
        "udp://localhost:0",
        "serial:///x:²",
    ],
)
def test_a_bad_address_is_named(url):
    with pytest.raises(ValueError, match=r"link address|must be from"):
        parse_url(url)


def test_a_device_name_may_hold_colons():
    assert parse_url("serial:///dev/by-path/usb-0:1.2:57600") == ("serial", "/dev/by-path/usb-0:1.2", 57600)


async def test_a_listener_replies_only_to_senders_that_it_keeps(opened, port):
    listener, _ = opened(f"udp://127.0.0.1:{port}", lambda data: data == b"good" and listener.keep_sender())
    (friend, to_friend), (stranger, to_stranger) = (opened(f"udpout://127.0.0.1:{port}") for _ in range(2))
    assert not listener.send(b"to nobody")
    friend.send(b"good")
    stranger.send(b"junk")
    await eventually(lambda: listener.bytes_in == 8)
    assert listener.send(b"reply")
    await eventually(lambda: to_friend)
    assert (to_friend, to_stranger) == ([b"reply"], [])


async def test_all_who_share_a_broadcast_port_hear_it(opened, port):
    members = [opened(f"broadcast://127.255.255.255:{port}") for _ in range(3)]
    members[0][0].send(b"hello")
    await eventually(lambda: all(heard for _, heard in members))
    assert [heard for _, heard in members] == [[b"hello"]] * 3


async def test_a_port_in_use_is_refused_with_the_remedy(opened, port):
    opened(f"udp://127.0.0.1:{port}")
    with pytest.raises(TransportError, match="another program holds the port"):
        opened(f"udp://127.0.0.1:{port}")


async def test_a_flood_leaves_the_loop_its_turns(opened, port):
    _, heard = opened(f"udp://127.0.0.1:{port}")
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as sender:
        for _ in range(100):
            sender.sendto(b"x", ("127.0.0.1", port))
    counts = {0}
    while len(heard) < 100:
        await asyncio.sleep(0)
        counts.add(len(heard))
    assert len(counts) > 100 / module.DATAGRAMS_PER_WAKE


async def test_a_serial_line_is_awaited_and_reopened(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "REOPEN_S", 0.02)
    link = tmp_path / "tty"
    line, heard = opened(f"serial://{link}:921600", keep_trying=True)
    assert "no such device" in line.error
    for word in (b"first", b"second"):
        ends = plug(link)
        await eventually(lambda: not line.error)
        os.write(ends[0], word)
        await eventually(lambda word=word: word in heard)
        assert line.send(word)
        assert os.read(ends[0], 100) == word
        link.unlink()
        for end in ends:
            os.close(end)
        await eventually(lambda: line.error)
        assert not line.send(word)


async def test_a_serial_line_that_fails_while_it_is_set_up_is_tried_again(opened, tmp_path, monkeypatch):
    def unplugged(*_):
        raise termios.error(errno.EIO, "Input/output error")

    monkeypatch.setattr(module, "REOPEN_S", 0.02)
    ends = plug(tmp_path / "tty")
    with monkeypatch.context() as patch:
        patch.setattr(termios, "tcflush", unplugged)
        line, _ = opened(f"serial://{tmp_path}/tty:57600", keep_trying=True)
    assert "Input/output error" in line.error
    await eventually(lambda: not line.error)
    for end in ends:
        os.close(end)


async def test_a_slow_line_drops_whole_frames_instead_of_queueing_them(opened, tmp_path, monkeypatch):
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=lambda: 100.0))
    ends = plug(tmp_path / "tty")
    line, _ = opened(f"serial://{tmp_path}/tty:1200")
    taken = sum(line.send(bytes(60)) for _ in range(50))
    assert taken == 1
    os.write(ends[1], b"end")
    arrived = b""
    while not arrived.endswith(b"end"):
        arrived += os.read(ends[0], 4096)
    assert arrived == bytes(60) + b"end"
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    ("url", "meaning"),
    [
        ("udpin://127.0.0.1:14540", "udp 127.0.0.1 14540"),
        ("udp://:14540", "udp 0.0.0.0 14540"),
        ("udpin:localhost:14540", "udp localhost 14540"),
        ("udp:127.0.0.1:14540", "udp 127.0.0.1 14540"),
        ("127.0.0.1:14540", "udp 127.0.0.1 14540"),
        ("udpout:127.0.0.1:14580", "udpout 127.0.0.1 14580"),
        ("udpbcast:127.255.255.255:14600", "broadcast 127.255.255.255 14600"),
        ("tcp:127.0.0.1:5760", "tcp 127.0.0.1 5760"),
        ("tcpout://127.0.0.1:5760", "tcp 127.0.0.1 5760"),
        ("tcpin://127.0.0.1:5760", "tcpin 127.0.0.1 5760"),
        ("tcp://:5760", "tcpin 0.0.0.0 5760"),
        ("/dev/ttyAMA0,921600", "serial /dev/ttyAMA0 921600"),
        ("/dev/ttyACM0", "serial /dev/ttyACM0 115200"),
        ("serial:///dev/ttyUSB0", "serial /dev/ttyUSB0 57600"),
        ("/dev/by-path/usb-0:1.2:1.0-port0", "serial /dev/by-path/usb-0:1.2:1.0-port0 115200"),
    ],
)
def test_mavsdks_and_pymavlinks_spellings(url, meaning):
    assert " ".join(map(str, parse_url(url))) == meaning


async def test_a_tcp_client_waits_for_its_server_and_comes_back_after_it(opened, port):
    client, heard_by_client = opened(f"tcp://127.0.0.1:{port}", keep_trying=True)
    await eventually(lambda: "nothing listens there" in client.error)
    for greeting in (b"first", b"second"):
        server, heard = opened(f"tcpin://127.0.0.1:{port}")
        await eventually(lambda server=server, greeting=greeting: server.send(greeting))
        await eventually(lambda greeting=greeting: greeting in heard_by_client)
        assert client.send(b"hello")
        await eventually(lambda heard=heard: heard == [b"hello"])
        server.close()
        await eventually(lambda: client.error)


async def test_a_tcp_server_keeps_to_one_client_and_queues_little_for_a_slow_one(opened, port):
    server, heard = opened(f"tcpin://127.0.0.1:{port}")
    assert not server.send(b"to nobody")
    with socket.create_connection(("127.0.0.1", port)) as first:
        await eventually(lambda: server.send(b"x"))
        second, _ = opened(f"tcp://127.0.0.1:{port}")
        await eventually(lambda: "has ended" in second.error)
        second.close()
        assert 0 < sum(server.send(bytes(100)) for _ in range(100_000)) < 5000
        first.sendall(b"still here")
        await eventually(lambda: heard == [b"still here"])
    third, _ = opened(f"tcp://127.0.0.1:{port}")
    await eventually(lambda: third.send(b"next") and b"next" in heard[-1])
