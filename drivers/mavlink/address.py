"""The address of a link, in our spelling, MAVSDK's or pymavlink's."""

import re
from ipaddress import IPv4Address
from typing import NamedTuple

_FORMS = (
    "udp://HOST:PORT, udpout://HOST:PORT, tcp://HOST:PORT, tcpin://HOST:PORT, broadcast://ADDRESS:PORT or "
    "serial:///dev/DEVICE:BAUD"
)
_OTHER_NAMES = {"udpin": "udp", "udpbcast": "broadcast", "tcpout": "tcp", None: "udp"}
_NETWORK = re.compile(r"(?:(udp(?:in|out|bcast)?|tcp(?:in|out)?|broadcast):(?://)?)?([^\s:/]*):([0-9]{1,9})")
_SERIAL = re.compile(r"(serial:(?://)?|(?=/))(.+?)(?:[:,]([0-9]{1,9}))?")
_EVERY_INTERFACE = "0.0.0.0"
_MAVSDK_BAUD, _PYMAVLINK_BAUD = 57_600, 115_200  # what each takes when none is given


class Endpoint(NamedTuple):
    scheme: str  # udp and tcpin listen; udpout and tcp reach out; broadcast; serial
    address: str
    number: int  # the port, or the baud rate

    @property
    def is_loopback(self) -> bool:
        """A host name other than localhost may stand for any address."""
        try:
            return self.scheme != "serial" and (self.address == "localhost" or IPv4Address(self.address).is_loopback)
        except ValueError:
            return False


def parse_url(url: str) -> Endpoint:
    """Raises ValueError, naming the forms that are understood."""
    endpoint = _serial(url) or _network(url)
    if endpoint is None or not url.isprintable():
        raise ValueError(f"{url!r} is not a link address; write {_FORMS}")
    name, least, most = ("baud rate", 1200, 12_000_000) if endpoint.scheme == "serial" else ("port", 1, 65535)
    if not least <= endpoint.number <= most:
        raise ValueError(f"the {name} in {url!r} must be from {least} to {most}")
    return endpoint


def _serial(url: str) -> Endpoint | None:
    found = _SERIAL.fullmatch(url)
    # A name by path has colons too, so only a colon in its last part that is not followed by a digit is a mistake.
    if found is None or not found[2].strip("/") or (found[3] is None and re.search(r"[:,](?![0-9])[^/]*$", found[2])):
        return None
    return Endpoint("serial", found[2], int(found[3] or (_MAVSDK_BAUD if found[1] else _PYMAVLINK_BAUD)))


def _network(url: str) -> Endpoint | None:
    if (found := _NETWORK.fullmatch(url)) is None:
        return None
    written, host, port = found[1], found[2], int(found[3])
    if written is None and (host in _OTHER_NAMES or host in ("", "udp", "udpout", "tcp", "tcpin", "broadcast")):
        return None  # as in `udp:14540`, where the host was left out
    if host:
        return Endpoint(_OTHER_NAMES.get(written, written), host, port)
    listening = {"udp": "udp", "udpin": "udp", "tcp": "tcpin", "tcpin": "tcpin"}.get(written)
    return Endpoint(listening, _EVERY_INTERFACE, port) if listening else None
