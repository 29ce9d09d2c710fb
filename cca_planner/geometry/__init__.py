"""Convex shapes as support functions, signed distance, and obstacles as convex pieces."""

from typing import TYPE_CHECKING

from cca_planner.base.exports import lazy_exports

if TYPE_CHECKING:
    from cca_planner.geometry.distance import SignedDistance, signed_distance
    from cca_planner.geometry.shapes import Ball, Ellipsoid, Hull, MinkowskiSum, Point, Polytope, Shape, box, capsule
    from cca_planner.geometry.sweeps import RigidMotion, Sweep, chord_radius, reach

__all__ = [
    "Ball",
    "Ellipsoid",
    "Hull",
    "MinkowskiSum",
    "Point",
    "Polytope",
    "RigidMotion",
    "Shape",
    "SignedDistance",
    "Sweep",
    "box",
    "capsule",
    "chord_radius",
    "reach",
    "signed_distance",
]
__getattr__ = lazy_exports(__name__, ("shapes", "distance", "sweeps"), __all__)
