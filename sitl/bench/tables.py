"""The results of `companion bench`, for a terminal."""

from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table

from sitl.bench.flights import Row

TITLES = {
    "flights": "Flights in generated worlds",
    "steps_by_beams": "A whole guarded step, by beams",
    "steps_by_peers": "A whole guarded step, by peers",
    "heading_rule": "The heading rule alone",
    "decoding": "Lidar decoding",
    "service": "The live service",
    "endurance": "Memory on a long flight",
    "beside": "Beside the other checkout",
}
ONLY_IN_JSON = ("limited_by", "failures")
WIDTH = 140  # narrower, rich would cut the figures short


def print_table(part: str, results: list[Row] | Row) -> None:
    rows = results if isinstance(results, list) else [{"figure": key, "value": each} for key, each in results.items()]
    columns = [key for key in dict.fromkeys(key for row in rows for key in row) if key not in ONLY_IN_JSON]
    table = Table(title=TITLES[part], title_justify="left", box=box.SIMPLE_HEAD, pad_edge=False, padding=0)
    for key in columns:
        table.add_column(key.replace("_", "\n"), justify="left" if isinstance(rows[0].get(key), str) else "right")
    for row in rows:
        table.add_row(*[_text(row.get(key)) for key in columns])
    Console(width=WIDTH).print(table)


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_text(each)}" for key, each in value.items())
    if isinstance(value, float):
        return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"
    return "-" if value is None else str(value)
