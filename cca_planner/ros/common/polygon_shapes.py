"""Reads polygon messages, and the obstacles that TEB takes, into convex pieces."""

import math
from typing import Any

import numpy as np

from cca_planner.base import limits
from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.geometry.polygons import convex_pieces
from cca_planner.ros.common.transform import Transform

# Less rounding than this (coordinates under 2 km) is finer than any sensor, and is left alone.
_NEGLIGIBLE_ROUNDING = 1e-4
# Slower than this, TEB takes an obstacle to stand still.
_LEAST_SPEED = 1e-3


def points_of(points: Any, most: int = limits.MOST_POLYGON_VERTICES) -> Floats:
    """A message's points as (n, 3), or ValueError."""
    limits.check_count(len(points), most, "vertices")
    values = np.array([(point.x, point.y, point.z) for point in points], dtype=float).reshape(-1, 3)
    if not np.all(np.abs(values) <= limits.LARGEST_COORDINATE):
        raise ValueError(f"must have finite coordinates within ±{limits.LARGEST_COORDINATE:g} m")
    return values


def float32_padding(points: Floats) -> float:
    """How far rounding to float32 may have moved any of these points."""
    largest = np.abs(points[:, :2]).max(axis=0, initial=0.0).astype(np.float32)
    padding = 0.5 * math.hypot(*np.spacing(largest).tolist())
    return padding if padding >= _NEGLIGIBLE_ROUNDING else 0.0


def polygon_pieces(points: Floats, transform: Transform, radius: float = 0.0) -> tuple[Piece, ...]:
    """Pieces that cover the polygon which was meant, before a message rounded it to float32."""
    return convex_pieces(transform.on_ground(points), radius + float32_padding(points))


def teb_obstacle(message: Any, name: str, stamp: float, transform: Transform) -> Obstacle:
    """A costmap_converter_msgs/ObstacleMsg. As in TEB, its orientation is unused and its velocity is the frame's."""
    linear, angular = message.velocities.twist.linear, message.velocities.twist.angular
    if not all(abs(value) <= limits.LARGEST_SPEED for value in (linear.x, linear.y, angular.z)):
        raise ValueError(f"must have a finite velocity within ±{limits.LARGEST_SPEED:g}")
    if not math.isfinite(message.radius):
        raise ValueError("must have a finite radius")
    points = points_of(message.polygon.points)
    radius = max(message.radius, 0.0) if len(points) == 1 else 0.0
    pieces = polygon_pieces(points, transform, radius)
    if math.hypot(linear.x, linear.y) < _LEAST_SPEED:
        return Obstacle(name, pieces, stamp=stamp)
    velocity_x, velocity_y = (transform.rotation[:2, :2] @ (linear.x, linear.y)).tolist()
    return Obstacle(name, pieces, (velocity_x, velocity_y), transform.handedness * angular.z, stamp=stamp)
