"""Reading a file into its schema. Every refusal names the file, the line and the key."""

import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from companion.config.document import KeyPath, Mapping, dotted, line_of, parse_yaml
from companion.config.errors import InputError
from companion.config.messages import explain
from companion.config.schema import Config
from companion.config.text import read_text

FORMAT = 1
MAX_PROBLEMS_SHOWN = 10
_MISSION = re.compile(r'\A[\s"]*QGC[\s,;"]+WPL|\A\s*\{.*"fileType"\s*:\s*"Plan"', re.DOTALL)

Model = TypeVar("Model", bound=BaseModel)


def load_config(path: Path | str) -> Config:
    """A vehicle's configuration, with relative paths in it taken from the file's folder. Raises InputError."""
    path = Path(path)
    document = read_document(path)
    if "vehicles" in document:
        raise InputError(
            f"{path}:{document.lines['vehicles']}: vehicles: this is a scenario, which `companion sim` flies; a "
            "vehicle's configuration has airframe, limits and lidar at its top level, and `companion init` writes one"
        )
    return _anchor_paths(validate(document, Config, path), path.absolute().parent)


def read_document(path: Path) -> Mapping:
    """The file's top-level mapping, once its `format` is known to be one that this version reads."""
    text = read_text(path)
    if _MISSION.search(text):
        raise InputError(f"{path}: this is a mission; `companion plan {path}` checks it and says how it would be flown")
    document = parse_yaml(text, str(path))
    if document is None:
        raise InputError(f"{path}: the file is empty")
    if not isinstance(document, Mapping):
        raise InputError(f"{path}:1: expected `key: value` lines, beginning with `format: {FORMAT}`")
    if "format" in document:
        where, written = f"{path}:{document.lines['format']}: format", document["format"]
        try:
            number = float(written)
        except (TypeError, ValueError):
            number = 0.0
        if number > FORMAT:
            raise InputError(
                f"{where}: the file has format {number:g} and this version reads format {FORMAT}; "
                "upgrade reactive-companion"
            )
        if number != FORMAT:
            raise InputError(f"{where}: must be {FORMAT}")
        document["format"] = FORMAT
    return document


def validate(
    document: Mapping, model: type[Model], path: Path, written_at: Callable[[KeyPath], KeyPath] = lambda key: key
) -> Model:
    """`document` as a `model`. `written_at` finds a key that the model inherits from elsewhere in the file."""
    try:
        return model.model_validate(document)
    except ValidationError as error:
        findings = error.errors(include_url=False)[: 10 * MAX_PROBLEMS_SHOWN]
    problems = list(dict.fromkeys((written_at(key), text) for key, text in explain(findings, model)))
    problems.sort(key=lambda problem: line_of(document, problem[0]))
    lines = [f"{path}:{line_of(document, key)}: {dotted(key)}: {text}" for key, text in problems]
    more = ["and more"] if len(lines) > MAX_PROBLEMS_SHOWN else []
    raise InputError("\n".join(lines[:MAX_PROBLEMS_SHOWN] + more))


def _anchor_paths(section: Model, folder: Path) -> Model:
    changes: dict[str, Any] = {}
    for key, value in section:
        if isinstance(value, Path):
            with suppress(RuntimeError):  # `~name` of no user is an ordinary file name
                value = value.expanduser()
            changes[key] = folder / value
        elif isinstance(value, BaseModel):
            changes[key] = _anchor_paths(value, folder)
    return section.model_copy(update=changes)
