"""Draws what the planner knew: the ground that it never saw, its tracks, and the stops that limited its speed."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from cca_planner.geometry.field import PIVOT_X, PIVOT_Y, REACH
from cca_planner.reports.canvas import Canvas, fill
from cca_planner.simulation.glimpses import Glimpse
from cca_planner.vehicle.model import X, Y

_UNSEEN, _TRACK, _STOP = "#d9dde3", "#db2777", "#d97706"
_PIXELS = 700


def draw_knowledge(axes: Axes, canvas: Canvas, glimpses: Sequence[Glimpse]) -> list[Any]:
    """Returns the keys for a legend."""
    keys: list[Any] = []
    if windows := [glimpse.seen for glimpse in glimpses if glimpse.seen is not None]:
        step = float((canvas.high - canvas.low).max()) / _PIXELS
        across, up = (np.arange(canvas.low[axis], canvas.high[axis], step) + 0.5 * step for axis in (X, Y))
        places = np.stack(np.meshgrid(across, up), axis=-1).reshape(-1, 2) + canvas.origin
        unseen = np.ones(len(places), dtype=bool)
        for seen in windows[:: len(windows) // 100 + 1]:
            unseen[unseen] = ~seen.has(places[unseen])
        extent = canvas.low[X], canvas.low[X] + step * len(across), canvas.low[Y], canvas.low[Y] + step * len(up)
        shades = ListedColormap([(1, 1, 1, 0), _UNSEEN])
        axes.imshow(unseen.reshape(len(up), -1), shades, vmin=0, vmax=1, origin="lower", extent=extent, zorder=0.9)
        keys.append(Patch(facecolor=_UNSEEN, label="never seen"))
        pieces = np.concatenate([glimpse.tracks.pieces for glimpse in glimpses])
        if len(tracked := pieces[pieces[:, REACH] > 0.0][:, [PIVOT_X, PIVOT_Y]] - canvas.origin):
            axes.plot(*tracked.T, ".", color=_TRACK, markersize=2.5, zorder=4.5)
            keys.append(Line2D([], [], color=_TRACK, marker=".", linestyle="", label="tracked"))
    if stops := [glimpse.ruling.stop.states[-1] for glimpse in glimpses if glimpse.ruling and glimpse.ruling.limit]:
        fill(
            axes,
            canvas.bodies(np.array(stops)),
            facecolor="none",
            edgecolor=_STOP,
            linewidth=0.6,
            alpha=0.7,
            zorder=4.4,
        )
        keys.append(Patch(facecolor="none", edgecolor=_STOP, label="a stop that held it back"))
    return keys
