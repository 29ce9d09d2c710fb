"""Vectors and matrices that hold numbers or CasADi symbols. Numbers stay in NumPy, which is much quicker for them."""

from typing import Any

import casadi
import numpy as np

from cca_planner.base.arrays import Expression


def is_symbolic(value: Any) -> bool:
    """Whether `value` is SX or MX, or a nested sequence that holds one."""
    if isinstance(value, (list, tuple)) or (isinstance(value, np.ndarray) and value.dtype == object):
        return any(is_symbolic(item) for item in value)
    return isinstance(value, (casadi.SX, casadi.MX))


def _numbers(value: Any, name: str) -> Expression:
    try:
        array = np.array(value.full() if isinstance(value, casadi.DM) else value, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{name} must be made of numbers or CasADi symbols, in rows of equal length") from None
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def as_scalar(value: Any, name: str, *, signed: bool = False) -> Expression:
    """A float or a 1 × 1 symbol. A negative number is refused unless `signed`."""
    scalar = value if isinstance(value, (casadi.SX, casadi.MX)) else _numbers(value, name)
    if np.prod(scalar.shape) != 1:
        raise ValueError(f"{name} must be a single value, not of shape {scalar.shape}")
    if is_symbolic(scalar):
        return scalar
    if scalar.item() < 0.0 and not signed:
        raise ValueError(f"{name} must not be negative, but is {scalar.item():g}")
    return scalar.item()


def as_vector(value: Any, name: str, size: int | None = None) -> Expression:
    """An array (n,) or a symbolic column."""
    if isinstance(value, (casadi.SX, casadi.MX)):
        vector = value
    else:
        vector = casadi.vertcat(*value) if is_symbolic(value) else _numbers(value, name)
    length = int(np.prod(vector.shape))
    if length == 0 or length not in vector.shape or size not in (None, length):
        raise ValueError(f"{name} must be a vector of {size or 'some'} values, not of shape {vector.shape}")
    return casadi.vec(vector) if is_symbolic(vector) else vector.ravel()


def as_matrix(value: Any, name: str) -> Expression:
    """An array (m, n) or a symbolic matrix, from either or from a sequence of rows."""
    if isinstance(value, (casadi.SX, casadi.MX)):
        matrix = value
    elif is_symbolic(value):
        size = as_vector(value[0], f"a row of {name}").shape[0]
        matrix = casadi.horzcat(*(as_vector(row, f"a row of {name}", size) for row in value)).T
    else:
        matrix = _numbers(value, name)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"{name} must be a matrix with at least one row, not of shape {matrix.shape}")
    return matrix


def product(matrix: Expression, other: Expression) -> Expression:
    return casadi.mtimes(matrix, other) if is_symbolic((matrix, other)) else matrix @ other


def dot(first: Expression, second: Expression) -> Expression:
    return casadi.dot(first, second) if is_symbolic((first, second)) else float(first @ second)


def root(value: Expression) -> Expression:
    return casadi.sqrt(value) if is_symbolic(value) else max(value, 0.0) ** 0.5


def stack(*parts: Expression) -> Expression:
    """Scalars and vectors, joined into one vector."""
    return casadi.vertcat(*parts) if is_symbolic(parts) else np.hstack(parts)


def plus(first: Expression, second: Expression) -> Expression:
    # With an array on the left, NumPy would decide how the symbol is handled.
    return second + first if is_symbolic(second) else first + second


def planar_rotation(yaw: Expression) -> Expression:
    """The 2 × 2 matrix that turns anticlockwise by `yaw`."""
    cos, sin = casadi.cos(yaw), casadi.sin(yaw)
    return as_matrix([[cos, -sin], [sin, cos]], "the rotation")
