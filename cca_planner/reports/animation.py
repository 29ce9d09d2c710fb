"""A run as a GIF: the robot, the traffic and, for a drive, each cycle's certified plan."""

import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from PIL import Image

from cca_planner.formats.input_file import printable
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.field import ObstacleField
from cca_planner.reports import canvas as colors
from cca_planner.reports.canvas import Canvas, fill, house_style
from cca_planner.reports.outcome import Outcome, subdivided
from cca_planner.safety.sweep import swept_outlines
from cca_planner.vehicle.model import YAW

_FRAME_SECONDS, _LAST_FRAME_SECONDS = 0.1, 1.5
_MOST_FRAMES = 400  # a longer run is played faster


def write_animation(
    path: Path, scenario: Scenario, outcome: Outcome, progress: Callable[[int, int], None] | None = None
) -> None:
    """`progress` gets the number of frames done, and of all."""
    way = subdivided(outcome.trajectory, _FRAME_SECONDS)
    speedup = max(1, math.ceil(way.duration / (_FRAME_SECONDS * _MOST_FRAMES)))
    times = np.append(np.arange(way.times[0], way.times[-1], _FRAME_SECONDS * speedup), way.times[-1])
    title = printable(scenario.name)[:40] + (f" at {speedup}× speed" if speedup > 1 else "")
    field = ObstacleField(scenario.obstacles)
    frames = []
    with house_style():
        canvas = Canvas(scenario, way)
        canvas.widen(float(np.clip(canvas.aspect, 1.0, 6.0)))
        width = min(10.0, 6.5 * canvas.aspect)
        figure = Figure(figsize=(width, (width - 0.7) / canvas.aspect + 0.95), dpi=100, layout="constrained")
        screen, axes = FigureCanvasAgg(figure), figure.add_subplot()
        canvas.draw_scene(axes)
        axes.set_title(title, weight="bold")
        screen.draw()
        backdrop = screen.copy_from_bbox(figure.bbox)
        for time in times.tolist():
            screen.restore_region(backdrop)
            for artist in _moving_parts(axes, canvas, outcome, field, time):
                axes.draw_artist(artist)
                artist.remove()
            frame = Image.fromarray(np.asarray(screen.buffer_rgba())).convert("RGB")
            frames.append(frame.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE))
            if progress:
                progress(len(frames), len(times))
    milliseconds = [1000 * _FRAME_SECONDS] * (len(frames) - 1) + [1000 * _LAST_FRAME_SECONDS]
    frames[0].save(path, save_all=True, append_images=frames[1:], duration=milliseconds, loop=0)


def _moving_parts(axes: Axes, canvas: Canvas, outcome: Outcome, field: ObstacleField, time: float) -> list[Any]:
    """Adds them to the axes, and returns them in the order of drawing."""
    way, settings = outcome.trajectory, canvas.scenario.settings
    state, status = way.state_at(time), ""
    parts: list[Any] = []
    if outcome.cycles:
        cycle = outcome.cycles[min(int(time * settings.frequency + 1e-6), len(outcome.cycles) - 1)]
        outlines = swept_outlines(settings.vehicle, cycle.plan, field, settings.clearance)
        swept = [shapely.Polygon(outline - canvas.origin) for outline, _ in outlines]
        color = colors.FORWARD if cycle.certified else colors.BAD
        parts.append(fill(axes, swept, facecolor=to_rgba(color, 0.1), edgecolor=to_rgba(color, 0.35), linewidth=0.5))
        if cycle.route is not None:
            parts += axes.plot(*(cycle.route[:, :YAW] - canvas.origin).T, color=colors.MUTED, linewidth=0.8, ls="--")
        status = f"{cycle.status}   "
    trail = np.vstack([way.states[way.times <= time, :YAW], state[:YAW]]) - canvas.origin
    parts += axes.plot(*trail.T, color=colors.FORWARD, linewidth=1.5)
    parts.append(fill(axes, canvas.movers_at(time), color=colors.MOVER))
    parts += canvas.draw_car(axes, np.array(state), colors.REVERSE if state.speed < 0.0 else colors.FORWARD)
    caption = f"{status}{time:5.1f} s  {state.speed:5.1f} m/s"
    parts.append(
        axes.annotate(caption, (1, 1), (0, 6), "axes fraction", "offset points", ha="right", family="monospace")
    )
    return parts
