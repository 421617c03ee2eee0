"""Text files as editors save them: the one place where bytes become characters."""

import codecs
import re
from pathlib import Path

from companion.config.errors import InputError

MAX_FILE_BYTES = 4 * 1024 * 1024
UNREADABLE = "\ufffd"  # stands for text in an unknown code page, which is harmless in a comment

_NOT_ASCII = re.compile("[\x80-\xff]+")
# UTF-32 comes first, because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
# What web pages and word processors put in place of a space, a minus sign or nothing.
_LOOKALIKES = str.maketrans({"\u00a0": " ", "\u202f": " ", "\u2212": "-", "\u200b": None, "\ufeff": None})


def read_text(path: Path) -> str:
    """The file's text with plain line ends. Raises InputError for a file that is absent, too large or not text."""
    try:
        with path.open("rb") as file:
            raw = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it: {error.strerror}") from None
    return text_of(raw, str(path))


def text_of(raw: bytes, path: str) -> str:
    """The same for a file that has been read already. `path` is its name in a message."""
    if len(raw) > MAX_FILE_BYTES:
        raise InputError(f"{path}: the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB")
    try:
        text = _decode(raw)
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not valid {error.encoding}; save the file as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: this is not a text file, or it is damaged: it holds zero bytes")
    if not text.isascii():
        text = text.translate(_LOOKALIKES)
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _decode(raw: bytes) -> str:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return raw.decode(encoding)
    if len(raw) > 1 and (raw[0] == 0) != (raw[1] == 0):  # UTF-16 with no mark: every file here starts in ASCII
        return raw.decode("utf-16-be" if raw[0] == 0 else "utf-16-le")
    return _NOT_ASCII.sub(_decode_run, raw.decode("latin-1"))


def _decode_run(match: re.Match[str]) -> str:
    """UTF-8, or else a Windows code page. Nothing says which, but Western accents come in ones and twos."""
    run = match[0].encode("latin-1")
    try:
        return run.decode("utf-8")
    except UnicodeDecodeError:
        return run.decode("cp1252", errors="replace") if len(run) <= 2 else UNREADABLE
