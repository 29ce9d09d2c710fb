"""A thing's velocity, from how far its sides have come.

A sensor sees a different part of a thing each time, so centres mislead. What is followed is how far the thing reaches
in each of 16 directions, and only in those in which free space is seen just beyond it.
"""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner, kernel
from cca_planner.perception.beams import BLIND, Beams, passage_at
from cca_planner.perception.outlines import AROUND, farthest

#: How fast something is taken to be until its velocity is known: a brisk walk.
UNKNOWN_SPEED = 2.0

_DIRECTIONS = np.ascontiguousarray(AROUND[::2])
# Standard deviations in the bound on the velocity's error.
_SIGMAS = 2.0
# Metres: how far beyond a side free space is looked for.
_PROBE = 0.12


class Estimate(NamedTuple):
    velocity: Floats
    #: A bound on its error, as the mean over the sightings.
    error: float = UNKNOWN_SPEED
    #: By how much the sides' speeds differ from it for other reasons than noise. That is large for legs.
    scatter: float = 0.0


def reaches_of(points: Floats, beams: Beams, noise: float) -> Floats:
    """How far the points reach in each direction; NaN where the thing may reach farther, out of sight."""
    return _reaches(points, _DIRECTIONS, beams, _PROBE + 2.0 * noise)


def estimate(times: Floats, reaches: Floats, noise: float, before: Floats) -> Estimate:
    """From two or more sightings, whose `reaches` are off by `noise`. What they do not show stays as `before`."""
    return Estimate(*_fit(times, reaches, _DIRECTIONS, noise, before))


@kernel("f8[:, ::1], f8[:, ::1], Beams, f8")
def _reaches(points: Floats, directions: Floats, beams: Beams, probe: float) -> Floats:
    reaches = np.full(len(directions), math.nan)
    for side in range(len(directions)):
        cos, sin = directions[side, 0], directions[side, 1]
        tip = farthest(points, cos, sin)[0]
        x, y = points[tip, 0], points[tip, 1]
        faces_sensor = (beams.x - x) * cos + (beams.y - y) * sin > -0.2 * math.hypot(beams.x - x, beams.y - y)
        probe_here = min(probe, 0.5 * math.hypot(beams.x - x, beams.y - y))
        if faces_sensor and passage_at(beams, x + probe_here * cos, y + probe_here * sin, 0.0, 0.0) != BLIND:
            reaches[side] = x * cos + y * sin
    return reaches


@inner
def _surprise(times: Floats, reaches: Floats, side: int, expected: float, most: float) -> tuple[float, float, float]:
    """For how long a side was followed; and the mean and the mean square of its speed less the `expected` one."""
    duration, total, squares = 1e-12, 0.0, 0.0
    for row in range(1, len(times)):
        elapsed, step = times[row] - times[row - 1], reaches[row, side] - reaches[row - 1, side]
        if step == step:
            surprise = min(max(step / elapsed - expected, -most), most)
            duration, total, squares = duration + elapsed, total + elapsed * surprise, squares + elapsed * surprise**2
    return duration, total / duration, squares / duration


@kernel("f8[::1], f8[:, ::1], f8[:, ::1], f8, f8[::1]")
def _fit(
    times: Floats, reaches: Floats, directions: Floats, noise: float, before: Floats
) -> tuple[Floats, float, float]:
    """Least squares, again and again. After the first, a side that leaps is taken to have gained or lost a part."""
    velocity, period = before.copy(), (times[-1] - times[0]) / (len(times) - 1)
    scatter, error, prior = 0.0, UNKNOWN_SPEED, UNKNOWN_SPEED**-2
    for most in (math.inf, UNKNOWN_SPEED, UNKNOWN_SPEED, UNKNOWN_SPEED):
        xx, xy, yy, x, y, followed, squares = prior, 0.0, prior, 0.0, 0.0, 0.0, 0.0
        for side in range(len(directions)):
            cos, sin = directions[side, 0], directions[side, 1]
            duration, mean, square = _surprise(times, reaches, side, cos * velocity[0] + sin * velocity[1], most)
            # The sides that face the sensor are together one measurement of each component.
            weight = 4.0 / len(directions) * duration**2 / (noise**2 + scatter * period**2)
            xx, xy, yy = xx + weight * cos * cos, xy + weight * cos * sin, yy + weight * sin * sin
            x, y = x + weight * mean * cos, y + weight * mean * sin
            followed, squares = followed + duration, squares + duration * square
        velocity[0] += (yy * x - xy * y) / (xx * yy - xy * xy)
        velocity[1] += (xx * y - xy * x) / (xx * yy - xy * xy)
        scatter = max(squares / followed - (noise / period) ** 2, 0.0) if most < math.inf else 0.0
        error = _SIGMAS / math.sqrt(0.5 * (xx + yy) - math.hypot(0.5 * (xx - yy), xy))
    return velocity, error, math.sqrt(scatter)
