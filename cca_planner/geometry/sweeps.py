"""Outer approximations of the space that a moving shape covers: the paper's Assumptions 1 and 2."""

import itertools
import math
import numbers
from collections.abc import Sequence
from typing import Any

import casadi
import numpy as np

from cca_planner.base.arrays import Expression
from cca_planner.geometry.algebra import as_scalar, as_vector, dot, is_symbolic, planar_rotation, plus, root
from cca_planner.geometry.distance import require_numbers
from cca_planner.geometry.shapes import SMOOTHING, Hull, Shape, shared_dimension

_GRID_STEPS = 40


class Sweep:
    """The claim that, through part j of an interval, a body stays in hull(poses[j], poses[j + 1]) ⊕ ball(radii[j]).

    `poses` is the placed shape at the interval's start, between its parts, and at its end. `radii` is one value for
    all parts, or a list of one each. The constraints are only as sound as this claim.
    """

    def __init__(self, poses: Sequence[Shape], radii: Any) -> None:
        self.poses = tuple(poses)
        self.parts = len(self.poses) - 1
        if self.parts < 1:
            raise ValueError("a sweep needs at least two poses")
        self.dimension = shared_dimension(self.poses)
        radii = radii if isinstance(radii, (list, tuple, np.ndarray)) else [radii] * self.parts
        self.radii = tuple(as_scalar(radius, "a sweep's radius") for radius in radii)
        if len(self.radii) != self.parts:
            raise ValueError(f"{len(self.poses)} poses need {self.parts} radii, not {len(self.radii)}")

    def hull(self, part: int) -> Shape:
        return Hull(self.poses[part : part + 2])


def require_parts(parts: int) -> None:
    if not isinstance(parts, numbers.Integral) or parts < 1:
        raise ValueError(f"parts must be a whole number from 1 up, not {parts!r}")


def chord_radius(
    duration: Expression,
    acceleration: Expression = 0.0,
    reach: Expression = 0.0,
    turn_rate: Expression = 0.0,
    turn_acceleration: Expression = 0.0,
) -> Expression:
    """T²/8·(a + ρ·(ω² + ω̇)): a proved radius for any rigid body, vehicle or obstacle, in two or three dimensions.

    Through the interval, `acceleration` bounds that of a point of the body, `reach` the body's distance from that
    point, and the last two the magnitudes of its angular velocity and angular acceleration.
    """
    return duration**2 / 8 * (acceleration + reach * (turn_rate**2 + turn_acceleration))


def reach(shape: Shape) -> float:
    """ρ: a bound, at most 0.1% too large, on the distance from zero of the shape's core.

    A ball looks the same however it is turned, so the rounding of a capsule or a rounded box does not count.
    """
    core, _ = require_numbers(shape).without_rounding()
    grid = np.linspace(-1.0, 1.0, _GRID_STEPS + 1)
    face = np.array(list(itertools.product(grid, repeat=core.dimension - 1)))
    directions = np.vstack([np.insert(face, axis, side, axis=1) for axis in range(core.dimension) for side in (-1, 1)])
    # Every direction is within asin(half a cell's diagonal) of one on this cube.
    cosine = math.sqrt(1.0 - (core.dimension - 1) / _GRID_STEPS**2)
    return float(np.linalg.norm(core.support_points(directions), axis=1).max()) / cosine


class RigidMotion:
    """An obstacle O(t) = S(t)·shape + d(t) that turns steadily about the zero of `shape`, with a proved w_k.

    d(t) = position + velocity·t + acceleration·t²/2. `turn_rate` is a number in the plane and an angular velocity
    vector in space. With `steered`, the velocity turns too, as a car's does in a bend; that is for the plane, without
    acceleration. The shape is made of numbers; the rest may be symbols.
    """

    def __init__(
        self,
        shape: Shape,
        position: Any,
        velocity: Any = None,
        turn_rate: Any = None,
        *,
        acceleration: Any = None,
        steered: bool = False,
    ) -> None:
        size = shared_dimension((shape,))
        if size not in (2, 3) or (steered and (size != 2 or acceleration is not None)):
            raise ValueError("a motion is in two or three dimensions; a steered one in two, without acceleration")

        def vector(value: Any, name: str, length: int) -> Expression:
            return np.zeros(length) if value is None else as_vector(value, name, length)

        self._shape, self._reach, self._steered = shape, reach(shape), steered
        self._position = as_vector(position, "the position", size)
        self._velocity = vector(velocity, "the velocity", size)
        self._acceleration = vector(acceleration, "the acceleration", size)
        self._turn = vector(turn_rate if size == 3 or turn_rate is None else [turn_rate], "the turn rate", 2 * size - 3)

    def at(self, time: Expression) -> Shape:
        turn = _times(self._turn, time)
        shift = plus(_times(self._velocity, time), _times(self._acceleration, time**2 / 2))
        if self._shape.dimension == 3:
            return self._shape.placed(plus(self._position, shift), _spatial_rotation(turn))
        if self._steered:
            # The chord of an arc: shorter by sinc(θ/2), and turned by θ/2.
            shift = casadi.mtimes(planar_rotation(turn[0] / 2), shift) * _sinc(turn[0] ** 2 / 4)
            shift = as_vector(shift, "the displacement")
        return self._shape.placed(plus(self._position, shift), turn[0])

    def radius(self, duration: Expression) -> Expression:
        """w for any interval of this length."""
        acceleration = _times(self._velocity, self._turn[0]) if self._steered else self._acceleration
        return chord_radius(duration, _length(acceleration), self._reach, _length(self._turn))

    def sweep(self, begin: Expression, end: Expression, parts: int = 1) -> Sweep:
        """The outer approximation from the time `begin` to `end`, in parts of equal duration."""
        require_parts(parts)
        step = (end - begin) / parts
        return Sweep([self.at(begin + part * step) for part in range(parts + 1)], self.radius(step))


def _times(vector: Expression, factor: Expression) -> Expression:
    return factor * casadi.DM(vector) if is_symbolic(factor) and not is_symbolic(vector) else vector * factor


def _length(vector: Expression) -> Expression:
    return root(dot(vector, vector) + (SMOOTHING if is_symbolic(vector) else 0.0))


def _sinc(square: Expression) -> Expression:
    """sin(θ)/θ from θ², with the right derivatives at zero."""
    angle = casadi.sqrt(casadi.fmax(square, 1e-6))
    return casadi.if_else(square < 1e-4, 1 - square / 6 + square**2 / 120, casadi.sin(angle) / angle)


def _spatial_rotation(turn: Expression) -> Expression:
    """Rodrigues' formula for the rotation vector `turn`."""
    square, cross = dot(turn, turn), casadi.skew(turn)
    return casadi.DM.eye(3) + _sinc(square) * cross + _sinc(square / 4) ** 2 / 2 * casadi.mtimes(cross, cross)
