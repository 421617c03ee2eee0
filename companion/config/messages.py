"""Pydantic's findings, reworded for the person who edits the file."""

import difflib
import re
from collections.abc import Iterator
from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from companion.config.document import KeyPath
from companion.config.section import BadKeyError

_SIMULATED_ONLY = {"beams", "noise_m", "dropout", "speckle"}
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_NOT_FINITE = re.compile(r"[-+]?\.?(nan|inf|infinity)", re.IGNORECASE)
_BOUNDS = {
    "greater_than": ("gt", "more than"),
    "greater_than_equal": ("ge", "at least"),
    "less_than": ("lt", "less than"),
    "less_than_equal": ("le", "at most"),
}
_WANTED = {
    "float": "a number, with no unit",
    "finite": "a finite number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "path": "a path",
    "tuple": "a list such as [1, 2]",
    "list": "a list such as [1, 2]",
    "dict": "a section of `key: value` lines",
    "model": "a section of `key: value` lines",
}


def explain(findings: list[ErrorDetails], model: type[BaseModel]) -> Iterator[tuple[KeyPath, str]]:
    """The key and a sentence with its remedy for each finding, less those that only echo another."""
    misspelt = {
        (*finding["loc"][:-1], _nearest_key(model, finding["loc"]))
        for finding in findings
        if finding["type"] == "extra_forbidden"
    }
    parents = {finding["loc"][:length] for finding in findings for length in range(len(finding["loc"]))}
    for finding in findings:
        path, kind = finding["loc"], finding["type"]
        cause = finding.get("ctx", {}).get("error")
        if (kind == "missing" and path in misspelt) or (kind == "too_short" and path in parents):
            continue
        if kind == "extra_forbidden":
            yield path, _unknown_key(model, path)
        elif kind == "missing" and path and isinstance(path[-1], int):
            yield path[:-1], "has too few values; separate them with commas"
        elif isinstance(cause, ValueError):
            yield (*path, *(cause.path if isinstance(cause, BadKeyError) else ())), str(cause)
        else:
            yield path, _wrong_value(finding)


def _wrong_value(finding: ErrorDetails) -> str:
    kind, value, context = finding["type"], finding["input"], finding.get("ctx", {})
    shown = "a list" if isinstance(value, list) else "a section" if isinstance(value, dict) else repr(value)[:60]
    if kind == "missing":
        return "is missing; add it"
    if value is None:
        return "has no value; give it one"
    if kind in _BOUNDS:
        name, words = _BOUNDS[kind]
        return f"must be {words} {context[name]:.10g}, not {str(value)[:60]}"
    if kind == "too_long":
        hint = "; is one of the commas meant as a decimal point?" if context["max_length"] <= 3 else ""
        return f"has more than the limit of {context['max_length']:,} values{hint}"
    if kind == "too_short":
        return f"needs at least {context['min_length']} of them"
    if kind in ("literal_error", "enum"):
        return f"must be {context['expected']}, not {shown}"
    if kind == "float_parsing" and _DECIMAL_COMMA.fullmatch(value):
        return f"{value[:60]} has a decimal comma; write {value[:60].replace(',', '.')}"
    if kind == "float_parsing" and _NOT_FINITE.fullmatch(value):
        kind = "finite"
    wanted = _WANTED.get(kind.partition("_")[0])
    return f"must be {wanted}, not {shown}" if wanted else finding["msg"]


def _unknown_key(model: type[BaseModel], path: KeyPath) -> str:
    key, known = str(path[-1]), _keys_at(model, path[:-1])
    if key in _SIMULATED_ONLY and path[-2:-1] == ("lidar",):
        return "describes a simulated lidar and belongs in a scenario; remove it here"
    if ":" in key:
        return "unknown key; put a space after the colon"
    for outer in (path[:-1], path[:-2]):
        for section in _keys_at(model, outer):
            if key in _keys_at(model, (*outer, section)):
                return f"unknown key here; it belongs under `{section}`, indented"
    if nearest := _nearest_key(model, path):
        return f"unknown key; did you mean `{nearest}`?"
    return f"unknown key; the keys here are {', '.join(known)}"


def _nearest_key(model: type[BaseModel], path: KeyPath) -> str | None:
    matches = difflib.get_close_matches(str(path[-1])[:60].lower(), _keys_at(model, path[:-1]), n=1)
    return matches[0] if matches else None


def _keys_at(model: type[BaseModel], path: KeyPath) -> list[str]:
    section: type[BaseModel] | None = model
    for part in path:
        if section and isinstance(part, str):
            field = section.model_fields.get(part)
            section = section_in(field.annotation) if field else None
    return list(section.model_fields) if section else []


def section_in(annotation: Any) -> type[BaseModel] | None:
    """The section that a field of this type holds, directly or in a list."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(section_in, get_args(annotation))), None)
