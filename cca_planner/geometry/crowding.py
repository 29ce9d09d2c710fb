"""The pieces that a body is too near, and the rest of the walls that they are part of."""

import math
from collections.abc import Sequence

import numpy as np

from cca_planner.base.arrays import Floats, Ints
from cca_planner.base.compiled import inner, kernel
from cca_planner.geometry.field import (
    COUNT,
    FIRST,
    INDEX,
    RADIUS,
    REACH,
    ObstacleField,
    Surroundings,
    ellipse_at,
    place_piece,
)
from cca_planner.geometry.gap import hull_gap, piece_gap
from cca_planner.geometry.obstacle import rotation

_FLUSH = 0.02  # of the distance to keep


def crowding(
    field: ObstacleField, parts: Floats, pose: Sequence[float] | Floats, keep: float, ahead: float, time: float = 0.0
) -> tuple[Ints, Floats]:
    """The INDEXes of the pieces that are nearer than `keep` to a body of convex parts at a pose, and their distances.

    A wall of many pieces goes on beside the body. So up to `ahead` along its heading, the pieces that join a near one
    count too, with the distance at which it would pass them, but no less.
    """
    x, y, yaw = pose[:3]
    reach, turn = float(np.abs(parts).sum(axis=2).max()) + keep, rotation(yaw).T
    near = field.around(x, y, reach, time)
    gaps = _gaps(parts @ turn, near)
    if (gaps < keep).any():
        near = field.around(x, y, reach + ahead, time)
        gaps, lane = _gaps(parts @ turn, near), np.hstack([parts - (ahead, 0.0), np.add(parts, (ahead, 0.0))])
        _follow_walls(gaps, _gaps(lane @ turn, near), field.owners_of(near.pieces[:, INDEX].astype(int)), near, keep)
    return near.pieces[gaps < keep, INDEX].astype(int), gaps[gaps < keep]


@kernel("f8[:, :, ::1], Surroundings")
def _gaps(hulls: Floats, near: Surroundings) -> Floats:
    (vertices, pieces), gaps, placed = near, np.full(len(near.pieces), math.inf), np.empty_like(near.vertices)
    for piece in range(len(pieces)):
        place_piece(vertices, pieces, piece, 0.0, placed, 0)
        count, ellipse = int(pieces[piece, COUNT]), ellipse_at(pieces, piece, 0.0)
        for hull in hulls:
            gaps[piece] = min(
                gaps[piece], hull_gap(hull, len(hull), placed, 0, count, ellipse)[0] - pieces[piece, RADIUS]
            )
    return gaps


@inner
def _between(near: Surroundings, one: int, other: int) -> float:
    first, count = int(near.pieces[one, FIRST]), int(near.pieces[one, COUNT])
    gap = piece_gap(near.vertices[first : first + count], count, near.vertices, near.pieces, other)[0]
    return gap - near.pieces[one, RADIUS]


@kernel("f8[::1], f8[::1], i8[::1], Surroundings, f8")
def _follow_walls(gaps: Floats, passing: Floats, owners: Ints, near: Surroundings, keep: float) -> None:
    is_spreading = True
    while is_spreading:
        is_spreading = False
        for piece in range(len(gaps)):
            if gaps[piece] >= keep and 0.0 < passing[piece] < keep and near.pieces[piece, REACH] == 0.0:
                least = math.inf
                for other in range(len(gaps)):
                    # Another obstacle is part of the wall only if it is flush with it, and does not stand out.
                    is_flush = passing[piece] > gaps[other] - _FLUSH * keep
                    most = keep if owners[other] == owners[piece] else _FLUSH * keep if is_flush else -math.inf
                    if gaps[other] < keep and _between(near, other, piece) < most:
                        least = min(least, gaps[other])
                if least < keep:
                    gaps[piece], is_spreading = max(least, passing[piece]), True
