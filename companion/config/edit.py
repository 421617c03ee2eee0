"""Changing a few values in a configuration file, and leaving every other character of it as it is."""

import os
import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import yaml

from companion.config.errors import InputError
from companion.config.reader import load_config
from companion.config.schema import Config

_COMMENT = re.compile(r"(?:^|\s)(#[^\r\n]*)")


def set_values(path: Path, section: str, values: dict[str, str]) -> None:
    """`values` are written as YAML, on one line each. Raises InputError, and then the file is untouched."""
    path = path.resolve()
    wanted = load_config(path).model_dump()
    wanted[section] |= {key: yaml.safe_load(value) for key, value in values.items()}
    try:
        text = path.read_bytes().decode("utf-8")
        for key, value in values.items():
            text = _with_value(text, section, key, value)
    except (ValueError, LookupError, yaml.YAMLError):
        raise InputError(f"{path}: it is not plain UTF-8 YAML with a section {section}; change it by hand") from None
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        with draft.open("xb") as file:
            file.write(text.encode("utf-8"))
            file.flush()
            os.fsync(file.fileno())
        if not _reads_as(draft, wanted):
            raise InputError(f"{path}: its anchors or layout keep these values from being set; change it by hand")
        shutil.copymode(path, draft)
        os.chown(draft, path.stat().st_uid, path.stat().st_gid)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}; change it by hand, or run this with sudo") from None
    finally:
        with suppress(OSError):
            draft.unlink()


def _reads_as(draft: Path, wanted: dict[str, Any]) -> bool:
    try:
        return load_config(draft) == Config.model_validate(wanted)
    except (InputError, ValueError):
        return False


def _with_value(text: str, section: str, key: str, value: str) -> str:
    newline = "\r\n" if "\r\n" in text else "\n"
    mapping = _entries(yaml.compose(text))[section][1]
    entries = _entries(mapping)
    if key not in entries:
        first = mapping.value[0][0].start_mark
        if mapping.flow_style:
            return f"{text[: first.index]}{key}: {value}, {text[first.index :]}"
        end = _end_of_line(text, _last_index(mapping))
        return f"{text[:end]}{newline}{' ' * first.column}{key}: {value}{text[end:]}"
    name, old = entries[key]
    start, end = name.end_mark.index, _last_index(old)
    # Comments from within a value of several lines go above it.
    kept = "".join(f"{comment}{newline}{' ' * name.start_mark.column}" for comment in _COMMENT.findall(text[start:end]))
    return f"{text[: name.start_mark.index]}{kept}{key}: {value}{text[end:]}"


def _entries(node: Any) -> dict[str, tuple[Any, Any]]:
    if not isinstance(node, yaml.MappingNode):
        raise ValueError("no mapping")
    return {name.value: (name, value) for name, value in node.value}


def _last_index(node: Any) -> int:
    """Where a node's own text ends. That of an indented block would otherwise run on to the next key."""
    if isinstance(node, yaml.CollectionNode) and not node.flow_style:
        return _last_index(node.value[-1][1] if isinstance(node, yaml.MappingNode) else node.value[-1])
    return int(node.end_mark.index)


def _end_of_line(text: str, index: int) -> int:
    return index + len(re.split(r"\r?\n", text[index:], maxsplit=1)[0])
