"""Lower bounds on the distance between a footprint and a packed piece, for kernels.

Each bound is cost minus support along a unit vector, so it is valid however well that vector was chosen.
"""

import math

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.geometry.field import COUNT, FIRST, QXX, QXY, QYY, RADIUS

Ellipse = tuple[float, float, float]

_ACCURACY = 1e-8
_MOST_ITERATIONS = 64
_PENETRATION_DIRECTIONS = 24


@inner
def place_body(body: Floats, x: float, y: float, yaw: float, out: Floats, row: int) -> None:
    """Writes the footprint's vertices at a pose into `out` from `row` on."""
    cos, sin = math.cos(yaw), math.sin(yaw)
    for vertex in range(len(body)):
        out[row + vertex, 0] = x + cos * body[vertex, 0] - sin * body[vertex, 1]
        out[row + vertex, 1] = y + sin * body[vertex, 0] + cos * body[vertex, 1]


@inner
def farthest(points: Floats, first: int, count: int, x: float, y: float) -> int:
    """The row, among `count` from `first`, that lies farthest along (x, y)."""
    best, best_height = first, -math.inf
    for row in range(first, first + count):
        height = points[row, 0] * x + points[row, 1] * y
        if height > best_height:
            best, best_height = row, height
    return best


@inner
def _lowest_difference(
    car: Floats, corners: int, points: Floats, first: int, count: int, ellipse: Ellipse, x: float, y: float
) -> tuple[float, float]:
    """The point of  robot ⊖ obstacle  that is lowest along (x, y)."""
    corner, point = farthest(car, 0, corners, -x, -y), farthest(points, first, count, x, y)
    low_x, low_y = car[corner, 0] - points[point, 0], car[corner, 1] - points[point, 1]
    stretched_x, stretched_y = ellipse[0] * x + ellipse[1] * y, ellipse[1] * x + ellipse[2] * y
    squared = stretched_x * x + stretched_y * y
    if squared > 0.0:
        root = math.sqrt(squared)
        return low_x - stretched_x / root, low_y - stretched_y / root
    return low_x, low_y


@inner
def gap_along(
    car: Floats, corners: int, points: Floats, first: int, count: int, ellipse: Ellipse, x: float, y: float
) -> float:
    """μ_car(c) − σ_obstacle(c) for the unit vector c = (x, y)."""
    low_x, low_y = _lowest_difference(car, corners, points, first, count, ellipse, x, y)
    return low_x * x + low_y * y


@inner
def _nearest_on_segment(a_x: float, a_y: float, b_x: float, b_y: float) -> tuple[float, float]:
    """The point of the segment ab that is nearest the origin."""
    along_x, along_y = b_x - a_x, b_y - a_y
    squared, share = along_x * along_x + along_y * along_y, -(a_x * along_x + a_y * along_y)
    if share <= 0.0:
        return a_x, a_y
    if share >= squared:
        return b_x, b_y
    # Taken along the segment's normal, the direction stays exact when the segment is long and the gap small.
    height = (a_x * along_y - a_y * along_x) / squared
    return height * along_y, -height * along_x


@inner
def hull_gap(
    car: Floats, corners: int, points: Floats, first: int, count: int, ellipse: Ellipse
) -> tuple[float, float, float]:
    """The distance from hull(points[first : first + count]) ⊕ ellipse to hull(car[:corners]), by GJK.

    Returns it, from below, with the unit normal that points at the robot. The distance is -inf where they overlap.
    """
    near_x, near_y = car[0, 0] - points[first, 0], car[0, 1] - points[first, 1]
    a_x, a_y, b_x, b_y = near_x, near_y, near_x, near_y
    best, normal_x, normal_y = -math.inf, 1.0, 0.0
    for _ in range(_MOST_ITERATIONS):
        upper = math.sqrt(near_x * near_x + near_y * near_y)
        if upper < 1e-12:
            break
        x, y = near_x / upper, near_y / upper
        low_x, low_y = _lowest_difference(car, corners, points, first, count, ellipse, x, y)
        lower = low_x * x + low_y * y
        if lower > best:
            best, normal_x, normal_y = lower, x, y
        if upper - best <= _ACCURACY:
            break
        ab, b_low, low_a = a_x * b_y - a_y * b_x, b_x * low_y - b_y * low_x, low_x * a_y - low_y * a_x
        if min(ab, b_low, low_a) > 0.0 or max(ab, b_low, low_a) < 0.0:
            break
        from_a = _nearest_on_segment(a_x, a_y, low_x, low_y)
        from_b = _nearest_on_segment(b_x, b_y, low_x, low_y)
        if from_a[0] * from_a[0] + from_a[1] * from_a[1] <= from_b[0] * from_b[0] + from_b[1] * from_b[1]:
            (near_x, near_y), b_x, b_y = from_a, low_x, low_y
        else:
            (near_x, near_y), a_x, a_y = from_b, low_x, low_y
    return (best if best >= 0.0 else -math.inf), normal_x, normal_y


@inner
def signed_hull_gap(
    car: Floats, corners: int, points: Floats, first: int, count: int, ellipse: Ellipse
) -> tuple[float, float, float]:
    """As `hull_gap`, but an overlap gives a finite bound, along the best way out that a search over angles finds."""
    gap, normal_x, normal_y = hull_gap(car, corners, points, first, count, ellipse)
    if gap >= 0.0:
        return gap, normal_x, normal_y
    step, best = 2.0 * math.pi / _PENETRATION_DIRECTIONS, 0.0
    for trial in range(_PENETRATION_DIRECTIONS + 16):
        if trial < _PENETRATION_DIRECTIONS:
            angle = trial * step
        else:
            step *= -1.0 if trial % 2 else 0.5
            angle = best + step
        found = gap_along(car, corners, points, first, count, ellipse, math.cos(angle), math.sin(angle))
        if found > gap:
            gap, best = found, angle
    return gap, math.cos(best), math.sin(best)


@inner
def piece_gap(car: Floats, corners: int, vertices: Floats, pieces: Floats, piece: int) -> tuple[float, float, float]:
    """`hull_gap` to a piece where it lies at its stamp, less the piece's radius but not the robot's."""
    ellipse = (pieces[piece, QXX], pieces[piece, QXY], pieces[piece, QYY])
    gap, x, y = hull_gap(car, corners, vertices, int(pieces[piece, FIRST]), int(pieces[piece, COUNT]), ellipse)
    return gap - pieces[piece, RADIUS], x, y
