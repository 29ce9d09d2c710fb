"""Collision avoidance as conditions on a plane's normal c and its offsets α and β: the paper's Theorems 1 to 3."""

import math
from dataclasses import dataclass, replace

import casadi
import numpy as np

from cca_planner.base.arrays import Expression, Floats
from cca_planner.geometry.algebra import as_scalar, dot, is_symbolic, plus, root
from cca_planner.geometry.distance import signed_distance
from cca_planner.geometry.shapes import Evaluate, Shape, shared_dimension
from cca_planner.geometry.sweeps import Sweep
from cca_planner.optimization.separation import separation_rows

# With ‖c‖ ≤ 1, c = 0 misses by no more than the clearance, so that must be far above any solver's tolerance.
LEAST_RELAXED_CLEARANCE = 1e-3


@dataclass(frozen=True, eq=False)
class Separation:
    """The condition sd(vehicle, obstacle) ≥ clearance + radius, certified by one plane.

    Its variables are c, then α if the vehicle has several members, then β if the obstacle has. `compact` substitutes
    one more of them away, with its row. `relaxed` asks for ‖c‖ ≤ 1 in place of ‖c‖ = 1.
    """

    vehicle: Shape
    obstacle: Shape
    clearance: Expression = 0.0
    radius: Expression = 0.0
    relaxed: bool = False
    compact: bool = False

    def __post_init__(self) -> None:
        shared_dimension((self.vehicle, self.obstacle))
        clearance = as_scalar(self.clearance, "the clearance", signed=True)
        if self.relaxed and (is_symbolic(clearance) or clearance < LEAST_RELAXED_CLEARANCE):
            raise ValueError(
                f"‖c‖ ≤ 1 needs a positive clearance, a number of at least {LEAST_RELAXED_CLEARANCE:g}: "
                "otherwise c = 0 would pass and prove nothing"
            )

    @property
    def _has_alpha(self) -> bool:
        return self.vehicle.members > 1 and not (self.compact and self._has_beta)

    @property
    def _has_beta(self) -> bool:
        return self.obstacle.members > 1

    @property
    def variable_count(self) -> int:
        return self.vehicle.dimension + self._has_alpha + self._has_beta

    def rows(self, variables: Expression) -> tuple[Expression, Floats, Floats]:
        """The constraints on a symbolic column of `variable_count`, with their lower and upper bounds."""
        size = self.vehicle.dimension
        normal = variables[:size]
        vehicle, obstacle = _about_origin(self.vehicle), _about_origin(self.obstacle)
        apart = plus(self.vehicle.origin, -self.obstacle.origin)
        # α − β ≥ γ + r + w − cᵀ(p − d)
        gap = self.clearance + self.radius - dot(normal, apart)

        if self._has_alpha and self._has_beta:
            alpha, beta = variables[size], variables[size + 1]
            rows = casadi.vertcat(separation_rows(normal, alpha, beta, vehicle, obstacle), alpha - beta - gap)
        elif self._has_alpha or self._has_beta:
            beta = variables[size] if self._has_beta else variables[size] - gap
            alpha = variables[size] if self._has_alpha else variables[size] + gap
            rows = separation_rows(normal, alpha, beta, vehicle, obstacle)
        else:
            # The sum of the two rows is Theorem 1's one.
            rows = casadi.sum1(separation_rows(normal, gap, 0.0, vehicle, obstacle))
        lower = np.append(np.zeros(rows.numel()), -math.inf if self.relaxed else 1.0)
        upper = np.append(np.full(rows.numel(), math.inf), 1.0)
        return casadi.vertcat(rows / row_scale(apart), casadi.sumsqr(normal)), lower, upper

    def evaluated(self, evaluate: Evaluate) -> "Separation":
        """The same condition with `evaluate` applied to its shapes' data."""
        return replace(self, vehicle=self.vehicle.evaluated(evaluate), obstacle=self.obstacle.evaluated(evaluate))

    def best_plane(self, origins: tuple[Floats, Floats]) -> Floats:
        """Values for the variables: the plane that certifies the signed distance. The shapes must be numbers."""
        normal = signed_distance(self.vehicle, self.obstacle, tolerance=1e-6).direction
        alpha = [self.vehicle.cost(normal) - normal @ origins[0]] if self._has_alpha else []
        beta = [self.obstacle.support(normal) - normal @ origins[1]] if self._has_beta else []
        return np.concatenate([normal, alpha, beta])


def row_scale(apart: Expression) -> Expression:
    """√(1 + ‖p − d‖²). A far obstacle's rows are steep in c, and left so they throw a solver's first steps about."""
    return root(1.0 + dot(apart, apart))


def _about_origin(shape: Shape) -> Shape:
    return shape.translated(-shape.origin)


def discrete(
    vehicle: Shape, obstacle: Shape, clearance: Expression = 0.0, *, relaxed: bool = False, compact: bool = False
) -> list[Separation]:
    """sd(vehicle, obstacle) ≥ clearance for two placed shapes, exactly. A negative clearance allows that much overlap.

    It says nothing about the time between two such instants. See `Separation` for the options.
    """
    return [Separation(vehicle, obstacle, clearance, relaxed=relaxed, compact=compact)]


def continuous(
    vehicle: Sweep,
    obstacle: Sweep | Shape,
    clearance: Expression = 0.0,
    *,
    relaxed: bool = False,
    compact: bool = False,
) -> list[Separation]:
    """sd ≥ clearance at every instant of an interval, with a plane for each part of the vehicle's sweep.

    An obstacle that stands still is a shape. One that moves is a sweep whose parts cover the same times as the
    vehicle's, or a sweep of one part. See `Separation` for the options.
    """
    if not isinstance(vehicle, Sweep):
        raise ValueError("the vehicle must be a Sweep, such as Sweep([begin, end], radius) or bicycle_sweep(...)")
    if isinstance(obstacle, Sweep) and obstacle.parts not in (1, vehicle.parts):
        raise ValueError(f"the vehicle's sweep has {vehicle.parts} parts, but the obstacle's has {obstacle.parts}")
    separations = []
    for part, radius in enumerate(vehicle.radii):
        if isinstance(obstacle, Sweep):
            swept, extra = obstacle.hull(part % obstacle.parts), obstacle.radii[part % obstacle.parts]
        else:
            swept, extra = obstacle, 0.0
        separations.append(Separation(vehicle.hull(part), swept, clearance, radius + extra, relaxed, compact))
    return separations
