"""Settings of the links to PX4, to the fleet and to outside programs, and the files that hold their keys."""

import os
import re
import secrets
import stat
from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from companion.config.errors import InputError
from companion.config.section import BadKeyError, Section
from drivers.mavlink.address import parse_url

LOOPBACK_FLEET_URL = "broadcast://127.255.255.255:14600"
_KEY_TEXT = re.compile(rb"(?:\xef\xbb\xbf)?\s*([0-9a-fA-F]{64})\s*")


def _checked_url(url: str) -> str:
    parse_url(url)
    return url


_Url = Annotated[str, AfterValidator(_checked_url)]


class Px4(Section):
    url: _Url = "udp://127.0.0.1:14540"  # where we listen, or serial:///dev/serial0:921600
    system_id: int | None = Field(default=None, ge=1, le=255)  # which autopilot is ours, where a link carries several


class Fleet(Section):
    url: _Url | None = LOOPBACK_FLEET_URL  # or serial:///dev/ttyUSB0:57600; None flies alone
    key_file: Path | None = None
    max_delay_s: float = Field(default=0.3, ge=0, le=5)  # how old a report may be when it arrives
    capacity_bytes_per_s: float | None = Field(default=None, ge=500, le=10_000_000)  # None: by the kind of link


class Gateway(Section):
    url: _Url | None = None  # where outside programs meet the service as if it were PX4; None: nowhere
    key_file: Path | None = None  # with it, only signed MAVLink is taken
    anyone_there_may_fly: bool = False  # take unsigned MAVLink from beyond this computer

    @model_validator(mode="after")
    def _is_closed_to_strangers(self) -> Self:
        if self.url is None:
            return self
        endpoint = parse_url(self.url)
        if endpoint.scheme == "broadcast":
            raise BadKeyError("the gateway cannot broadcast; use udp://, udpout://, tcpin:// or serial://", "url")
        if self.key_file and self.anyone_there_may_fly:
            raise BadKeyError(
                "with a key_file, only those who have the key may fly; remove one", "anyone_there_may_fly"
            )
        if not (endpoint.is_loopback or self.key_file or self.anyone_there_may_fly):
            raise BadKeyError(
                "this address reaches beyond this computer; name a key from `companion keygen` in gateway.key_file, "
                "or set gateway.anyone_there_may_fly: true",
                "url",
            )
        return self


def create_key(path: Path, key: bytes | None = None) -> bytes:
    """Writes `key`, or a new one, for its owner alone to read. An existing file or link is never touched."""
    key = key or secrets.token_bytes(32)
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except OSError as error:
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and a fleet may depend on it; move it away or name a new file") from None
        raise InputError(f"cannot create {path}: {error.strerror}") from None
    try:
        with os.fdopen(descriptor, "w", encoding="ascii") as file:
            file.write(key.hex() + "\n")
            file.flush()
            os.fsync(descriptor)
    except OSError as error:
        path.unlink(missing_ok=True)
        raise InputError(f"cannot write {path}: {error.strerror}") from None
    return key


def load_key(path: Path | None) -> bytes | None:
    """The key in `path`, or None for no path. A file that others may read or change is refused."""
    if path is None:
        return None
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):
            raise InputError(f"{path} is not a key file; make one with `companion keygen`")
        if mode & 0o077:
            raise InputError(f"{path} is open to other users (mode {stat.S_IMODE(mode):03o}); run `chmod 600 {path}`")
        with path.open("rb") as file:
            match = _KEY_TEXT.fullmatch(file.read(1024))
    except FileNotFoundError:
        raise InputError(
            f"no key file {path}; copy the fleet's there, or make it with `companion keygen {path}`"
        ) from None
    except OSError as error:
        raise InputError(f"cannot read the key file {path}: {error.strerror}") from None
    if match is None:
        raise InputError(f"{path} is not a fleet key, which is 64 hexadecimal digits; copy the file again")
    return bytes.fromhex(match[1].decode())
