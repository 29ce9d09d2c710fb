"""Convex outlines: around points, and points against them."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints, Mask
from cca_planner.base.compiled import inner, kernel

_ANGLES = np.arange(32) * (math.tau / 32)
#: Unit vectors all round.
AROUND = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
# Metres across, below which half as many corners do.
_SMALL = 0.7


def outline_of(points: Floats) -> Floats:
    """A convex, anticlockwise outline of the points that reach farthest in up to 32 directions."""
    return _corners(np.ascontiguousarray(points), AROUND)


def within(outline: Floats, padding: float, points: Floats) -> Mask:
    """Which points are within `padding` of a convex, anticlockwise outline, or of several as (parts, n, 2)."""
    corners = outline.shape[-2]
    vertices = np.ascontiguousarray(outline).reshape(-1, 2)
    ends = np.arange(0, len(vertices) + 1, corners)
    return _nearest_outline(vertices, ends, np.full(len(ends) - 1, float(padding)), np.ascontiguousarray(points)) >= 0


def nearest_outline(outlines: list[Floats], paddings: Floats, points: Floats) -> Ints:
    """For each point, the outline that it is nearest to or deepest in, of those within their padding; else -1."""
    ends = np.cumsum([0, *map(len, outlines)])
    return _nearest_outline(np.concatenate([np.empty((0, 2)), *outlines]), ends, paddings, np.ascontiguousarray(points))


@inner
def signed_distance(outline: Floats, x: float, y: float) -> float:
    least, is_inside = math.inf, len(outline) > 2
    for tail in range(len(outline)):
        head = (tail + 1) % len(outline)
        along_x, along_y = outline[head, 0] - outline[tail, 0], outline[head, 1] - outline[tail, 1]
        east, north = x - outline[tail, 0], y - outline[tail, 1]
        share = min(max((east * along_x + north * along_y) / max(along_x**2 + along_y**2, 1e-18), 0.0), 1.0)
        least = min(least, (east - share * along_x) ** 2 + (north - share * along_y) ** 2)
        is_inside = is_inside and (along_x * north - along_y * east > 0.0 or along_x == along_y == 0.0)
    return -math.sqrt(least) if is_inside else math.sqrt(least)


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
                distance = signed_distance(outline, x, y)
                if distance <= padding and distance < least[point]:
                    owners[point], least[point] = number, distance
    return owners
