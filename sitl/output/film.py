"""flight.gif: the flight as a short moving picture."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from PIL import Image

from sitl.output.map import MOVER_COLOUR, draw_ground, is_mover, outline_at
from sitl.output.measures import Measures
from sitl.output.picture import COLOURS
from sitl.scenario import Scenario

FRAMES, FRAME_MS, LAST_FRAME_MS = 90, 90, 1200
PALETTE_SIZE = 64


def write_film(path: Path, scenario: Scenario, measures: Sequence[Measures]) -> None:
    """What stands still is drawn once, and each frame only adds what moves."""
    figure = Figure(figsize=(6.25, 5), dpi=100)
    canvas, axes = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
    draw_ground(axes, scenario, measures)
    axes.set_axis_off()
    colours = [COLOURS[index % len(COLOURS)] for index in range(len(measures))]
    for each, colour in zip(measures, colours, strict=True):
        axes.plot(*each.vehicle.goal[::-1], "*", color=colour, markersize=14)
    canvas.draw()  # type: ignore[no-untyped-call]
    ground = canvas.copy_from_bbox(figure.bbox)  # type: ignore[no-untyped-call]

    def frame_at(time_s: float) -> Image.Image:
        moving: list[Artist] = [
            axes.add_patch(outline_at(each, time_s, color=MOVER_COLOUR))
            for each in scenario.obstacles
            if is_mover(each) and (not each.track or each.track[0][0] <= time_s <= each.track[-1][0])
        ]
        for each, colour in zip(measures, colours, strict=True):
            flown_m = each.places_m[: each.times_s.searchsorted(time_s) + 1]
            moving += axes.plot(flown_m.imag, flown_m.real, "-o", color=colour, markevery=[-1], linewidth=2)
            ring = Circle((flown_m[-1].imag, flown_m[-1].real), each.vehicle.limits.clearance_m)
            ring.set(fill=False, color=colour)
            moving.append(axes.add_patch(ring))
        caption = f"{time_s:4.0f} s. Rings: the clearance to keep. Purple: things that move"
        moving.append(axes.text(0.02, 0.02, caption, transform=axes.transAxes, backgroundcolor="white"))
        canvas.restore_region(ground)  # type: ignore[no-untyped-call]
        for artist in moving:
            axes.draw_artist(artist)
            artist.remove()
        return Image.fromarray(np.array(canvas.buffer_rgba())[..., :3])  # type: ignore[no-untyped-call]

    frames = [frame_at(time_s) for time_s in np.linspace(0, max(each.times_s[-1] for each in measures), FRAMES)]
    # With one palette for all, the file holds only what changes from frame to frame.
    palette = frames[FRAMES // 2].quantize(PALETTE_SIZE, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    first.save(path, save_all=True, append_images=rest, duration=[FRAME_MS] * len(rest) + [LAST_FRAME_MS], loop=0)
