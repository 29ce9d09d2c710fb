"""The dual formulation of Zhang, Liniger and Borrelli, in the plane. It is here to be compared with, and only that.

For the body {z : G·z ≤ g} placed by R and t, and the obstacle {y : A·y ≤ b}, sd ≥ γ if and only if there are λ and μ in
the dual cones with  (A·t − b)ᵀλ − gᵀμ ≥ γ,  Gᵀμ + RᵀAᵀλ = 0  and  ‖Aᵀλ‖ = 1.  It checks single instants.
"""

import math
from dataclasses import dataclass

import casadi
import numpy as np
from scipy.optimize import nnls
from scipy.spatial import ConvexHull

from cca_planner.base.arrays import Expression, Floats
from cca_planner.geometry.algebra import planar_rotation
from cca_planner.geometry.distance import signed_distance
from cca_planner.geometry.shapes import SMOOTHING, Ellipsoid, Polytope, Shape


@dataclass(frozen=True, eq=False)
class ConicSet:
    """{y : offsets − matrix·y ∈ K}, where K is the second-order cone if `is_round`, else the positive orthant.

    `matrix` and `offsets` may be symbols. `shape` is the same set in numbers, which initial values need.
    """

    matrix: Expression
    offsets: Expression
    is_round: bool = False
    shape: Shape | None = None

    @classmethod
    def of_polygon(cls, vertices: Floats) -> "ConicSet":
        equations = ConvexHull(vertices).equations
        return cls(equations[:, :2], -equations[:, 2], False, Polytope(vertices))

    @classmethod
    def of_ellipse(cls, center: Floats, matrix: Floats) -> "ConicSet":
        """{y : (y − center)ᵀ·matrix⁻¹·(y − center) ≤ 1}."""
        whitening = np.linalg.inv(np.linalg.cholesky(matrix))
        shape = Ellipsoid(matrix).translated(center)
        return cls(np.vstack([np.zeros(2), whitening]), np.append(1.0, whitening @ center), True, shape)

    @property
    def size(self) -> int:
        return self.matrix.shape[0]

    def multipliers(self, direction: Floats) -> Floats:
        """The λ in the cone with matrixᵀλ = direction for which offsetsᵀλ is the support."""
        if self.is_round:
            tail = np.linalg.solve(self.matrix[1:].T, direction)
            return np.append(np.linalg.norm(tail), tail)
        across = np.arctan2(self.matrix @ (-direction[1], direction[0]), self.matrix @ direction) % (2 * math.pi)
        beside, values = [across.argmin(), across.argmax()], np.zeros(self.size)
        values[beside] = nnls(self.matrix[beside].T, direction)[0]
        return values


@dataclass(frozen=True, eq=False)
class DualBlock:
    """Append `variables`, bounded below by `lower_variables`, to x, and lower ≤ constraints ≤ upper to g."""

    variables: Expression
    lower_variables: Floats
    constraints: Expression
    lower: Floats
    upper: Floats


def dual_constraint(
    vehicle: ConicSet,
    position: Expression,
    yaw: Expression,
    obstacle: ConicSet,
    clearance: Expression,
    *,
    relaxed: bool = False,
    scale: Expression = 1.0,
) -> DualBlock:
    """sd ≥ clearance at one symbolic pose. `relaxed` asks for ‖Aᵀλ‖ ≤ 1, which needs a positive clearance.

    The inequalities that are lengths are divided by `scale`.
    """
    variables = type(position).sym("dual", obstacle.size + vehicle.size)
    lam, mu = variables[: obstacle.size], variables[obstacle.size :]
    normal = casadi.mtimes(obstacle.matrix.T, lam)
    gap = casadi.dot(normal, position) - casadi.dot(obstacle.offsets, lam) - casadi.dot(vehicle.offsets, mu)
    balance = casadi.mtimes(vehicle.matrix.T, mu) + casadi.mtimes(planar_rotation(yaw).T, normal)
    pairs = ((obstacle, lam), (vehicle, mu))
    cones = [part[0] - casadi.sqrt(casadi.sumsqr(part[1:]) + SMOOTHING) for body, part in pairs if body.is_round]
    return DualBlock(
        variables,
        np.concatenate([np.full(body.size, -math.inf if body.is_round else 0.0) for body, _ in pairs]),
        casadi.vertcat((gap - clearance) / scale, balance, casadi.sumsqr(normal), *(cone / scale for cone in cones)),
        np.array([0.0, 0.0, 0.0, -math.inf if relaxed else 1.0, *[0.0] * len(cones)]),
        np.array([math.inf, 0.0, 0.0, 1.0, *[math.inf] * len(cones)]),
    )


def dual_initial(vehicle: ConicSet, position: Floats, yaw: float, obstacle: ConicSet) -> Floats:
    """The best λ and μ at a pose: the same start that the support-function formulation gets."""
    normal = signed_distance(vehicle.shape.placed(position, yaw), obstacle.shape, tolerance=1e-6).direction
    return np.append(obstacle.multipliers(normal), vehicle.multipliers(-planar_rotation(yaw).T @ normal))
