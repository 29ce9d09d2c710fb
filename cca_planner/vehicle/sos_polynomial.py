"""A sum-of-squares polynomial, and its fit from above to samples by semidefinite programming."""

import itertools
import math
import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from cca_planner.base.arrays import Expression, Floats

# The SDP's cost grows with the sixth power of this. Degree 8 needs 15 terms in two arguments and 70 in four.
MOST_TERMS = 70


class FitError(RuntimeError):
    """The SDP solver is missing, or it failed."""


@dataclass(frozen=True, eq=False)
class SosPolynomial:
    """p(x) = ‖factor·z(x)‖², which is never negative.

    z holds the products of Chebyshev polynomials, up to half of `degree` in all, of x scaled from [low, high] to
    [−1, 1]. Outside that box p grows quickly and means nothing.
    """

    low: Floats
    high: Floats
    degree: int
    factor: Floats

    def __call__(self, *arguments: Expression) -> Expression:
        """The value, for numbers, for arrays (n,) or for scalar symbols."""
        terms = _basis(arguments, self.low, self.high, self.degree)
        if _is_symbolic(arguments):
            from cca_planner.geometry.algebra import product, stack

            roots = product(self.factor, stack(*terms))
            return product(roots.T, roots)
        return np.sum((self.factor @ np.array(np.broadcast_arrays(*terms))) ** 2, axis=0)


def _is_symbolic(value: Any) -> bool:
    """A process that has not imported CasADi has no symbols, and is not to import it for the asking."""
    if "casadi" not in sys.modules:
        return False
    from cca_planner.geometry.algebra import is_symbolic

    return is_symbolic(value)


def term_count(arguments: int, degree: int) -> int:
    """The length of z; ValueError for a degree that cannot be fitted."""
    if (
        degree < 2
        or degree % 2
        or degree > 2 * MOST_TERMS
        or math.comb(arguments + degree // 2, arguments) > MOST_TERMS
    ):
        raise ValueError(f"the degree must be even, at least 2, and give at most {MOST_TERMS} terms; it is {degree}")
    return math.comb(arguments + degree // 2, arguments)


def _basis(arguments: Any, low: Floats, high: Floats, degree: int) -> list[Expression]:
    if len(arguments) != len(low):
        raise ValueError(f"the polynomial takes {len(low)} arguments, not {len(arguments)}")
    half, tables = degree // 2, []
    for argument, least, most in zip(arguments, low.tolist(), high.tolist(), strict=True):
        value = argument if _is_symbolic(argument) else np.squeeze(np.array(argument, dtype=float))
        scaled = (2 * value - (least + most)) / (most - least)
        table = [1.0, scaled]
        while len(table) <= half:
            table.append(2 * scaled * table[-1] - table[-2])
        tables.append(table)
    orders = (order for order in itertools.product(range(half + 1), repeat=len(tables)) if sum(order) <= half)
    return [math.prod(table[power] for table, power in zip(tables, order, strict=True)) for order in orders]


def fit_from_above(points: Any, values: Any, degree: int = 8) -> SosPolynomial:
    """The sum of squares of least mean at `points` (n, d) that is at least `values` (n,) at every one of them.

    Between the samples it promises nothing. It needs the solver Clarabel, and raises FitError without it.
    """
    points, values = np.asarray(points, dtype=float), np.asarray(values, dtype=float)
    if points.ndim != 2 or values.shape != points.shape[:1] or not np.isfinite(np.c_[points, values]).all():
        raise ValueError("the samples must be finite points (n, d) and values (n,)")
    size = term_count(points.shape[1], degree)
    coefficients = math.comb(points.shape[1] + degree, degree)
    if len(points) < coefficients or np.ptp(points, axis=0).min() == 0.0:
        raise ValueError(f"degree {degree} needs at least {coefficients} samples, in which every argument varies")
    low, high = points.min(axis=0), points.max(axis=0)
    terms = np.array(np.broadcast_arrays(*_basis(points.T, low, high, degree))).T

    # p(xᵢ) = zᵢᵀ·G·zᵢ is linear in the triangle of the Gram matrix G, which Clarabel takes with √2 off the diagonal.
    rows, columns = np.tril_indices(size)
    weights = np.where(rows == columns, 1.0, math.sqrt(2.0))
    scale = max(float(values.max()), 1e-12)
    gram = np.zeros((size, size))
    gram[rows, columns] = scale * _solve(terms[:, rows] * terms[:, columns] * weights, values / scale, size) / weights
    squares, directions = np.linalg.eigh(gram, UPLO="L")
    kept = squares >= min(1e-9 * scale, squares.max())
    return SosPolynomial(low, high, degree, (directions[:, kept] * np.sqrt(np.maximum(squares[kept], 0.0))).T)


def _solve(design: Floats, values: Floats, size: int) -> Floats:
    """Minimises mean(design·g) subject to design·g ≥ values, with g a positive semidefinite triangle."""
    from scipy import sparse

    try:
        import clarabel
    except ImportError:
        raise FitError("fitting needs an SDP solver: pip install clarabel, or the extra cca_planner[fit]") from None
    count = design.shape[1]
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    solution = clarabel.DefaultSolver(
        sparse.csc_matrix((count, count)),
        design.mean(axis=0),
        sparse.csc_matrix(-np.vstack([design, np.eye(count)])),
        np.concatenate([-values, np.zeros(count)]),
        [clarabel.NonnegativeConeT(len(values)), clarabel.PSDTriangleConeT(size)],
        settings,
    ).solve()
    if str(solution.status) not in ("Solved", "AlmostSolved"):
        raise FitError(f"the SDP solver ended with {solution.status}: try more samples or a lower degree")
    return np.array(solution.x)
