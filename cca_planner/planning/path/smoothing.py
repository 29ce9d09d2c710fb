"""The smoothest curve within a tube around a stretch of a path."""

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import kernel
from cca_planner.vehicle.path import Points

_ROUNDS, _PINNED, _HEAVIEST = 8, 1e8, 3e5
_THIRD_DIFFERENCE, _FIRST_AT_END = np.array([-1.0, 3.0, -3.0, 1.0]), np.array([-1.5, 2.0, -0.5])


def smoothed(points: Points, scale: float, tube: float, ends: tuple[complex | None, complex | None]) -> Points:
    """Of at least four evenly spaced points. Wiggles shorter than about 2π·`scale` steps go, as far as the tube allows.

    The end points stay, and so do the steps that `ends` gives there. What is penalised is the change of curvature, so a
    steady bend keeps its radius.
    """
    count, local = len(points), points - points[0]
    bands, pulls, weights = np.zeros((4, count)), np.zeros(count, complex), np.ones(count)
    for row in range(4):
        for column in range(row + 1):
            bands[row - column, column : count - 3 + column] += (
                scale**6 * _THIRD_DIFFERENCE[row] * _THIRD_DIFFERENCE[column]
            )
    for first, terms, step in ((0, _FIRST_AT_END, ends[0]), (count - 3, -_FIRST_AT_END[::-1], ends[1])):
        for row in range(3 if step is not None else 0):
            bands[: 3 - row, first + row] += _PINNED * terms[row] * terms[row:]
            pulls[first + row] += _PINNED * terms[row] * (step or 0.0)
    for _ in range(_ROUNDS):
        weights[[0, -1]] = _PINNED
        system = bands.copy()
        system[0] += weights
        curve = weights * local + pulls
        _solve_banded(system, curve)
        aside = ((curve - local) * np.exp(-1j * np.angle(np.gradient(curve)))).imag
        excess = np.abs(blurred(aside, 2)) / tube
        if excess.max() <= 1.0:
            break
        weights = np.minimum(weights * np.exp(blurred(3.0 * np.log(np.clip(1.3 * excess, 1.0, 3.0)), 2)), _HEAVIEST)
    return curve + points[0]


@kernel("f8[:, ::1], c16[::1]")
def _solve_banded(bands: Floats, values: Points) -> None:
    """In place, by L·D·Lᵀ, given the lower bands. SciPy's solver would cost the node 14 MB."""
    for column in range(len(values)):
        reach = min(len(bands), len(values) - column)
        for below in range(1, reach):
            factor = bands[below, column] / bands[0, column]
            values[column + below] -= factor * values[column]
            for row in range(below, reach):
                bands[row - below, column + below] -= factor * bands[row, column]
    for column in range(len(values) - 1, -1, -1):
        for below in range(1, min(len(bands), len(values) - column)):
            values[column] -= bands[below, column] * values[column + below]
        values[column] /= bands[0, column]


def blurred(values: Floats, width: int) -> Floats:
    """The mean over a bell that reaches `width` rows to either side."""
    bell = np.hanning(2 * width + 3)
    return np.convolve(np.pad(values, width + 1, mode="edge"), bell / bell.sum(), "valid")
