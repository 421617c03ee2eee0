"""YAML text to lists, mappings and strings that remember their lines.

Scalars stay strings, and only the schema says which are numbers. So YAML 1.1's surprises do not apply: `54e-2` and
`"0.54"` are numbers, `010` is ten, and a name may be `no`. Limits are checked event by event, before a tree exists.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from companion.config.errors import InputError
from companion.config.text import UNREADABLE

MAX_DEPTH = 20
MAX_ALIASES = 1_000
MAX_VALUES = 500_000  # with every alias written out

KeyPath = tuple[str | int, ...]

_TOO_DEEP = f"nested deeper than the limit of {MAX_DEPTH} levels"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_NOTHING = frozenset({"", "~", "null", "Null", "NULL", "none", "None"})
_TAGS = {None, "!"} | {f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "null", "seq", "map")}
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_AFTER_DECIMAL_COMMA = re.compile(r"\d+([eE][-+]?\d+)?")


class Mapping(dict[str, Any]):
    lines: dict[str, int]
    blank: frozenset[str] = frozenset()  # the keys with nothing at all after them, as against `null`


class Sequence(list[Any]):
    lines: list[int]


def parse_yaml(text: str, source: str) -> Any:
    """The one document in `text`, or None if it is empty. Raises InputError naming `source` and the line."""
    if control := _CONTROL.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise InputError(f"{source}:{line}: remove the control character U+{ord(control[0]):04X}")
    try:
        return _Builder(yaml.parse(text, _LOADER), source).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(error, text, source)) from None
    except (yaml.YAMLError, ValueError) as error:
        raise InputError(f"{source}: this is not valid YAML: {error}") from None


def line_of(document: Any, path: KeyPath) -> int:
    """The line of the key at `path`, or of the nearest key above it that the file has."""
    line, node = 1, document
    for part in path:
        try:
            line, node = node.lines[part], node[part]
        except (AttributeError, LookupError, TypeError):
            break
    return line


def dotted(path: KeyPath) -> str:
    """`("vehicles", 0, "id")` as `vehicles[0].id`."""
    return "".join(f"[{part}]" if isinstance(part, int) else f".{part[:60]}" for part in path).removeprefix(".")


def _syntax_message(error: yaml.MarkedYAMLError, text: str, source: str) -> str:
    lines = text.split("\n")
    number = min(error.problem_mark.line if error.problem_mark else 0, len(lines) - 1)
    if "nesting depth" in str(error.problem):  # libyaml looks ahead, and may meet its own limit before ours
        return f"{source}:{number + 1}: {_TOO_DEEP}"
    message = f"{source}:{number + 1}: this is not valid YAML: {error.problem}"
    if error.context_mark and error.context_mark.line != number:
        message += f", {error.context} from line {error.context_mark.line + 1}"
    if re.match(r" *\t", lines[number]):
        return message + "; indent with spaces, not tabs"
    if lines[number].startswith("```"):
        return message + "; remove the lines of backticks"
    return message + "; check the indentation, the brackets and the space after each colon"


class _Builder:
    def __init__(self, events: Iterator[Any], source: str) -> None:
        self._events = events
        self._source = source
        self._anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many values it holds, and its height
        self._aliases = 0
        self._values = 0
        self._deepest = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._node(event, ())) is not None:
                if found is not None:
                    raise self._error(event, (), "a second document starts here; remove the `---` above it")
                found = value
        return found

    def _error(self, event: Any, path: KeyPath, text: str) -> InputError:
        key = f"{dotted(path)}: " if path else ""
        return InputError(f"{self._source}:{_line(event)}: {key}{text}")

    def _count(self, event: Any, path: KeyPath, values: int, height: int) -> None:
        self._values += values
        self._deepest = max(self._deepest, len(path) + height)
        if self._values > MAX_VALUES:
            raise self._error(event, path[:1], f"the file holds more than the limit of {MAX_VALUES:,} values")
        if self._deepest > MAX_DEPTH:
            raise self._error(event, path[:1], _TOO_DEEP)

    def _node(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        if event.tag not in _TAGS:
            raise self._error(event, path, f"the tag {event.tag} is not supported; write a plain value")
        values_before, deepest_before, self._deepest = self._values, self._deepest, 0
        self._count(event, path, 1, 0)
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NOTHING else event.value
            if event.style and _CONTROL.search(value):
                raise self._error(event, path, "a backslash makes a control character here; use single quotes")
            if UNREADABLE in event.value and path[:1] != ("notes",):
                raise self._error(event, path, "its letters are in an unknown code page; save the file as UTF-8")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path)
        else:
            value = self._mapping(path, in_braces=bool(event.flow_style))
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - values_before, self._deepest - len(path)
        self._deepest = max(self._deepest, deepest_before)
        return value

    def _alias(self, event: Any, path: KeyPath) -> Any:
        self._aliases += 1
        if self._aliases > MAX_ALIASES:
            raise self._error(event, path, f"the file has more than the limit of {MAX_ALIASES:,} aliases")
        if event.anchor not in self._anchors:
            raise self._error(event, path, f"*{event.anchor} needs a finished &{event.anchor} above it")
        value, values, height = self._anchors[event.anchor]
        self._count(event, path, values, height)
        return value

    def _sequence(self, path: KeyPath) -> Sequence:
        sequence = Sequence()
        sequence.lines = []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            sequence.lines.append(_line(event))
            sequence.append(self._node(event, (*path, len(sequence))))
        return sequence

    def _mapping(self, path: KeyPath, in_braces: bool) -> Mapping:
        mapping = Mapping()
        mapping.lines = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, path, "a key must be a plain word")
            key = event.value
            if key in mapping:
                raise self._error(event, (*path, key), f"duplicate key, also on line {mapping.lines[key]}; keep one")
            value = self._node(written := next(self._events), (*path, key))
            if value is None and isinstance(written, yaml.ScalarEvent) and not written.value:
                mapping.blank |= {key}
            if in_braces and value is None and mapping and _AFTER_DECIMAL_COMMA.fullmatch(key):
                last, whole = next(reversed(mapping.items()))  # in braces, `a: 2,5` is `a: 2` and a key `5`
                if isinstance(whole, str):
                    raise self._error(event, (*path, last), f"{whole},{key} has a decimal comma; write {whole}.{key}")
            mapping[key], mapping.lines[key] = value, _line(event)
            if key == "<<" and not all(isinstance(other, Mapping) for other in _as_list(value)):
                raise self._error(event, path, "`<<` merges mappings only")
        for other in _as_list(mapping.pop("<<", [])):
            for key in [key for key in other if key not in mapping]:
                mapping[key], mapping.lines[key] = other[key], other.lines[key]
        return mapping


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
