"""Pieces as the choice of tactic reads them: a little roughly, since it asks thousands of times a cycle."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import group, inner
from cca_planner.geometry.field import (
    COUNT,
    FIRST,
    PIVOT_X,
    PIVOT_Y,
    QXX,
    QYY,
    RADIUS,
    REACH,
    SPEED_ERROR,
    STAMP,
    VELOCITY_X,
    VELOCITY_Y,
    X_MAX,
    X_MIN,
    Y_MAX,
    Y_MIN,
    YAW_RATE,
    Surroundings,
)
from cca_planner.geometry.gap import hull_gap
from cca_planner.safety.hulls import sweep_piece

# The columns of a disc that holds a piece: its centre at time 0, its velocity, its radius, and by how much that grows
# per second squared because the piece turns.
_X, _Y, _EAST, _NORTH, _RADIUS, _BEND = range(6)
# Metres: the disc of a sensed piece that is no larger stands for it.
_PERSON = 0.4


@group("f8[:, ::1], f8[:, ::1], f8[:, ::1]")
class Sketch(NamedTuple):
    vertices: Floats
    pieces: Floats
    discs: Floats

    @classmethod
    def of(cls, near: Surroundings) -> "Sketch":
        vertices, pieces = near.vertices, near.pieces.copy()
        low, high = pieces[:, [X_MIN, Y_MIN]], pieces[:, [X_MAX, Y_MAX]]
        velocities, moves = pieces[:, [VELOCITY_X, VELOCITY_Y]], pieces[:, REACH] > 0.0
        pivots, stamps = pieces[:, [PIVOT_X, PIVOT_Y]], pieces[:, STAMP]
        centers = np.where(moves[:, None], pivots - stamps[:, None] * velocities, 0.5 * (low + high))
        radii = np.where(moves, pieces[:, REACH], 0.5 * np.hypot(*(high - low).T))
        bends = 0.5 * np.abs(pieces[:, YAW_RATE]) * np.hypot(*velocities.T)
        small = np.flatnonzero(moves & (radii <= _PERSON) & (pieces[:, SPEED_ERROR] > 0.0))
        pieces[small, FIRST], pieces[small, COUNT] = len(vertices) + np.arange(len(small)), 1
        pieces[small, RADIUS], pieces[small, QXX : QYY + 1] = radii[small], 0.0
        discs = np.ascontiguousarray(np.column_stack([centers, velocities, radii, bends]))
        return cls(np.concatenate([vertices, np.ascontiguousarray(pivots[small])]), pieces, discs)


@inner
def least_gap(
    sketch: Sketch, car: Floats, begin: float, end: float, keeps: Floats, most: float, swept: Floats
) -> float:
    """The least distance from a hull to a piece between two times, less what `keeps` has for it; at most `most`.

    Below 0 it is only sure to be that.
    """
    vertices, pieces, discs = sketch
    left, bottom, right, top = math.inf, math.inf, -math.inf, -math.inf
    for row in range(len(car)):
        left, right, bottom, top = (
            min(left, car[row, 0]),
            max(right, car[row, 0]),
            min(bottom, car[row, 1]),
            max(top, car[row, 1]),
        )
    middle, half = 0.5 * (begin + end), 0.5 * (end - begin)
    for piece in range(len(pieces)):
        east, north = discs[piece, _EAST], discs[piece, _NORTH]
        x, y = discs[piece, _X] + east * middle, discs[piece, _Y] + north * middle
        across = max(max(left - x, x - right) - abs(east) * half, 0.0)
        along = max(max(bottom - y, y - top) - abs(north) * half, 0.0)
        reach = (
            most + keeps[piece] + discs[piece, _RADIUS] + discs[piece, _BEND] * (abs(pieces[piece, STAMP]) + end) ** 2
        )
        if reach > 0.0 and across * across + along * along < reach * reach:
            count, ellipse, radius = sweep_piece(vertices, pieces, piece, begin, end, swept)
            most = min(most, hull_gap(car, len(car), swept, 0, count, ellipse)[0] - radius - keeps[piece])
            if most < 0.0:
                break
    return most
