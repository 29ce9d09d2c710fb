"""Obstacles as the planner understands them: convex pieces that move together."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner


def rotation(angle: float) -> Floats:
    cos, sin = math.cos(angle), math.sin(angle)
    return np.array([[cos, -sin], [sin, cos]])


@inner
def displacement(velocity_x: float, velocity_y: float, yaw_rate: float, duration: float) -> tuple[float, float]:
    """How far a point goes at constant speed while its velocity turns at `yaw_rate`."""
    half = 0.5 * yaw_rate * duration
    chord = duration if abs(half) < 1e-9 else duration * math.sin(half) / half
    cos, sin = math.cos(half), math.sin(half)
    return chord * (cos * velocity_x - sin * velocity_y), chord * (sin * velocity_x + cos * velocity_y)


@dataclass(frozen=True, eq=False)
class Piece:
    """The convex set  hull(vertices) ⊕ ball(radius) ⊕ {x : xᵀ ellipse⁻¹ x ≤ 1}.

    `vertices` is (n, 2) with n ≥ 1, anticlockwise; one vertex is a point and two are a segment.
    """

    vertices: Floats
    radius: float = 0.0
    ellipse: Floats | None = None

    @classmethod
    def circle(cls, center: Sequence[float] | Floats, radius: float) -> "Piece":
        return cls(np.array([center], dtype=float), float(radius))

    @classmethod
    def oval(cls, center: Sequence[float] | Floats, semi_axes: Sequence[float] | Floats, yaw: float = 0.0) -> "Piece":
        axes = rotation(yaw) * np.asarray(semi_axes, dtype=float)
        return cls(np.array([center], dtype=float), 0.0, axes @ axes.T)

    def moved(self, angle: float, pivot: Floats, shift: Floats) -> "Piece":
        """This piece turned by `angle` about `pivot`, then shifted."""
        turn = rotation(angle)
        ellipse = None if self.ellipse is None else turn @ self.ellipse @ turn.T
        return Piece((self.vertices - pivot) @ turn.T + (pivot + shift), self.radius, ellipse)

    def outline(self, directions: int = 48) -> Floats:
        """An anticlockwise polygon for drawing. Round parts are sampled, so it lies slightly inside them."""
        if self.radius == 0.0 and self.ellipse is None:
            return self.vertices
        angles = (np.arange(directions) + 0.5) * (2.0 * math.pi / directions)
        normals = np.column_stack([np.cos(angles), np.sin(angles)])
        nearest = np.argmax(normals @ (self.vertices - self.vertices[0]).T, axis=1)
        points: Floats = self.vertices[nearest] + self.radius * normals
        if self.ellipse is not None:
            stretched = normals @ self.ellipse
            points += stretched / np.sqrt(np.maximum(np.sum(stretched * normals, axis=1), 1e-24))[:, None]
        return points


# The kinds of doubt. Only the first two are obstacles; the others are places where one may be.
#: It moves, or has lately.
MOVING = 1
#: It stands, but is not known to be fixed.
MIGHT_MOVE = 2
#: The edge of a sensor's shadow, out of which something may come at the doubt's speed.
SHADOW = 3
#: Ground that the map does not know.
UNCHARTED = 4
#: Returns that have just shown a sign of motion; and a surface that is not known to be fixed. Both are obstacles too.
TENTATIVE, AT_REST = 5, 6


class Uncertainty(NamedTuple):
    """How far something may be from its prediction: it was `seen` then, and its velocity is known to within `speed`."""

    kind: int
    seen: float = 0.0
    speed: float = 0.0


@dataclass(frozen=True, eq=False)
class Obstacle:
    """Pieces as they lie at time `stamp`, predicted at constant speed and turn rate.

    `velocity` is that of `pivot` (by default the mean vertex). It turns at `yaw_rate`, and the pieces turn with it.
    What is `remembered` was seen once and may have gone since. It is avoided like the rest. Without a `doubt`,
    what stands stays there, and what moves is where it is predicted to be until the present.
    """

    name: str
    pieces: tuple[Piece, ...]
    velocity: tuple[float, float] = (0.0, 0.0)
    yaw_rate: float = 0.0
    pivot: tuple[float, float] | None = None
    stamp: float = 0.0
    remembered: bool = False
    doubt: Uncertainty | None = None

    @property
    def moves(self) -> bool:
        return bool(self.velocity[0] or self.velocity[1] or self.yaw_rate)

    @cached_property
    def center(self) -> Floats:
        if self.pivot is not None:
            return np.array(self.pivot, dtype=float)
        center: Floats = np.concatenate([piece.vertices for piece in self.pieces]).mean(axis=0)
        return center

    def halted(self) -> "Obstacle":
        """The same obstacle, standing where it is at its stamp."""
        return replace(self, velocity=(0.0, 0.0), yaw_rate=0.0) if self.moves else self

    def at(self, time: float) -> "Obstacle":
        """The same obstacle, as predicted for `time`."""
        if not self.moves or not self.pieces:
            return self
        elapsed = time - self.stamp
        angle = self.yaw_rate * elapsed
        shift = np.array(displacement(self.velocity[0], self.velocity[1], self.yaw_rate, elapsed))
        velocity, pivot = rotation(angle) @ self.velocity, self.center + shift
        return replace(
            self,
            pieces=tuple(piece.moved(angle, self.center, shift) for piece in self.pieces),
            velocity=(float(velocity[0]), float(velocity[1])),
            pivot=(float(pivot[0]), float(pivot[1])),
            stamp=time,
        )
