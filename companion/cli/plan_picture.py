"""The picture of `companion plan`: the route from above, and its height along the way."""

from itertools import pairwise
from pathlib import Path

from matplotlib.figure import Figure

from companion.config.errors import InputError
from companion.flight.preview import Preview
from companion.flight.preview_text import headline

MOST_NUMBERS = 60
ROUTE, BLIND, FENCE = "#1f618d", "#c0392b", "#a000a0"


def draw(preview: Preview, name: str, path: Path) -> None:
    figure = Figure(figsize=(10, 9), layout="constrained")
    figure.suptitle(f"{name}\n{headline(preview)}", parse_math=False)
    ground, side = figure.subplots(2, height_ratios=(3, 1))
    stops, geofence = preview.stops, preview.geofence
    ground.plot([stop.at[1] for stop in stops], [stop.at[0] for stop in stops], ".-", color=ROUTE, label="route")
    ground.plot(0, 0, "s", color="#1e8449", markersize=11, label="start")
    blind = [change.at for change in preview.height_changes]
    ground.plot([at[1] for at in blind], [at[0] for at in blind], "^", color=BLIND, label="blind climb or descent")
    for label, polygons, fill in (("stay inside", geofence.fences, False), ("keep out", geofence.keep_out, True)):
        for index, polygon in enumerate(polygons):
            east, north = [corner[1] for corner in polygon], [corner[0] for corner in polygon]
            style = {"edgecolor": FENCE, "facecolor": f"{FENCE}30", "linestyle": "--"}
            ground.fill(east, north, fill=fill, label=None if index else label, **style)
    numbered = list({stop.item: stop.at for stop in stops if stop.item is not None}.items())
    for number, (north_m, east_m) in numbered[:: len(numbered) // MOST_NUMBERS + 1]:
        ground.annotate(str(number), (east_m, north_m), (4, 4), textcoords="offset points", fontsize=8)
    ground.set(xlabel="east (m)", ylabel="north (m)")
    ground.set_aspect("equal", adjustable="datalim")
    ground.legend(loc="best", fontsize=8)

    side.plot([stop.flown_m for stop in stops], [stop.height_m for stop in stops], color=ROUTE)
    for before, stop in pairwise(stops):
        if stop.height_m != before.height_m:
            side.plot([stop.flown_m] * 2, [before.height_m, stop.height_m], color=BLIND, linewidth=3)
    side.set(xlabel="flown (m)", ylabel="height (m)" if preview.knows_heights else "height, from a guessed ground (m)")
    try:
        figure.savefig(path, dpi=110, format="png")
    except OSError as error:
        raise InputError(f"{path}: cannot write the picture: {error.strerror}; choose another --out") from None
