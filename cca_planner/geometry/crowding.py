"""The rule for tight places: a robot that is too near a piece may make any motion that brings it no nearer.

The search, the NLP and the certificate all keep it in one way. They get a field in which such pieces are shrunk.
"""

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
#: A robot that turns away from a wall swings its tail towards it, so it may come nearer by this share of its margin.
TAIL_SWING = 0.1


def crowding(
    field: ObstacleField,
    parts: Floats,
    pose: Sequence[float] | Floats,
    keep: float,
    ahead: float = 0.0,
    time: float = 0.0,
    roughness: float = 0.0,
) -> tuple[Ints, Floats]:
    """The INDEXes of the pieces that are nearer than `keep` to a body of convex parts at a pose, and their distances.

    A wall of many pieces goes on beside the body. So up to `ahead` along its heading, the pieces that join a near one
    count too, with the distance at which it would pass them. That is never less than its present distance from the
    wall, but for the `roughness` of remembered pieces.
    """
    x, y, yaw = pose[:3]
    reach, turn = float(np.abs(parts).sum(axis=2).max()) + keep, rotation(yaw).T
    near = field.around(x, y, reach, time)
    gaps = _gaps(parts @ turn, near)
    if ahead and (gaps < keep).any():
        near, lane = field.around(x, y, reach + ahead, time), np.hstack([parts - (ahead, 0), np.add(parts, (ahead, 0))])
        indices, gaps, passing = near.pieces[:, INDEX].astype(int), _gaps(parts @ turn, near), _gaps(lane @ turn, near)
        _follow_walls(gaps, passing, field.owners_of(indices), near, keep)
        is_rough = field.remembered[indices] & (gaps < keep) & (passing > 0.0)
        gaps[is_rough] = np.clip(passing, gaps - roughness, gaps)[is_rough]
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
