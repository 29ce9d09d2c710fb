"""Casts a fan of beams at obstacles, while the sensor and the obstacles move."""

import math

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import (
    COUNT,
    RADIUS,
    REACH,
    VELOCITY_X,
    VELOCITY_Y,
    YAW_RATE,
    ellipse_at,
    place_piece,
)
from cca_planner.geometry.gap import hull_gap
from cca_planner.safety.hulls import room_for_sweeps, rough_gap, sweep_piece


@inner
def _to_ellipse(x: float, y: float, xx: float, xy: float, yy: float, cos: float, sin: float) -> float:
    """The distance from the origin along (cos, sin) to the ellipse centred on (x, y)."""
    square = yy * cos * cos - 2.0 * xy * cos * sin + xx * sin * sin
    reach, aside = square - (x * sin - y * cos) ** 2, xx * yy - xy * xy
    if reach < 0.0 or square <= 0.0:
        return math.inf
    middle = (yy * x * cos - xy * (x * sin + y * cos) + xx * y * sin) / square
    return max(middle - math.sqrt(max(aside, 0.0) * reach) / square, 0.0) if middle > 0.0 else math.inf


@inner
def _to_edge(corners: Floats, tail: int, head: int, radius: float, cos: float, sin: float) -> float:
    """The same for an edge, moved outward by `radius`."""
    along_x, along_y = corners[head, 0] - corners[tail, 0], corners[head, 1] - corners[tail, 1]
    facing = cos * along_y - sin * along_x
    if facing >= 0.0:
        return math.inf
    outward = radius / math.hypot(along_x, along_y)
    x, y = corners[tail, 0] + outward * along_y, corners[tail, 1] - outward * along_x
    distance, share = (x * along_y - y * along_x) / facing, (x * sin - y * cos) / facing
    return distance if distance >= 0.0 and -1e-12 <= share <= 1.0 + 1e-12 else math.inf


@inner
def _bearings(corners: Floats, count: int, swelling: float) -> tuple[float, float]:
    """The first bearing and the width of a sector that holds the corners' hull ⊕ ball(swelling); 2π if it is near."""
    ahead, low, high = math.atan2(corners[0, 1], corners[0, 0]), 0.0, 0.0
    for corner in range(count):
        distance = math.hypot(corners[corner, 0], corners[corner, 1])
        if distance <= swelling:
            return 0.0, math.tau
        bearing = (math.atan2(corners[corner, 1], corners[corner, 0]) - ahead + math.pi) % math.tau - math.pi
        half = math.asin(swelling / distance) + 1e-9
        low, high = min(low, bearing - half), max(high, bearing + half)
    return (ahead + low, high - low) if high - low < math.pi else (0.0, math.tau)


@kernel("f8[:, ::1], f8[:, ::1]")
def is_inside(vertices: Floats, pieces: Floats) -> bool:
    """Whether the origin is inside a piece."""
    eye, swept = np.zeros((1, 2)), room_for_sweeps(pieces)
    for piece in range(len(pieces)):
        if rough_gap(pieces, piece, (0.0, 0.0, 0.0, 0.0), 0.0, 0.0) <= 0.0:
            count, ellipse, radius = sweep_piece(vertices, pieces, piece, 0.0, 0.0, swept)
            if hull_gap(eye, 1, swept, 0, count, ellipse)[0] < radius:
                return True
    return False


@inner
def _rounding(pieces: Floats, piece: int, time: float) -> tuple[float, float, float]:
    """The entries xx, xy and yy of the ellipse that rounds each of the piece's corners."""
    xx, xy, yy = ellipse_at(pieces, piece, time)
    square = pieces[piece, RADIUS] * pieces[piece, RADIUS]
    return xx + square, xy, yy + square


@inner
def _travel(pieces: Floats, shifts: Floats, piece: int, duration: float) -> float:
    """No point of the piece gets farther from where it is at time 0."""
    speed = math.hypot(pieces[piece, VELOCITY_X], pieces[piece, VELOCITY_Y])
    shifted = 0.0
    for knot in range(shifts.shape[1]):
        shifted = max(shifted, math.hypot(shifts[piece, knot, 0], shifts[piece, knot, 1]))
    return shifted + (speed + abs(pieces[piece, YAW_RATE]) * pieces[piece, REACH]) * duration


@kernel("f8[:, ::1], f8[:, ::1], f8[:, :, ::1], f8[:, ::1], f8, f8")
def cast(
    vertices: Floats, pieces: Floats, shifts: Floats, eyes: Floats, first_angle: float, increment: float
) -> tuple[Floats, Ints]:
    """Each beam's range and the row of the piece that it hits, or +inf and -1.

    Beam k is fired at time eyes[k, 0], from the point eyes[k, 1:3], towards first_angle + k·increment + eyes[k, 3].
    `increment` is positive. `shifts` (pieces, n ≥ 2, 2) are added to the pieces at n evenly spaced beams, from the
    first to the last, and in proportion between those.
    """
    beams, steps = len(eyes), shifts.shape[1] - 1
    ranges, hit = np.full(beams, math.inf), np.full(beams, -1, np.int64)
    placed, corners = np.empty((len(vertices), 2)), np.empty((len(vertices), 2))
    cosines, sines = np.empty(beams), np.empty(beams)
    duration, moved, turned = 0.0, 0.0, 0.0
    for beam in range(beams):
        angle = first_angle + beam * increment + eyes[beam, 3]
        cosines[beam], sines[beam] = math.cos(angle), math.sin(angle)
        duration, turned = max(duration, abs(eyes[beam, 0])), max(turned, abs(eyes[beam, 3]))
        moved = max(moved, math.hypot(eyes[beam, 1], eyes[beam, 2]))
    for piece in range(len(pieces)):
        place_piece(vertices, pieces, piece, 0.0, placed, 0)
        count, radius = int(pieces[piece, COUNT]), pieces[piece, RADIUS]
        xx, xy, yy = _rounding(pieces, piece, 0.0)
        semi_major = math.sqrt(0.5 * (xx + yy) + math.hypot(0.5 * (xx - yy), xy))
        start, width = _bearings(placed, count, semi_major + moved + _travel(pieces, shifts, piece, duration) + 1e-9)
        # The sector may lie across the first beam, so it is tried a turn earlier too.
        start, width = (start - turned - first_angle) % math.tau - math.tau, min(width + 2.0 * turned, math.tau)
        while start <= beams * increment:
            first, last = math.ceil(start / increment), math.floor((start + width) / increment)
            for beam in range(max(first, 0), min(last + 1, beams)):
                if pieces[piece, REACH] > 0.0 and duration > 0.0:
                    place_piece(vertices, pieces, piece, eyes[beam, 0], placed, 0)
                    xx, xy, yy = _rounding(pieces, piece, eyes[beam, 0])
                along = steps * beam / max(beams - 1, 1)
                knot = min(int(along), steps - 1)
                for axis in range(2):
                    before, after = shifts[piece, knot, axis], shifts[piece, knot + 1, axis]
                    shift = before + (along - knot) * (after - before) - eyes[beam, 1 + axis]
                    for corner in range(count):
                        corners[corner, axis] = placed[corner, axis] + shift
                cos, sin = cosines[beam], sines[beam]
                for corner in range(count):
                    rounded = _to_ellipse(corners[corner, 0], corners[corner, 1], xx, xy, yy, cos, sin)
                    nearest = min(rounded, _to_edge(corners, corner, (corner + 1) % count, radius, cos, sin))
                    if nearest < ranges[beam]:
                        ranges[beam], hit[beam] = nearest, piece
            start += math.tau
    return ranges, hit
