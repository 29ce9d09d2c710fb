"""Compact convex sets, known by their support functions σ(c) = max cᵀx and cost functions μ(c) = min cᵀx.

Data and directions may be numbers or CasADi symbols (SX or MX). Every shape is the convex hull of `members` sets with
smooth support functions: that is what lets an NLP take it, one row a member. Bad data raises ValueError.
"""

import itertools
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

import casadi
import numpy as np

from cca_planner.base.arrays import Expression, Floats
from cca_planner.geometry.algebra import (
    as_matrix,
    as_scalar,
    as_vector,
    dot,
    is_symbolic,
    planar_rotation,
    plus,
    product,
    root,
    stack,
)

# ε in √(cᵀQc + ε), in m². It enlarges a shape by at most √ε = 10 µm, and a semi-axis a by ε/2a.
SMOOTHING = 1e-10

Evaluate = Callable[[Expression], Any]


class Shape(ABC):
    """A compact convex set in `dimension` dimensions. Shapes are immutable."""

    dimension: int
    members: int = 1
    # A point that moves with the shape. Constraints are written relative to it, which keeps them well scaled.
    origin: Expression

    @abstractmethod
    def member_supports(self, direction: Expression) -> Expression:
        """σ of each member, as a vector. `direction` is an array (dimension,) or a symbolic column."""

    @abstractmethod
    def support_points(self, directions: Floats) -> Floats:
        """For each row of `directions`, a point of the set that lies farthest along it. Numbers only; no smoothing."""

    @abstractmethod
    def evaluated(self, evaluate: Evaluate) -> "Shape":
        """The same shape with `evaluate` applied to all of its data, which is how symbols become numbers."""

    def without_rounding(self) -> tuple["Shape", float]:
        """A core and a radius such that this shape is core ⊕ ball(radius). Numbers only."""
        return self, 0.0

    def support(self, direction: Any) -> Expression:
        """σ(c), smoothed from above. On symbols it has kinks where the shape has several members."""
        supports = self.member_supports(as_vector(direction, "the direction", self.dimension))
        return casadi.mmax(supports) if is_symbolic(supports) else float(supports.max())

    def cost(self, direction: Any) -> Expression:
        """μ(c) = −σ(−c)."""
        return -self.support(-as_vector(direction, "the direction", self.dimension))

    def translated(self, offset: Any) -> "Shape":
        return Translation(self, offset)

    def mapped(self, matrix: Any) -> "Shape":
        """The image under a linear map, which may change the dimension."""
        return LinearImage(self, matrix)

    def scaled(self, factor: Expression) -> "Shape":
        """Scaled by `factor` ≥ 0 about the coordinates' zero."""
        factor = as_scalar(factor, "the scale factor")
        return self.mapped(factor * (casadi.DM.eye if is_symbolic(factor) else np.eye)(self.dimension))

    def placed(self, position: Any, rotation: Any = None) -> "Shape":
        """R·shape + p. `rotation` is the matrix R or, in the plane, a yaw angle."""
        if rotation is None:
            return self.translated(position)
        if not isinstance(rotation, (list, tuple)) and np.prod(getattr(rotation, "shape", ())) == 1:
            if self.dimension != 2:
                raise ValueError("an angle turns only a planar shape: give a rotation matrix")
            rotation = planar_rotation(as_scalar(rotation, "the yaw", signed=True))
        return self.mapped(rotation).translated(position)

    def rounded(self, radius: Expression) -> "Shape":
        """shape ⊕ ball(radius)."""
        return MinkowskiSum(self, Ball(radius, np.zeros(self.dimension)))


class Polytope(Shape):
    """The convex hull of the rows of `vertices`, in any order. Each row is a member."""

    def __init__(self, vertices: Any) -> None:
        self.vertices = as_matrix(vertices, "the vertices")
        self.members, self.dimension = self.vertices.shape
        self.origin = product(self.vertices.T, np.full(self.members, 1.0 / self.members))

    def member_supports(self, direction: Expression) -> Expression:
        return product(self.vertices, direction)

    def support_points(self, directions: Floats) -> Floats:
        return self.vertices[np.argmax(directions @ (self.vertices - self.origin).T, axis=1)]

    def evaluated(self, evaluate: Evaluate) -> Shape:
        return Polytope(evaluate(self.vertices))


class Point(Polytope):
    def __init__(self, position: Any) -> None:
        position = as_vector(position, "the position")
        super().__init__(position.T if is_symbolic(position) else position[None])


class Ellipsoid(Shape):
    """{x : xᵀQ⁻¹x ≤ 1}, centred on zero, with σ(c) = √(cᵀQc + smoothing). Q may be singular, even zero."""

    def __init__(self, matrix: Any, smoothing: float = SMOOTHING) -> None:
        self.matrix = as_matrix(matrix, "the ellipsoid's matrix")
        self.smoothing = as_scalar(smoothing, "the smoothing")
        self.dimension = self.matrix.shape[0]
        self.origin = np.zeros(self.dimension)
        if self.matrix.shape[1] != self.dimension:
            raise ValueError(f"the ellipsoid's matrix must be square, not of shape {self.matrix.shape}")
        if not is_symbolic(self.matrix):
            rounding = 1e-9 * np.abs(self.matrix).max()
            if np.abs(self.matrix - self.matrix.T).max() > rounding or np.linalg.eigvalsh(self.matrix)[0] < -rounding:
                raise ValueError("the ellipsoid's matrix must be symmetric and positive semidefinite")

    @classmethod
    def from_semi_axes(cls, semi_axes: Any, smoothing: float = SMOOTHING) -> "Ellipsoid":
        squares = as_vector(semi_axes, "the semi-axes") ** 2
        return cls(casadi.diag(squares) if is_symbolic(squares) else np.diag(squares), smoothing)

    def member_supports(self, direction: Expression) -> Expression:
        return stack(root(dot(direction, product(self.matrix, direction)) + self.smoothing))

    def support_points(self, directions: Floats) -> Floats:
        # Through a factor Q = AAᵀ, so that the points stay inside a flat ellipsoid.
        squares, axes = np.linalg.eigh(self.matrix)
        factor = axes * np.sqrt(np.maximum(squares, 0.0))
        return _unit_rows(directions @ factor) @ factor.T

    def evaluated(self, evaluate: Evaluate) -> Shape:
        return Ellipsoid(evaluate(self.matrix), self.smoothing)


class Ball(Shape):
    """A disc or, with a centre of three coordinates, a ball. It is smoothed as an ellipsoid is."""

    def __init__(self, radius: Expression, center: Any = (0.0, 0.0)) -> None:
        self.radius = as_scalar(radius, "the radius")
        self.origin = as_vector(center, "the centre")
        self.dimension = self.origin.shape[0]

    def member_supports(self, direction: Expression) -> Expression:
        return stack(dot(direction, self.origin) + self.radius * root(dot(direction, direction) + SMOOTHING))

    def support_points(self, directions: Floats) -> Floats:
        return self.origin + self.radius * _unit_rows(directions)

    def evaluated(self, evaluate: Evaluate) -> Shape:
        return Ball(evaluate(self.radius), evaluate(self.origin))

    def without_rounding(self) -> tuple[Shape, float]:
        return Point(self.origin), self.radius


class Translation(Shape):
    """σ(c) = σ_shape(c) + cᵀ·offset."""

    def __init__(self, shape: Shape, offset: Any) -> None:
        self.shape, self.offset = shape, as_vector(offset, "the position", shape.dimension)
        self.dimension, self.members = shape.dimension, shape.members
        self.origin = plus(shape.origin, self.offset)

    def member_supports(self, direction: Expression) -> Expression:
        return plus(self.shape.member_supports(direction), dot(direction, self.offset))

    def support_points(self, directions: Floats) -> Floats:
        return self.shape.support_points(directions) + self.offset

    def evaluated(self, evaluate: Evaluate) -> Shape:
        return Translation(self.shape.evaluated(evaluate), evaluate(self.offset))

    def without_rounding(self) -> tuple[Shape, float]:
        core, radius = self.shape.without_rounding()
        return core.translated(self.offset), radius

    def translated(self, offset: Any) -> Shape:
        return Translation(self.shape, plus(self.offset, as_vector(offset, "the position", self.dimension)))


class LinearImage(Shape):
    """σ(c) = σ_shape(matrixᵀ·c)."""

    def __init__(self, shape: Shape, matrix: Any) -> None:
        self.shape, self.matrix = shape, as_matrix(matrix, "the matrix")
        self.dimension, self.members = self.matrix.shape[0], shape.members
        if self.matrix.shape[1] != shape.dimension:
            raise ValueError(f"a matrix of shape {self.matrix.shape} cannot map {shape.dimension} dimensions")
        self.origin = np.zeros(self.dimension) if is_symbolic(self.matrix) else product(self.matrix, shape.origin)

    def member_supports(self, direction: Expression) -> Expression:
        return self.shape.member_supports(product(self.matrix.T, direction))

    def support_points(self, directions: Floats) -> Floats:
        return self.shape.support_points(directions @ self.matrix) @ self.matrix.T

    def evaluated(self, evaluate: Evaluate) -> Shape:
        return LinearImage(self.shape.evaluated(evaluate), evaluate(self.matrix))

    def without_rounding(self) -> tuple[Shape, float]:
        gram = self.matrix @ self.matrix.T
        square = np.trace(gram) / self.dimension
        if np.abs(gram - square * np.eye(self.dimension)).max() > 1e-14 * square:
            return self, 0.0
        core, radius = self.shape.without_rounding()
        return core.mapped(self.matrix), radius * square**0.5


class MinkowskiSum(Shape):
    """σ(c) = σ_first(c) + σ_second(c). Its members are the sums of every pair of their members."""

    def __init__(self, first: Shape, second: Shape) -> None:
        self.first, self.second = first, second
        self.dimension, self.members = shared_dimension((first, second)), first.members * second.members
        self.origin = plus(first.origin, second.origin)

    def member_supports(self, direction: Expression) -> Expression:
        first, second = self.first.member_supports(direction), self.second.member_supports(direction)
        return stack(*(plus(first, second[member]) for member in range(self.second.members)))

    def support_points(self, directions: Floats) -> Floats:
        return self.first.support_points(directions) + self.second.support_points(directions)

    def evaluated(self, evaluate: Evaluate) -> Shape:
        return MinkowskiSum(self.first.evaluated(evaluate), self.second.evaluated(evaluate))

    def without_rounding(self) -> tuple[Shape, float]:
        (first, first_radius), (second, second_radius) = self.first.without_rounding(), self.second.without_rounding()
        return MinkowskiSum(first, second), first_radius + second_radius


class Hull(Shape):
    """The convex hull of shapes of any kinds: σ(c) is the largest of theirs. It has all of their members."""

    def __init__(self, shapes: Iterable[Shape]) -> None:
        self.shapes = tuple(shapes)
        self.dimension, self.members = shared_dimension(self.shapes), sum(shape.members for shape in self.shapes)
        self.origin = self.shapes[0].origin

    def member_supports(self, direction: Expression) -> Expression:
        return stack(*(shape.member_supports(direction) for shape in self.shapes))

    def support_points(self, directions: Floats) -> Floats:
        points = np.array([shape.support_points(directions) for shape in self.shapes])
        farthest = np.argmax(np.sum((points - self.origin) * directions, axis=2), axis=0)
        return points[farthest, np.arange(len(directions))]

    def evaluated(self, evaluate: Evaluate) -> Shape:
        return Hull(shape.evaluated(evaluate) for shape in self.shapes)

    def without_rounding(self) -> tuple[Shape, float]:
        parts = [shape.without_rounding() for shape in self.shapes]
        least = min(radius for _, radius in parts)
        return Hull(core.rounded(radius - least) if radius > least else core for core, radius in parts), least

    def translated(self, offset: Any) -> Shape:
        return Hull(shape.translated(offset) for shape in self.shapes)


def box(size: Any) -> Polytope:
    """The box with these side lengths, two or three, centred on zero. `box(size).rounded(radius)` rounds it."""
    half = as_vector(size, "the box's size") / 2
    corners = np.array(list(itertools.product((1.0, -1.0), repeat=half.shape[0])))
    return Polytope(product(corners, casadi.diag(half) if is_symbolic(half) else np.diag(half)))


def capsule(begin: Any, end: Any, radius: Expression) -> Shape:
    """All that lies within `radius` of a segment."""
    return Polytope([begin, end]).rounded(radius)


def shared_dimension(shapes: tuple[Shape, ...]) -> int:
    """The dimension of one or more shapes; ValueError if they differ or are not shapes."""
    for shape in shapes:
        if not isinstance(shape, Shape):
            raise ValueError(f"expected a shape, such as Polytope(vertices), not a {type(shape).__name__}")
    dimensions = sorted({shape.dimension for shape in shapes})
    if len(dimensions) != 1:
        raise ValueError(f"expected one or more shapes of one dimension, not of dimensions {dimensions}")
    return dimensions[0]


def _unit_rows(rows: Floats) -> Floats:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths > 1e-150, lengths, 1.0)
