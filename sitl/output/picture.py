"""flight.png: the paths on a map, beside heading, speed, clearance and force against their limits."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sitl.output.map import draw_map
from sitl.output.measures import Measures
from sitl.output.summary import Summary
from sitl.scenario import Scenario
from sitl.world.geometry import Floats

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#56b4e9", "#e69f00", "#5d3a9b", "#6b6b00")
LIMIT_COLOUR = "#b00020"
MOVING_MPS = 0.15  # slower than this, a heading means little


def draw_flight(scenario: Scenario, measures: Sequence[Measures], summary: Summary) -> Figure:
    figure = Figure(figsize=(14, 7.5), dpi=110, layout="constrained")
    panels = figure.subplot_mosaic(
        [["map", "heading"], ["map", "speed"], ["map", "clearance"], ["map", "force"]], width_ratios=(1.55, 1)
    )
    colours = [COLOURS[index % len(COLOURS)] for index in range(len(measures))]
    draw_map(panels["map"], scenario, measures, colours)
    title = summary.line().splitlines()[0][:160]
    figure.suptitle(title, fontsize=13, color="black" if summary.passed else LIMIT_COLOUR, parse_math=False)

    width = 1.6 if len(measures) <= len(COLOURS) else 0.6
    for each, colour in zip(measures, colours, strict=True):
        for name, values in (
            ("heading", _heading_deg(each)),
            ("speed", np.abs(each.planned_velocities_mps)),
            ("clearance", each.clearance_m),
            ("force", each.force_n),
        ):
            panels[name].plot(each.times_s, values, color=colour, linewidth=width)
    clearances_m = {each.vehicle.limits.clearance_m for each in measures}
    speeds_mps, forces_n = (
        {each.vehicle.limits.max_speed_mps for each in measures},
        {each.force_limit_n for each in measures},
    )
    _limit(panels["speed"], max(speeds_mps), "top speed", 1.3 * max(speeds_mps))
    _limit(panels["clearance"], max(clearances_m), "required", 3.5 * max(clearances_m), above=False)
    _limit(panels["force"], max(forces_n), "available", 1.25 * max(*forces_n, summary.peak_force_n))
    for name, label in (
        ("heading", "Heading (°)"),
        ("speed", "Speed (m/s)"),
        ("clearance", "True clearance (m)"),
        ("force", "Planar force (N)"),
    ):
        axes = panels[name]
        axes.set(ylabel=label, xlim=(0, summary.duration_s))
        axes.grid(alpha=0.25)
        axes.spines[["top", "right"]].set_visible(False)
        axes.tick_params(labelbottom=name == "force")
    panels["force"].set_xlabel("Time (s)")
    figure.align_ylabels([axes for name, axes in panels.items() if name != "map"])
    return figure


def _heading_deg(measures: Measures) -> Floats:
    """The plan's course, clockwise from north, unwrapped, and blank at rest."""
    moving = np.abs(measures.planned_velocities_mps) > MOVING_MPS
    heading_deg = np.full(len(moving), np.nan)
    heading_deg[moving] = np.degrees(np.unwrap(np.angle(measures.planned_velocities_mps[moving])))
    return heading_deg


def _limit(axes: Axes, value: float, label: str, top: float, above: bool = True) -> None:
    """Draw a limit, and shade the side of it that is out of bounds."""
    axes.axhline(value, color=LIMIT_COLOUR, linestyle="--", linewidth=1)
    axes.axhspan(value, top if above else 0, color=LIMIT_COLOUR, alpha=0.06, linewidth=0)
    axes.annotate(
        f"{label} {value:.3g}",
        (1, value),
        xycoords=("axes fraction", "data"),
        xytext=(-3, 3 if above else -3),
        textcoords="offset points",
        ha="right",
        va="bottom" if above else "top",
        color=LIMIT_COLOUR,
        fontsize=9,
    )
    axes.set_ylim(0, top)
