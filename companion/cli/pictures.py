"""Pictures need an extra. The rest of a command's work does not."""

from importlib.util import find_spec

import typer


def can_draw(*, required: bool) -> bool:
    """Call it before the work. Without matplotlib, a `required` picture is an error and any other gets a note."""
    if find_spec("matplotlib") is not None:
        return True
    if required:
        raise ModuleNotFoundError(name="matplotlib")
    typer.echo("note: no picture is drawn; for one, install reactive-companion with its [sim] extra", err=True)
    return False


def draws_flights(plot: bool | None, flights: int) -> bool:
    """Settles --plot and --no-plot. With neither, only a single flight is drawn."""
    wanted = flights == 1 if plot is None else plot
    return wanted and can_draw(required=bool(plot))
