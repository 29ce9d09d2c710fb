"""Judges a drive against a global path, and makes paths. It shares no code with the planner."""

from collections.abc import Sequence

import numpy as np
import shapely

from benchmarks.judge.movers import Array
from benchmarks.judge.oracle import X, Y


def arcs(pieces: Sequence[tuple[float, float]], start: Sequence[float] = (0, 0, 0), step: float = 0.1) -> Array:
    """Rows of x, y and yaw along arcs, each given by its length (negative in reverse) and curvature."""
    rows = [np.array([start], dtype=float)]
    for length, curvature in pieces:
        x, y, yaw = rows[-1][-1]
        driven = np.linspace(0, length, int(np.ceil(abs(length) / step)) + 1)[1:]
        half = curvature * driven / 2
        points = complex(x, y) + driven * np.sinc(half / np.pi) * np.exp(1j * (yaw + half))
        rows.append(np.column_stack([points.real, points.imag, yaw + 2 * half]))
    return np.concatenate(rows)


def _dense(points: Array, step: float) -> Array:
    return shapely.get_coordinates(shapely.segmentize(shapely.LineString(points), step)) @ np.array([1, 1j])


def worst_miss(path: Array, rows: Array, dense: bool = True, step: float = 0.01) -> float:
    """The least d for which the car comes within d of every point of the path, in their order.

    With `dense`, the points between the path's rows count too. It errs upwards, by at most half of `step`.
    """
    points = _dense(path[:, :2], 20 * step) if dense else path[:, :2] @ np.array([1, 1j])
    driven = _dense(rows[:, [X, Y]], step)
    worst = np.zeros(len(driven))
    for point in points:
        worst = np.minimum.accumulate(np.maximum(worst, np.abs(driven - point)))
    return float(worst[-1])


def farthest_from(path: Array, rows: Array) -> float:
    return float(shapely.distance(shapely.LineString(path[:, :2]), shapely.points(rows[:, [X, Y]])).max())
