"""Matches a reading to what stands, starting from odometry."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.transform import IDENTITY, Transform
from cca_planner.perception.beams import HIT, Beams, locate

# Metres: the residual at which a pair counts half, in each iteration.
_SCALES = (0.24, 0.12, 0.06, 0.03, 0.03)
# Points that lie in fewer cells of this size (m) may all be a few people, who are no landmarks.
_FEWEST_CELLS, _CELL = 20, 0.25
# Metres to either side of a return over which its surface's direction is measured.
_TANGENT = 0.08
# Neighbouring returns err alike, so however many pairs there are, they weigh as this many.
_INDEPENDENT_PAIRS = 30.0
# Radians. If less than this share of the points in view fits, odometry may be off by a turn, and these are tried.
_GOOD_FIT, _TURNS = 0.6, (-0.1, 0.1, -0.2, 0.2, -0.35, 0.35)
_MOST_PAIRS, _MOST_BEAMS_SEARCHED = 300, 12


class Match(NamedTuple):
    #: Takes the beams onto the points.
    correction: Transform = IDENTITY
    #: The standard deviation of what is left, where `error_growth` is 1; NaN if there was too little to match.
    misfit: float = math.nan
    #: Only with `skews`: the seconds to add to the sweep's duration, and one over the variance of that.
    skew: float = 0.0
    skew_weight: float = 0.0


def register(
    beams: Beams, points: Floats, error: tuple[float, float], skews: tuple[Floats, Floats] | None = None
) -> Match:
    """Point-to-line ICP of `points`, (n, 2), to the hits. `error` is that of the beams' pose (m, rad).

    `skews` says how each beam's end, and each point, would move if sweeps took a second longer. That is fitted too.
    """
    stride = len(points) // _MOST_PAIRS + 1
    points = np.ascontiguousarray(points[::stride])
    if len(np.unique(np.floor(points / _CELL) @ (1.0, 1e7))) < _FEWEST_CELLS:
        return Match()
    of_beams, of_points = (
        (skews[0], np.ascontiguousarray(skews[1][::stride])) if skews else (0.0 * beams.ends, 0.0 * points)
    )
    priors = np.array([error[0], error[0], error[1], 1.0]) ** -2.0
    best = _fit(beams, points, of_beams, of_points, priors, 0.0)
    if best[3] < _GOOD_FIT and not skews:
        other = max((_fit(beams, points, of_beams, of_points, priors, turn) for turn in _TURNS), key=lambda fit: fit[3])
        best = other if other[3] > max(1.5 * best[3], 0.5 * _GOOD_FIT) else best
    (east, north, turn, skew), misfit, weight, _ = best
    about_eye = Transform.planar((beams.x + east, beams.y + north, turn)) @ Transform.planar((-beams.x, -beams.y, 0.0))
    return Match(about_eye, misfit, skew, weight)


@inner
def error_growth(distance: float) -> float:
    """Errors of bearing and of time displace a far return more than a near one."""
    return 0.25 * (1.0 + max(distance, 1.0))


@inner
def _normal(beams: Beams, beam: int) -> tuple[float, float]:
    """Of the surface at a hit; zero if it has no straight surface around it or to one side.

    Where a wall goes out of view is no landmark, so the hit at its end needs a normal too.
    """
    ends, count = beams.ends, len(beams.kinds)
    width = min(int(_TANGENT / (beams.step * beams.ranges[beam] + 1e-9)) + 1, count // 8)
    for shift in (0, width, -width):
        before, middle, after = (beam + shift - width) % count, (beam + shift) % count, (beam + shift + width) % count
        if min(beams.kinds[before], beams.kinds[middle], beams.kinds[after]) == HIT:
            east, north = ends[after, 0] - ends[before, 0], ends[after, 1] - ends[before, 1]
            bend_x = ends[after, 0] + ends[before, 0] - 2.0 * ends[middle, 0]
            bend_y = ends[after, 1] + ends[before, 1] - 2.0 * ends[middle, 1]
            squared = east * east + north * north
            if bend_x * bend_x + bend_y * bend_y < 0.25 * squared:
                return north / math.sqrt(squared), -east / math.sqrt(squared)
    return 0.0, 0.0


@inner
def _nearest_hit(beams: Beams, x: float, y: float, radius: float) -> int:
    after, _, distance = locate(beams, x, y)
    count, best, least = len(beams.kinds), -1, radius * radius
    width = min(int(radius / (beams.step * distance + 1e-9)) + 1, _MOST_BEAMS_SEARCHED, count // 2)
    for turn in range(after - width, after + width):
        beam = turn + count if turn < 0 else turn - count if turn >= count else turn
        squared = (beams.ends[beam, 0] - x) ** 2 + (beams.ends[beam, 1] - y) ** 2
        if squared < least and beams.kinds[beam] == HIT:
            best, least = beam, squared
    return best


@inner
def _solved(system: Floats) -> tuple[Floats, float]:
    """Of positive definite rows [A | b]: x, and one over the last unknown's variance."""
    for pivot in range(4):
        for row in range(4):
            if row != pivot:
                share = system[row, pivot] / system[pivot, pivot]
                for column in range(5):
                    system[row, column] -= share * system[pivot, column]
    solution = np.empty(4)
    for row in range(4):
        solution[row] = system[row, 4] / system[row, row]
    return solution, system[3, 3]


@kernel("Beams, f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], f8")
def _fit(
    beams: Beams, points: Floats, of_beams: Floats, of_points: Floats, priors: Floats, turn: float
) -> tuple[Floats, float, float, float]:
    """The beams' shift, turn about their eye, and skew; the misfit; the skew's weight; and the share that fits.

    `turn` is the first guess.
    """
    found, row, residuals, pairs, skew_weight = np.zeros(4), np.empty(5), np.empty(len(points)), 0, 0.0
    found[2] = turn
    for scale in _SCALES:
        system, pairs, cos, sin = np.zeros((4, 5)), 0, math.cos(found[2]), math.sin(found[2])
        for point in range(len(points)):
            east = points[point, 0] + found[3] * of_points[point, 0] - beams.x - found[0]
            north = points[point, 1] + found[3] * of_points[point, 1] - beams.y - found[1]
            east, north = cos * east + sin * north, cos * north - sin * east
            beam = _nearest_hit(beams, beams.x + east, beams.y + north, 0.1 + 2.0 * scale)
            if beam < 0:
                continue
            gap_x = beams.x + east - beams.ends[beam, 0] - found[3] * of_beams[beam, 0]
            gap_y = beams.y + north - beams.ends[beam, 1] - found[3] * of_beams[beam, 1]
            x, y = _normal(beams, beam)
            if x == 0.0 and y == 0.0:
                length = math.sqrt(gap_x * gap_x + gap_y * gap_y) + 1e-12
                x, y = gap_x / length, gap_y / length
            residual = x * gap_x + y * gap_y
            row[0], row[1], row[2] = x, y, east * y - north * x
            row[3] = x * (of_beams[beam, 0] - of_points[point, 0]) + y * (of_beams[beam, 1] - of_points[point, 1])
            row[4] = residual + row[0] * found[0] + row[1] * found[1] + row[2] * found[2] + row[3] * found[3]
            weight = 1.0 / (1.0 + (residual / scale) ** 2) ** 2
            for i in range(4):
                for j in range(5):
                    system[i, j] += weight * row[i] * row[j]
            residuals[pairs] = abs(residual) / error_growth(beams.ranges[beam])
            pairs += 1
        system *= _INDEPENDENT_PAIRS / (len(points) * _SCALES[-1] ** 2)
        for i in range(4):
            system[i, i] += priors[i]
        system[2, 4] += priors[2] * turn
        found, skew_weight = _solved(system)
    # The median size of normal errors is 0.67 standard deviations.
    misfit = np.sort(residuals[:pairs])[pairs // 2] / 0.67 if pairs else math.nan
    return found, misfit, skew_weight, np.sum(residuals[:pairs] < 2.0 * _SCALES[-1]) / len(points)
