"""Help pages with no Python in them."""

import re
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand

_PLAIN_WORDS = {r" ?<list\[.*\]>": "", r"<(int|float)( range)?>": "<number>", r"<str>": "<text>"}


class PlainCommand(TyperCommand):
    """Typer labels each value with its Python type, such as `<list[Path]>`."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        write = formatter.write_dl

        def write_plainly(rows: Iterable[tuple[str, str]]) -> None:
            write([(_plain(term), text) for term, text in rows])

        formatter.write_dl = write_plainly
        super().format_options(ctx, formatter)


def _plain(term: str) -> str:
    for label, word in _PLAIN_WORDS.items():
        term = re.sub(label, word, term)
    return term
