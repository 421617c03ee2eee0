"""The map in flight.png. North is up and east is right."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle, Patch, Polygon
from matplotlib.patheffects import withStroke

from sitl.output.measures import Measures
from sitl.scenario import Obstacle, Scenario
from sitl.wind import WindField
from sitl.world.geometry import Places, Track, as_places

STILL_COLOUR, MOVER_COLOUR, WIND_COLOUR, SHELTER_COLOUR = "#4a4f57", "#8e6bb8", "#9cc3dd", "#f6f1e6"
BORDER_M = 5.0
FEW = 4  # vehicles or movers; with more, their labels would hide the map
MARK_EVERY_S = 5.0


def is_mover(obstacle: Obstacle) -> bool:
    return bool(obstacle.track or any(obstacle.velocity_mps))


def draw_ground(axes: Axes, scenario: Scenario, measures: Sequence[Measures]) -> list[Any]:
    """Frames the flight, and draws all that stands still. Gives the legend's entries for it."""
    shown_m = np.concatenate(
        [each.places_m for each in measures]
        + [as_places([vehicle.goal for vehicle in scenario.vehicles])]
        + [as_places(shelter.polygon) for shelter in scenario.wind.sheltered]
    )
    low_m = complex(shown_m.real.min(), shown_m.imag.min()) - BORDER_M * (1 + 1j)
    high_m = complex(shown_m.real.max(), shown_m.imag.max()) + BORDER_M * (1 + 1j)
    # Fill the panel's shape, so that the scale is equal both ways.
    middle_m, size_m = (low_m + high_m) / 2, high_m - low_m
    half_m = max(size_m.real, size_m.imag / 1.25) * complex(1, 1.25) / 2
    low_m, high_m = middle_m - half_m, middle_m + half_m
    axes.set(xlim=(low_m.imag, high_m.imag), ylim=(low_m.real, high_m.real), aspect="equal", autoscale_on=False)
    axes.set(xlabel="East (m)", ylabel="North (m)")

    legend: list[Any] = []
    for shelter in scenario.wind.sheltered:
        axes.add_patch(Polygon(_drawn(as_places(shelter.polygon)), color=SHELTER_COLOUR, zorder=0))
    if scenario.fence.polygon_m:
        fence = Polygon(_drawn(as_places(scenario.fence.polygon_m)), fill=False, linestyle="-.", label="fence")
        legend.append(axes.add_patch(fence))
    for obstacle in scenario.obstacles:
        if not is_mover(obstacle):
            axes.add_patch(outline_at(obstacle, 0.0, color=STILL_COLOUR, zorder=2))
    if any(scenario.wind.mean_mps):
        _draw_wind(axes, scenario, low_m, high_m)
        legend.append(
            Line2D([], [], color=WIND_COLOUR, marker=">", label=f"wind, {np.hypot(*scenario.wind.mean_mps):.1f} m/s")
        )
    return legend


def draw_map(axes: Axes, scenario: Scenario, measures: Sequence[Measures], colours: Sequence[str]) -> None:
    legend, movers = draw_ground(axes, scenario, measures), list(filter(is_mover, scenario.obstacles))
    for obstacle in movers:
        _draw_mover(axes, obstacle, measures, labelled=len(movers) <= FEW)
    for each, colour in zip(measures, colours, strict=True):
        line = _draw_vehicle(axes, each, colour, labelled=len(measures) <= FEW)
        legend += [line] if len(measures) <= FEW else []

    legend.append(Line2D([], [], color="black", marker="*", markersize=10, linestyle="", label="goal"))
    if len(measures) <= FEW:
        legend.append(
            Line2D([], [], color="black", marker="o", markersize=11, mfc="none", ls="", label="clearance, at its least")
        )
    if movers:
        legend.append(Patch(color=MOVER_COLOUR, alpha=0.7, label="mover, at its nearest"))
    axes.legend(
        handles=legend, loc="upper center", ncols=min(len(legend), 6), fontsize=8.5, columnspacing=1.0, framealpha=1
    )


def _draw_vehicle(axes: Axes, measures: Measures, colour: str, labelled: bool) -> Line2D:
    vehicle, times_s, places_m = measures.vehicle, measures.times_s, measures.places_m
    (line,) = axes.plot(
        *_drawn(places_m).T, color=colour, lw=2 if labelled else 0.9, zorder=4, label=f"vehicle {vehicle.id}"
    )
    axes.plot(*vehicle.start[::-1], "o", color=colour, markersize=8 if labelled else 3, zorder=5)
    axes.plot(*vehicle.goal[::-1], "*", color=colour, markersize=16 if labelled else 6, mec="white", mew=0.5, zorder=5)
    if labelled:
        every_s = MARK_EVERY_S * np.ceil(times_s[-1] / (10 * MARK_EVERY_S))
        for time_s in np.arange(every_s, times_s[-1], every_s):
            place_m = places_m[times_s.searchsorted(time_s)]
            if abs(place_m - places_m[-1]) > 1.0:
                axes.plot(place_m.imag, place_m.real, "o", color=colour, mfc="white", markersize=4.5, zorder=5)
                _label(axes, place_m, time_s, colour)
        if np.isfinite(measures.clearance_m).any():
            place_m = places_m[measures.clearance_m.argmin()]
            axes.add_patch(Circle((place_m.imag, place_m.real), vehicle.limits.clearance_m, fill=False, color=colour))
    return line


def _draw_mover(axes: Axes, obstacle: Obstacle, measures: Sequence[Measures], labelled: bool) -> None:
    """Its way during the flight, and its body at the moment when it was nearest to any vehicle."""
    times_s = np.linspace(0, max(each.times_s[-1] for each in measures), 400)
    if obstacle.track:
        times_s = times_s[(times_s >= obstacle.track[0][0]) & (times_s <= obstacle.track[-1][0])]
    if not len(times_s):
        return
    way_m = _centres_m(obstacle, times_s)
    apart_m = np.min([np.abs(np.interp(times_s, each.times_s, each.places_m) - way_m) for each in measures], axis=0)
    row = apart_m.argmin()
    axes.plot(*_drawn(way_m).T, color=MOVER_COLOUR, linestyle=":", linewidth=1.2, alpha=0.9 if labelled else 0.4)
    axes.add_patch(outline_at(obstacle, times_s[row], color=MOVER_COLOUR, alpha=0.7, zorder=3))
    if labelled:
        _label(axes, way_m[row] + obstacle.radius_m * (0.7 + 0.7j), times_s[row], MOVER_COLOUR)
        tail, head = _drawn(way_m[[max(len(way_m) - 6, 0), -1]])
        axes.annotate("", tuple(head), tuple(tail), arrowprops={"arrowstyle": "-|>", "color": MOVER_COLOUR})


def _draw_wind(axes: Axes, scenario: Scenario, low_m: complex, high_m: complex) -> None:
    wind, spacing_m = WindField.of(scenario), (high_m - low_m).imag / 20
    rows = [
        (east_m, north_m, *wind.at(0.0, north_m, east_m, -scenario.altitude_m)[1::-1])
        for north_m in np.arange(low_m.real + spacing_m / 2, high_m.real, spacing_m)
        for east_m in np.arange(low_m.imag + spacing_m / 2, high_m.imag, spacing_m)
    ]
    scale = np.hypot(*scenario.wind.mean_mps) / (0.55 * spacing_m)
    axes.quiver(
        *np.array(rows).T,
        color=WIND_COLOUR,
        scale=scale,
        scale_units="xy",
        width=0.002,
        minlength=0,
        pivot="mid",
        zorder=1,
    )


def _centres_m(obstacle: Obstacle, times_s: np.ndarray) -> Places:
    if obstacle.track:
        return Track(obstacle.track, obstacle.radius_m).at(times_s)
    centres_m: Places = (
        as_places(obstacle.circle or obstacle.polygon or ()).mean() + complex(*obstacle.velocity_mps) * times_s
    )
    return centres_m


def outline_at(obstacle: Obstacle, time_s: float, **style: Any) -> Patch:
    if obstacle.polygon:
        return Polygon(_drawn(as_places(obstacle.polygon) + complex(*obstacle.velocity_mps) * time_s), **style)
    (centre_m,) = _centres_m(obstacle, np.array([time_s]))
    return Circle((centre_m.imag, centre_m.real), obstacle.radius_m, **style)


def _label(axes: Axes, place_m: complex, time_s: float, colour: str) -> None:
    axes.annotate(
        f"{time_s:.0f} s",
        (place_m.imag, place_m.real),
        (-4, 7),
        textcoords="offset points",
        color=colour,
        fontsize=8,
        zorder=6,
        path_effects=[withStroke(linewidth=2.5, foreground="white")],
    )


def _drawn(places_m: Places) -> np.ndarray:
    return np.column_stack([places_m.imag, places_m.real])
