"""Rigid transforms in space, and what they do to shapes on the ground."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.limits import LARGEST_COORDINATE
from cca_planner.geometry.obstacle import Obstacle, Piece

Pose = tuple[float, float, float]


@dataclass(frozen=True, eq=False)
class Transform:
    """p ↦ rotation · p + translation. A sensor may be tilted or upside down, so all three dimensions count."""

    rotation: Floats = field(default_factory=lambda: np.eye(3))
    translation: Floats = field(default_factory=lambda: np.zeros(3))

    @classmethod
    def of(cls, position: Any, orientation: Any) -> "Transform":
        """From a message's point and quaternion. Raises ValueError if they are no pose."""
        x, y, z, w = unit_quaternion(orientation)
        rotation = [
            [1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)],
            [2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)],
            [2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)],
        ]
        return cls(np.array(rotation), np.array(checked_position(position)))

    @classmethod
    def planar(cls, pose: Pose) -> "Transform":
        x, y, yaw = pose
        cos, sin = math.cos(yaw), math.sin(yaw)
        return cls(np.array([[cos, -sin, 0.0], [sin, cos, 0.0], [0.0, 0.0, 1.0]]), np.array([x, y, 0.0]))

    def __matmul__(self, inner: "Transform") -> "Transform":
        return Transform(self.rotation @ inner.rotation, self.rotation @ inner.translation + self.translation)

    @property
    def inverse(self) -> "Transform":
        return Transform(self.rotation.T, -self.rotation.T @ self.translation)

    @property
    def pose(self) -> Pose:
        """Where the origin lands on the ground, and the heading of the x axis."""
        x, y, _ = self.translation.tolist()
        return x, y, math.atan2(self.rotation[1, 0], self.rotation[0, 0])

    @property
    def handedness(self) -> float:
        """1, or -1 if the ground is seen from below, which turns anticlockwise into clockwise."""
        return math.copysign(1.0, self.rotation[2, 2])

    def on_ground(self, points: Floats) -> Floats:
        """(n, 2) or (n, 3) points, transformed and seen from above."""
        return points @ self.rotation[:2, : points.shape[1]].T + self.translation[:2]

    def shift_from(self, other: "Transform", place: Pose, reach: float) -> float:
        """A bound on how far what `other` puts within `reach` of `place` moves when this takes over."""
        source = other.rotation.T @ (np.array([place[0], place[1], 0.0]) - other.translation)
        shift = np.linalg.norm(self.on_ground(source[None])[0] - place[:2])
        return float(shift + reach * np.linalg.norm(self.rotation - other.rotation))

    def carry(self, obstacle: Obstacle) -> Obstacle:
        """An obstacle on one frame's ground, on the other's."""
        if not obstacle.pieces:
            return obstacle
        linear, order = self.rotation[:2, :2], int(self.handedness)
        vertices = self.on_ground(np.concatenate([piece.vertices for piece in obstacle.pieces]))
        pieces, first = [], 0
        for piece in obstacle.pieces:
            last = first + len(piece.vertices)
            ellipse = None if piece.ellipse is None else linear @ piece.ellipse @ linear.T
            pieces.append(Piece(vertices[first:last][::order], piece.radius, ellipse))
            first = last
        velocity_x, velocity_y = (linear @ obstacle.velocity).tolist()
        pivot = obstacle.pivot and tuple(self.on_ground(np.array([obstacle.pivot]))[0].tolist())
        return replace(
            obstacle,
            pieces=tuple(pieces),
            velocity=(velocity_x, velocity_y),
            yaw_rate=order * obstacle.yaw_rate,
            pivot=pivot,
        )


IDENTITY = Transform()


def checked_position(position: Any) -> tuple[float, float, float]:
    values = position.x, position.y, position.z
    if not all(abs(value) <= LARGEST_COORDINATE for value in values):
        raise ValueError(f"its position must be finite and within ±{LARGEST_COORDINATE:g} m")
    return values


def unit_quaternion(orientation: Any) -> tuple[float, float, float, float]:
    x, y, z, w = orientation.x, orientation.y, orientation.z, orientation.w
    norm = math.hypot(x, y, z, w)
    if not 1e-6 < norm < math.inf:
        raise ValueError("its quaternion is all zero" if norm <= 1e-6 else "its quaternion is not finite")
    return x / norm, y / norm, z / norm, w / norm
