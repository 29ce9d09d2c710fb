"""Least squares that shrugs off outliers, and knows how sure it is although its residuals are correlated."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import approx_fprime, least_squares

from cca_planner.base.arrays import Floats

Values = dict[str, float]
Bounds = Mapping[str, tuple[float, float]]

_OUTLIER = 3.0  # standard deviations
_EVIDENCE = 16.0  # four standard deviations, squared
# Seconds: for which residuals are taken to be correlated, and of a stretch that the jackknife leaves out.
_MEMORY, _STRETCH = 0.5, 2.0


@dataclass(eq=False)
class Measurement:
    """One measured signal against a model of it."""

    times: Floats
    misfit: Callable[[Values], Floats]
    #: No noise is taken to be less, since no model is that good.
    floor: float
    noise: float

    def residuals(self, values: Values) -> Floats:
        return _OUTLIER * np.arcsinh(self.misfit(values) / (_OUTLIER * self.noise))

    def cost(self, values: Values) -> float:
        return float(np.square(self.residuals(values)).sum())

    def measure_noise(self, values: Values) -> None:
        # Four fifths of a normal distribution lie within 1.28 standard deviations.
        self.noise = max(float(np.quantile(np.abs(self.misfit(values)), 0.8)) / 1.28, self.floor)

    def telling_cost(self, values: Values) -> float:
        """The rise in cost that chance does not explain."""
        blocks = (self.times / _MEMORY).astype(int)
        sums = np.bincount(blocks, self.residuals(values))
        return _EVIDENCE * max(1.0, float(sums @ sums) / len(blocks))


def solve(channels: Sequence[Measurement], start: Values, bounds: Bounds) -> Values:
    """Varies those of `bounds` that are finite in `start`."""
    names = _finite(start, bounds)
    low, high = np.array([bounds[name] for name in names]).T
    first = np.clip([start[name] for name in names], low + 1e-3, high - 1e-3)
    residuals = _residuals(channels, start, names)
    scale = np.maximum(np.abs(first), 0.1)
    best = least_squares(residuals, first, bounds=(low, high), x_scale=scale, ftol=1e-4, xtol=1e-4, max_nfev=30).x
    return start | dict(zip(names, best.tolist(), strict=True))


def standard_errors(channels: Sequence[Measurement], values: Values, names: Iterable[str]) -> Values:
    """The larger of what white noise would cause, and of the scatter when each stretch of time is left out in turn."""
    names = _finite(values, names)
    function, point = _residuals(channels, values, names), np.array([values[name] for name in names])
    jacobian, residuals = approx_fprime(point, function, 1e-3), function(point)
    # The ridge gives a quantity without any effect a huge error, and not a singular matrix.
    information = jacobian.T @ jacobian + 1e-4 * np.eye(len(names))
    stretches = (np.concatenate([channel.times for channel in channels]) / _STRETCH).astype(int)
    scatter = np.zeros(len(names))
    for stretch in np.unique(stretches):
        rows = jacobian[stretches == stretch]
        scatter += np.linalg.solve(information - rows.T @ rows, rows.T @ residuals[stretches == stretch]) ** 2
    return dict(zip(names, np.sqrt(np.maximum(scatter, np.diag(np.linalg.inv(information)))).tolist(), strict=True))


def _finite(values: Values, names: Iterable[str]) -> list[str]:
    return [name for name in names if math.isfinite(values[name])]


def _residuals(channels: Sequence[Measurement], values: Values, names: list[str]) -> Callable[[Floats], Floats]:
    def residuals(point: Floats) -> Floats:
        varied = values | dict(zip(names, point.tolist(), strict=True))
        return np.concatenate([channel.residuals(varied) for channel in channels])

    return residuals
