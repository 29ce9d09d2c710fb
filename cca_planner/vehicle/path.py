"""Reads a global path as a car would drive it: where it changes gear, in which gears, and how it ends.

A guide has rows of x and y, or of x, y and heading, of the base frame. Inside, points are complex.
"""

import cmath
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.limits import LARGEST_COORDINATE, MOST_PATH_POSES, check_count
from cca_planner.vehicle.model import Pose, Vehicle, wrap

Points = NDArray[np.complex128]

# A sharper corner may be a change of gear.
_CUSP = math.cos(math.radians(115.0))
# In robot lengths: nearer points say nothing of the direction, and farther ones nothing of the bend between them.
_NEAR, _FAR = 0.1, 1.0
# In metres of driving forward: a metre in reverse, and one against the headings that were given.
_REVERSING, _CONTRARY = 0.5, 20.0


class Place(NamedTuple):
    """How far along its path the robot has come, and its heading when it got that path."""

    distance: float
    first_yaw: float


class Stretch(NamedTuple):
    """A part of a path in one gear."""

    points: Points
    #: Of each point, along the whole path.
    distances: Floats
    gear: float
    #: The robot's heading at the first point, and at the last.
    yaws: tuple[float, float]


def checked_guide(guide: Floats) -> Floats:
    """A copy of it, or ValueError."""
    rows = np.array(guide, dtype=float)
    if not rows.size:
        return np.empty((0, 2))
    if rows.ndim != 2 or rows.shape[1] not in (2, 3):
        raise ValueError(f"the path must have rows of x, y or of x, y, yaw, but has the shape {rows.shape}")
    check_count(len(rows), MOST_PATH_POSES, "poses")
    if not (np.abs(rows) <= LARGEST_COORDINATE).all():
        raise ValueError(f"the path has a value that is not finite, or is beyond {LARGEST_COORDINATE:g}")
    return rows


def points_of(guide: Floats) -> Points:
    return guide[:, 0] + 1j * guide[:, 1]


def distances_of(points: Points) -> Floats:
    return np.append(0.0, np.cumsum(np.abs(np.diff(points))))


def agree(one: Floats, other: Floats, until: float, within: float) -> bool:
    """Whether two guides take the same way, as far as a distance along both."""
    (points, along), (others, other_along) = ((each, distances_of(each)) for each in map(points_of, (one, other)))
    probes = np.linspace(0.0, until, 200)
    apart = np.abs(np.interp(probes, along, points) - np.interp(probes, other_along, others))
    return bool(other_along[-1] >= until - within and apart.max() <= within)


def jitter_of(points: Points, vehicle: Vehicle) -> float:
    """The size of a grid's steps or of noise: small kinks, to either side, that no robot could follow."""
    steps = np.diff(points)
    steps = steps[steps != 0.0]
    turns, shorter = np.angle(steps[1:] / steps[:-1]), np.minimum(np.abs(steps[1:]), np.abs(steps[:-1]))
    sizes = shorter * np.sin(np.minimum(np.abs(turns), 0.5 * math.pi))
    kinks = (np.abs(turns) > 0.15 + 1.5 * vehicle.max_curvature * shorter) & (sizes < 0.6 * vehicle.width)
    both_ways = np.count_nonzero(kinks[1:] & kinks[:-1] & (turns[1:] * turns[:-1] < 0.0))
    return float(np.median(sizes[kinks])) if both_ways >= 2 else 0.0


def stretches_of(guide: Floats, vehicle: Vehicle, first_yaw: float | None, last_yaw: float | None) -> list[Stretch]:
    """In the gears that the guide's headings say, or else that best suit the robot's own at the two ends."""
    points = points_of(guide)
    distances, jitter = distances_of(points), jitter_of(points, vehicle)
    kept, corners = _thinned(points, max(_NEAR * vehicle.length, 3.0 * jitter))
    parts = [kept[begin : end + 1] for begin, end in itertools.pairwise(corners)]
    headings = _headings(guide, kept, first_yaw)
    tangents = [
        (_tangent(points[part[::-1]], vehicle, jitter) + math.pi, _tangent(points[part], vehicle, jitter))
        for part in parts
    ]
    costs = [_gear_costs(points[part], None if headings is None else headings[part], vehicle) for part in parts]
    stretches = []
    for part, ends, gear in zip(parts, tangents, _gears(tangents, costs, vehicle, first_yaw, last_yaw), strict=True):
        yaws = [end + math.pi * (gear < 0.0) for end in ends]
        if headings is not None:
            yaws = [
                told if abs(wrap(told - yaw)) < 0.3 else yaw
                for told, yaw in zip(headings[part[[0, -1]]].tolist(), yaws, strict=True)
            ]
        stretches.append(Stretch(points[part], distances[part], gear, (yaws[0], yaws[1])))
    return stretches


def end_of(guide: Floats, vehicle: Vehicle, first_yaw: float | None = None) -> Pose:
    """The goal of a path that has rows: its last pose, or its last point and direction if it has no headings.

    Headings that are all the same and do not fit the path, as those of a planner that gives none, are none.
    """
    x, y = guide[-1, :2].tolist()
    stretches = stretches_of(guide, vehicle, first_yaw, None)
    if guide.shape[1] > 2 and (not stretches or np.ptp(guide[:, 2]) > 1e-9):
        return x, y, float(guide[-1, 2])
    return x, y, wrap(stretches[-1].yaws[1]) if stretches else first_yaw or 0.0


def _thinned(points: Points, spacing: float) -> tuple[Ints, list[int]]:
    """The rows of points that are `spacing` apart; and the places among those of the ends and the sharp corners."""
    kept, corners, listed = [0], [0], points.tolist()
    for row, point in enumerate(listed):
        if abs(step := point - listed[kept[-1]]) <= spacing:
            continue
        before = listed[kept[-1]] - listed[kept[-2]] if len(kept) > corners[-1] + 1 else step
        if (step / before).real < _CUSP * abs(step / before):
            # The tip lies among the points that were passed over.
            kept[-1] = kept[-2] + 1 + int((points[kept[-2] + 1 : row] / before).real.argmax())
            corners.append(len(kept) - 1)
        kept.append(row)
    if len(kept) > corners[-1] + 1:
        kept[-1] = len(listed) - 1
    elif listed[-1] != listed[0]:
        kept.append(len(listed) - 1)
    return np.array(kept), [*corners, len(kept) - 1] if len(kept) > 1 else corners


def _tangent(points: Points, vehicle: Vehicle, jitter: float) -> float:
    """The direction at the last point: that of a circle through three that are far enough apart."""
    back = distances_of(points[::-1])
    last, middle, first = np.interp(
        np.array([0.0, 1.0, 2.0]) * min(max(back[1], 10.0 * jitter), 0.5 * back[-1]), back, points[::-1]
    )
    turn = cmath.phase((last - middle) / (middle - first)) if middle != first else 0.0
    is_arc = not jitter and back[1] < _FAR * vehicle.length and abs(turn) <= 1.5 * vehicle.max_curvature * back[1]
    return cmath.phase(last - middle) + 0.5 * turn * is_arc


def _agreement(points: Points, headings: Floats) -> Floats:
    """For each step, the cosine between it and whichever heading at its ends is more nearly in line with it."""
    directions = np.angle(np.diff(points))
    first, last = np.cos(headings[:-1] - directions), np.cos(headings[1:] - directions)
    return np.where(np.abs(first) > np.abs(last), first, last)


def _headings(guide: Floats, kept: Ints, first_yaw: float | None) -> Floats | None:
    """The guide's, if they say anything of its gears."""
    if guide.shape[1] < 3 or len(kept) < 2:
        return None
    points, headings = points_of(guide), guide[:, 2]
    fit = np.average(np.abs(_agreement(points[kept], headings[kept])), weights=np.abs(np.diff(points[kept])) + 1e-12)
    if np.ptp(headings[:-1]) > 1e-9:
        return headings if fit > 0.8 else None
    return headings if fit > 0.998 and (first_yaw is None or math.cos(first_yaw - headings[0]) > 0.0) else None


def _gear_costs(points: Points, headings: Floats | None, vehicle: Vehicle) -> Floats:
    """Of driving a part forward, and in reverse."""
    steps = np.abs(np.diff(points))
    costs = np.array([0.0, _REVERSING * steps.sum()])
    if headings is not None:
        forward = float(steps @ (_agreement(points, headings) > 0.0))
        costs = _CONTRARY * (np.array([steps.sum() - forward, forward]) * (1.0 + vehicle.length / steps.sum()))
    return np.add(costs, (0.0, 0.0 if vehicle.max_reverse_speed else math.inf))


def _gears(
    tangents: list[tuple[float, float]],
    costs: list[Floats],
    vehicle: Vehicle,
    first_yaw: float | None,
    last_yaw: float | None,
) -> list[float]:
    """The cheapest gear for each part. Turning on the spot costs what a loop of that angle would."""
    flips = np.array([0.0, math.pi])

    def turning(angles: Floats) -> Floats:
        return np.abs(np.angle(np.exp(1j * angles))) * (1.5 / vehicle.max_curvature + 0.3 * vehicle.length)

    totals, before, choices = np.zeros(2), None if first_yaw is None else np.full(2, first_yaw), []
    for (begin, end), cost in zip(tangents, costs, strict=True):
        options = totals[:, None] + (np.zeros(2) if before is None else turning(begin + flips - before[:, None]))
        choices.append(options.argmin(axis=0))
        totals, before = options.min(axis=0) + cost, end + flips
    if before is not None and last_yaw is not None:
        totals = totals + turning(last_yaw - before)
    gears = [int(totals.argmin())]
    for choice in choices[:0:-1]:
        gears.append(int(choice[gears[-1]]))
    return [1.0 - 2.0 * gear for gear in gears[::-1]][: len(tangents)]
