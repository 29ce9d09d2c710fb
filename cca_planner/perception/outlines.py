"""Convex outlines: around points, and points against them."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import inner, kernel

_ANGLES = np.arange(32) * (math.tau / 32)
#: Unit vectors all round.
AROUND = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# Metres across, below which half as many corners do.
_SMALL = 0.7


class OwnBody(NamedTuple):
    """The car, where a sensor's returns are its own."""

    #: Convex, or (parts, n, 2).
    outline: Floats
    padding: float

    def covers(self, points: Floats) -> Mask:
        return within(self.outline, self.padding, points)

    def rim(self) -> Floats:
        """Points all round it, just outside."""
        corners = self.outline.reshape(-1, 2)
        points = np.linspace(self.outline, np.roll(self.outline, -1, axis=-2), 16, endpoint=False).reshape(-1, 2)
        outward = points - corners.mean(axis=0) if len(corners) > 1 else AROUND[::2]
        return points + self.padding * outward / np.maximum(np.hypot(*outward.T), 1e-9)[:, None]

    def meets(self, outline: Floats, shift: Floats, velocity: Floats, seconds: float) -> bool:
        """Whether a shifted outline comes onto it within so many seconds."""
        return any(_meets(part, self.padding, outline, shift, velocity, seconds) for part in _parts(self.outline))


def outline_of(points: Floats, eye: Floats | None, depth: float = 0.0) -> Floats:
    """A convex, anticlockwise outline. The side that an `eye` cannot see is taken to mirror the one that it can.

    It is also as deep as it is wide, up to `depth`.
    """
    points = np.ascontiguousarray(points)
    return _corners(points if eye is None else _mirrored(points, eye[0], eye[1], depth), AROUND)


def within(outline: Floats | None, padding: float, points: Floats) -> Mask:
    """Which points are within `padding` of a convex, anticlockwise outline, or of several as (parts, n, 2)."""
    if outline is None:
        return np.zeros(len(points), dtype=bool)
    parts = _parts(outline)
    return nearest_outline(parts, np.full(len(parts), padding), points) >= 0


def _parts(outline: Floats) -> list[Floats]:
    return list(outline.reshape(-1, *outline.shape[-2:]))


def nearest_outline(outlines: list[Floats], paddings: Floats, points: Floats) -> Ints:
    """For each point, the outline that it is nearest to or deepest in, of those within their padding; else -1."""
    ends = np.cumsum([0, *map(len, outlines)])
    return _nearest_outline(np.concatenate([np.empty((0, 2)), *outlines]), ends, paddings, np.ascontiguousarray(points))


@inner
def _signed_distance(outline: Floats, x: float, y: float) -> float:
    least, is_inside = math.inf, len(outline) > 2
    for tail in range(len(outline)):
        head = (tail + 1) % len(outline)
        along_x, along_y = outline[head, 0] - outline[tail, 0], outline[head, 1] - outline[tail, 1]
        east, north = x - outline[tail, 0], y - outline[tail, 1]
        share = min(max((east * along_x + north * along_y) / max(along_x**2 + along_y**2, 1e-18), 0.0), 1.0)
        least = min(least, (east - share * along_x) ** 2 + (north - share * along_y) ** 2)
        is_inside = is_inside and (along_x * north - along_y * east > 0.0 or along_x == along_y == 0.0)
    return -math.sqrt(least) if is_inside else math.sqrt(least)


@kernel("f8[:, ::1], f8, f8[:, ::1], f8[::1], f8[::1], f8")
def _meets(body: Floats, padding: float, outline: Floats, shift: Floats, velocity: Floats, seconds: float) -> bool:
    for step in range(math.floor(2.0 * seconds) + 1):
        east, north = shift[0] + 0.5 * step * velocity[0], shift[1] + 0.5 * step * velocity[1]
        for corner in range(len(outline)):
            if _signed_distance(body, outline[corner, 0] + east, outline[corner, 1] + north) <= padding:
                return True
        for corner in range(len(body)):
            if _signed_distance(outline, body[corner, 0] - east, body[corner, 1] - north) <= padding:
                return True
    return False


@kernel("f8[:, ::1], f8, f8, f8")
def _mirrored(points: Floats, x: float, y: float, depth: float) -> Floats:
    """The points, and their images through the middle between the rightmost and the leftmost."""
    cos, sin = 0.0, 0.0
    for point in range(len(points)):
        cos, sin = cos + points[point, 0] - x, sin + points[point, 1] - y
    length = max(math.hypot(cos, sin), 1e-9)
    cos, sin = cos / length, sin / length
    right, left, least, most, nearest = 0, 0, math.inf, -math.inf, math.inf
    for point in range(len(points)):
        east, north = points[point, 0] - x, points[point, 1] - y
        bearing = math.atan2(cos * north - sin * east, cos * east + sin * north)
        nearest = min(nearest, cos * east + sin * north)
        if bearing < least:
            right, least = point, bearing
        if bearing > most:
            left, most = point, bearing
    sum_x, sum_y = points[right, 0] + points[left, 0], points[right, 1] + points[left, 1]
    width = math.hypot(points[right, 0] - points[left, 0], points[right, 1] - points[left, 1])
    lack = max(min(width, depth) - 2.0 * ((0.5 * sum_x - x) * cos + (0.5 * sum_y - y) * sin - nearest), 0.0)
    both = np.empty((2 * len(points), 2))
    for point in range(len(points)):
        both[point, 0], both[point, 1] = points[point, 0], points[point, 1]
        both[len(points) + point, 0] = sum_x + lack * cos - points[point, 0]
        both[len(points) + point, 1] = sum_y + lack * sin - points[point, 1]
    return both


@inner
def farthest(points: Floats, cos: float, sin: float) -> tuple[int, float]:
    """The point that reaches farthest in a direction, and by how much more than the first."""
    best, most = 0, 0.0
    for point in range(len(points)):
        reach = (points[point, 0] - points[0, 0]) * cos + (points[point, 1] - points[0, 1]) * sin
        if reach > most:
            best, most = point, reach
    return best, most


@kernel("f8[:, ::1], f8[:, ::1]")
def _corners(points: Floats, directions: Floats) -> Floats:
    tips, across = np.empty(len(directions), np.int64), 0.0
    for side in range(len(directions)):
        tips[side], reach = farthest(points, directions[side, 0], directions[side, 1])
        across = max(across, reach)
    corners, count, stride = np.empty((len(directions), 2)), 0, 2 if across < _SMALL else 1
    for side in range(0, len(directions), stride):
        tip, before = tips[side], tips[side - stride]
        corners[count, 0], corners[count, 1] = points[tip, 0], points[tip, 1]
        count += abs(points[tip, 0] - points[before, 0]) + abs(points[tip, 1] - points[before, 1]) > 1e-6
    return corners[: max(count, 1)]


@kernel("f8[:, ::1], i8[::1], f8[::1], f8[:, ::1]")
def _nearest_outline(vertices: Floats, ends: Ints, paddings: Floats, points: Floats) -> Ints:
    owners, least = np.full(len(points), -1, np.int64), np.full(len(points), math.inf)
    for number in range(len(paddings)):
        outline, padding = vertices[ends[number] : ends[number + 1]], paddings[number]
        left, right, bottom, top = math.inf, -math.inf, math.inf, -math.inf
        for corner in range(len(outline)):
            left, right = min(left, outline[corner, 0] - padding), max(right, outline[corner, 0] + padding)
            bottom, top = min(bottom, outline[corner, 1] - padding), max(top, outline[corner, 1] + padding)
        for point in range(len(points)):
            x, y = points[point, 0], points[point, 1]
            if left <= x <= right and bottom <= y <= top:
                distance = _signed_distance(outline, x, y)
                if distance <= padding and distance < least[point]:
                    owners[point], least[point] = number, distance
    return owners
