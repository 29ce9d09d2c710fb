"""The signed distance between two shapes of numbers: sd = max over unit c of μ_vehicle(c) − σ_obstacle(c)."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from cca_planner.base.arrays import Expression, Floats
from cca_planner.geometry.algebra import is_symbolic
from cca_planner.geometry.shapes import Shape, shared_dimension

_MOST_ROUNDS = 200
_MOST_POINTS = 2000
_FACETS_A_ROUND = 24


class SignedDistance(NamedTuple):
    """The true signed distance lies in [distance, distance + error].

    `direction` is the unit vector, from the obstacle to the vehicle, that certifies `distance`. Where the shapes
    overlap, moving the vehicle along it by `penetration` parts them.
    """

    distance: float
    direction: Floats
    error: float

    @property
    def penetration(self) -> float:
        return max(0.0, -self.distance)


def signed_distance(vehicle: Shape, obstacle: Shape, tolerance: float = 1e-9) -> SignedDistance:
    """The gap between two shapes or, if they overlap, minus the shortest move that parts them. No smoothing applies.

    The search for the direction is global. It ends at `error` ≤ `tolerance`, or with a larger `error` when a great
    many directions are almost equally good, as for concentric spheres given as ellipsoids.
    """
    if shared_dimension((vehicle, obstacle)) not in (2, 3):
        raise ValueError(f"signed_distance takes shapes in two or three dimensions, not {vehicle.dimension}")
    # sd(A ⊕ ball(a), B ⊕ ball(b)) = sd(A, B) − a − b
    vehicle, vehicle_radius = require_numbers(vehicle).without_rounding()
    obstacle, obstacle_radius = require_numbers(obstacle).without_rounding()
    search = _Search(vehicle.translated(-vehicle.origin), obstacle.translated(-vehicle.origin), tolerance)
    simplex = search.approach()
    if not search.done and search.lower <= tolerance:
        search.expand(simplex)
    distance = search.lower - vehicle_radius - obstacle_radius
    return SignedDistance(distance, search.direction, max(0.0, search.upper - search.lower))


def require_numbers(shape: Shape) -> Shape:
    """The same shape; ValueError if it holds a symbol."""

    def checked(value: Expression) -> Expression:
        if is_symbolic(value):
            raise ValueError("this needs a shape made of numbers, but it holds CasADi symbols")
        return value

    return shape.evaluated(checked)


class _Search:
    """Narrows bounds on the signed distance from zero to the set M = vehicle ⊕ (−obstacle)."""

    def __init__(self, vehicle: Shape, obstacle: Shape, tolerance: float) -> None:
        self._vehicle, self._obstacle, self._tolerance = vehicle, obstacle, tolerance
        self._axes = np.eye(vehicle.dimension)
        self.lower, self.upper, self.direction = -math.inf, math.inf, self._axes[0]

    @property
    def done(self) -> bool:
        return self.upper - self.lower <= self._tolerance

    def _probe(self, directions: Floats) -> Floats:
        """The lowest point of M along each unit direction. Each is a lower bound, and the best is kept."""
        points = self._vehicle.support_points(-directions) - self._obstacle.support_points(directions)
        gaps = np.sum(points * directions, axis=1)
        best = int(np.argmax(gaps))
        if gaps[best] > self.lower:
            self.lower, self.direction = float(gaps[best]), directions[best].copy()
        return points

    def approach(self) -> Floats:
        """Gilbert, Johnson and Keerthi's descent to the point of M nearest zero. Returns its last simplex."""
        simplex = self._probe(self._axes[:1])
        for _ in range(_MOST_ROUNDS):
            nearest, simplex = _nearest_to_zero(simplex)
            length = float(np.linalg.norm(nearest))
            self.upper = min(self.upper, length)
            if length <= self._tolerance or len(simplex) > len(nearest):
                break
            point = self._probe(nearest[None] / length)
            if self.done or (simplex == point).all(axis=1).any():
                break
            simplex = np.vstack([point, simplex])
        return simplex

    def expand(self, simplex: Floats) -> None:
        """Grows a polytope inside M at its facets nearest zero, whose depth bounds the penetration from below."""
        points = np.vstack([simplex, self._probe(np.vstack([self._axes, -self._axes]))])
        for _ in self._axes:
            # M may be flat, and then its normal is the answer.
            thinnest = np.linalg.svd(points - points.mean(axis=0))[2][-1]
            points = np.vstack([points, self._probe(np.array([thinnest, -thinnest]))])
        for _ in range(_MOST_ROUNDS):
            if self.done or len(points) > _MOST_POINTS:
                return
            try:
                hull = ConvexHull(points, qhull_options="Q12")
            except QhullError:
                return
            outward, heights = hull.equations[:, :-1], hull.equations[:, -1]
            if heights.max() <= 0.0:
                self.upper = min(self.upper, float(heights.max()))
            facets = np.argsort(-heights)[:_FACETS_A_ROUND]
            facets = facets[heights[facets] > self.lower + self._tolerance]
            if not len(facets):
                return
            points = np.vstack([points[hull.vertices], self._probe(-outward[facets])])


def _nearest_to_zero(simplex: Floats) -> tuple[Floats, Floats]:
    """The point nearest zero on the faces that hold the simplex's first vertex, and the vertices of its face."""
    nearest, face = simplex[0], simplex[:1]
    for count in range(1, len(simplex)):
        for others in itertools.combinations(range(1, len(simplex)), count):
            edges = (simplex[list(others)] - simplex[0]).T
            weights = np.linalg.lstsq(edges, -simplex[0], rcond=None)[0]
            point = simplex[0] + edges @ weights
            # A second pass keeps the direction of a short vector accurate.
            point -= edges @ np.linalg.lstsq(edges, point, rcond=None)[0]
            if weights.min() >= 0.0 and weights.sum() <= 1.0 and point @ point < nearest @ nearest:
                nearest, face = point, simplex[[0, *others]]
    return nearest, face
