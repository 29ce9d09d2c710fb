"""Curves between two poses: the words of Reeds and Shepp and of Dubins, and biarcs.

Each function appends candidates to `out`, (MOST_WORDS, WORD_ARCS, 2) lengths and curvatures, and returns the new count.
Unused arcs have no length.
"""

import math

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.search.route import CURVATURE, LENGTH
from cca_planner.vehicle.model import Pose

WORD_ARCS = 5
MOST_WORDS = 200
ANY_GEAR = 0.0

_TURN = 2.0 * math.pi
_QUARTER = 0.5 * math.pi
_ROUNDING = 1e-9
_ONE_GEAR_SHAPES, _SHAPES = 3, 10


@inner
def wrapped(angle: float) -> float:
    return angle - _TURN * math.floor(angle / _TURN + 0.5)


@inner
def seen_from(origin: Pose, pose: Pose) -> Pose:
    cos, sin = math.cos(origin[2]), math.sin(origin[2])
    x, y = pose[0] - origin[0], pose[1] - origin[1]
    return cos * x + sin * y, cos * y - sin * x, wrapped(pose[2] - origin[2])


@inner
def _turn_in(gear: float, angle: float) -> float:
    """The way round to `angle` that has the sign of `gear`, or the shorter one for any gear."""
    angle = wrapped(angle)
    return angle + gear * _TURN if gear * angle < -_ROUNDING else angle


@inner
def _middle(shape: int, apart: float, sign: float) -> tuple[float, float, float, float, float]:
    """The middle of the word  L(t) R(a) S(u) X(b) Y(v)  of unit radius whose first and last centres are `apart`.

    Returns a, u and b, where a and b are changes of heading, and the vector between those centres when t = 0.
    There is no such word if that vector is NaN.
    """
    tangent = math.sqrt(apart * apart - 4.0) if apart >= 2.0 else math.nan
    quarter = sign * _QUARTER
    if shape == 0:  # L S L
        return 0.0, sign * apart, 0.0, sign * apart, 0.0
    if shape == 1:  # L S R
        return 0.0, sign * tangent, 0.0, sign * tangent, -2.0
    if shape == 6:  # L R S R
        return quarter, sign * (2.0 - apart), 0.0, 0.0, -apart
    if shape == 5:  # L R S L
        return quarter, sign * (2.0 - tangent), 0.0, -2.0 * sign, -tangent
    if shape == 7:  # L S R L
        return 0.0, sign * (2.0 - tangent), quarter, -sign * tangent, -2.0
    if shape == 8:  # L S L R
        return 0.0, sign * (apart - 2.0), quarter, sign * apart, 0.0
    if shape == 9:  # L R S L R
        return quarter, sign * (4.0 - tangent), -quarter, -2.0 * sign, -tangent
    cos = 1.0 - apart * apart / 8.0 if shape == 2 else 0.5 + apart / 4.0 if shape == 3 else 1.25 - apart * apart / 16.0
    if abs(cos) > 1.0:
        return 0.0, 0.0, 0.0, math.nan, 0.0
    turn, sin = sign * math.acos(cos), sign * math.sqrt(1.0 - cos * cos)
    if shape == 2:  # L R L
        return turn, 0.0, 0.0, -2.0 * sin, 2.0 * cos - 2.0
    if shape == 3:  # L R | L R
        return turn, 0.0, turn, apart * sin, -apart * cos
    return turn, 0.0, -turn, -2.0 * sin, 2.0 * cos - 4.0  # L | R L | R


@inner
def add_words(target: Pose, curvature: float, gear: float, out: Floats, count: int) -> int:
    """Appends the words from the origin to `target`: those of Dubins in gear ±1, of Reeds and Shepp in ANY_GEAR."""
    x = target[0] * curvature
    for mirror in range(2):
        side = 1.0 - 2.0 * mirror
        y, yaw = side * target[1] * curvature, side * target[2]
        cos, sin = math.cos(yaw), math.sin(yaw)
        for ending in range(2):
            last = 1.0 - 2.0 * ending  # +1 where the last arc turns to the same side as the first
            across, up = x - last * sin, y + last * cos - 1.0
            apart = math.sqrt(across * across + up * up)
            if abs(apart - 2.0) < _ROUNDING:
                apart = 2.0
            for option in range(2 * (_SHAPES if gear == ANY_GEAR else _ONE_GEAR_SHAPES)):
                shape = option // 2
                if (shape == 0 or shape == 2 or shape == 5 or shape == 7) != (last > 0.0):
                    continue
                second, straight, fourth, center_x, center_y = _middle(shape, apart, 1.0 - 2.0 * (option % 2))
                if math.isnan(center_x + center_y) or gear * straight < 0.0:
                    continue
                first = math.atan2(up * center_x - across * center_y, across * center_x + up * center_y)
                first = _turn_in(gear, first if apart > _ROUNDING else 0.0)
                out[count, 0, LENGTH], out[count, 0, CURVATURE] = first / curvature, side * curvature
                out[count, 1, LENGTH] = _turn_in(gear, -second) / curvature
                out[count, 1, CURVATURE] = -side * curvature
                out[count, 2, LENGTH], out[count, 2, CURVATURE] = straight / curvature, 0.0
                out[count, 3, LENGTH], out[count, 3, CURVATURE] = -last * fourth / curvature, -last * side * curvature
                out[count, 4, LENGTH] = _turn_in(gear, last * (yaw - first - second - fourth)) / curvature
                out[count, 4, CURVATURE] = last * side * curvature
                count += 1
    return count


@inner
def arc_to(x: float, y: float, gear: float) -> tuple[float, float]:
    """The length and curvature of the arc from the origin to a point; the length is NaN if it is straight behind."""
    squared = x * x + y * y
    if abs(y) < 1e-12:
        return (x if gear * x >= 0.0 else math.nan), 0.0
    return gear * squared / y * math.atan2(y, gear * x), 2.0 * y / squared


@inner
def add_biarc(target: Pose, most_curvature: float, gear: float, out: Floats, count: int) -> int:
    """Appends the two arcs with tangents of equal length from the origin to `target`, unless they are too sharp."""
    x, y, yaw = target
    cos, sin = math.cos(yaw), math.sin(yaw)
    squared, ahead = x * x + y * y, gear * (x * (1.0 + cos) + y * sin)
    divisor = ahead + math.sqrt(ahead * ahead + 2.0 * (1.0 - cos) * squared)
    if divisor < _ROUNDING:
        return count
    tangent = gear * squared / divisor
    joint_x, joint_y = 0.5 * (x + tangent * (1.0 - cos)), 0.5 * (y - tangent * sin)
    first, first_curvature = arc_to(joint_x, joint_y, gear)
    rest = seen_from((joint_x, joint_y, first * first_curvature), target)
    last, last_curvature = arc_to(rest[0], rest[1], gear)
    if math.isnan(first + last) or max(abs(first_curvature), abs(last_curvature)) > most_curvature:
        return count
    # Where the joint falls on the target, the robot may come there facing the other way.
    if abs(wrapped(last * last_curvature - rest[2])) > _ROUNDING:
        return count
    for arc in range(WORD_ARCS):
        out[count, arc, LENGTH], out[count, arc, CURVATURE] = 0.0, 0.0
    out[count, 0, LENGTH], out[count, 0, CURVATURE] = first, first_curvature
    out[count, 1, LENGTH], out[count, 1, CURVATURE] = last, last_curvature
    return count + 1
