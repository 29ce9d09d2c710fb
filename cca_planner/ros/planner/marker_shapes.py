"""Reads RViz markers as obstacles: what a marker covers, seen from above."""

import itertools
from collections.abc import Iterable

import numpy as np
from visualization_msgs.msg import Marker

from cca_planner.base import limits
from cca_planner.base.arrays import Floats
from cca_planner.geometry.obstacle import Piece
from cca_planner.geometry.polygons import convex_hull, convex_pieces
from cca_planner.ros.common.polygon_shapes import points_of
from cca_planner.ros.common.transform import Transform

#: These label things, and take up no room.
ANNOTATIONS = (Marker.ARROW, Marker.TEXT_VIEW_FACING)
_UNIT_CUBE = np.array(list(itertools.product((-0.5, 0.5), repeat=3)))
_POINTS_PER_SHAPE = {Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3}


def marker_pieces(marker: Marker, frame: Transform) -> tuple[Piece, ...]:
    """The marker's pieces, where `frame` puts the marker's frame. Raises ValueError if it cannot be read."""
    placed = frame @ Transform.of(marker.pose.position, marker.pose.orientation)
    scale = np.abs([marker.scale.x, marker.scale.y, marker.scale.z])
    if not np.all(scale <= limits.LARGEST_RADIUS):
        raise ValueError(f"must have a finite scale of at most {limits.LARGEST_RADIUS:g} m")
    if marker.type == Marker.LINE_STRIP:
        return convex_pieces(placed.on_ground(points_of(marker.points)), 0.5 * scale[0])
    # The marker's three axes, at its size, as they fall on the ground.
    axes = placed.rotation[:2] * scale
    if marker.type in (Marker.CUBE, Marker.SPHERE, Marker.CYLINDER):
        return _copies(_solid(marker.type, axes), [placed.translation[:2]])

    points = points_of(marker.points, limits.MOST_OBSTACLES)
    if marker.type in (Marker.CUBE_LIST, Marker.POINTS):
        return _copies(_solid(Marker.CUBE, axes), placed.on_ground(points))
    if marker.type == Marker.SPHERE_LIST:
        return _copies(_solid(Marker.SPHERE, axes), placed.on_ground(points))
    if marker.type not in _POINTS_PER_SHAPE:
        raise ValueError(f"is of marker type {marker.type}, which has no outline to read")
    size = _POINTS_PER_SHAPE[marker.type]
    if len(points) % size:
        raise ValueError(f"has {len(points)} points, which is no multiple of {size}")
    corners = placed.on_ground(points * scale if marker.type == Marker.TRIANGLE_LIST else points)
    radius = 0.5 * float(scale[0]) if marker.type == Marker.LINE_LIST else 0.0
    return tuple(Piece(convex_hull(shape), radius) for shape in corners.reshape(-1, size, 2))


def _solid(kind: int, axes: Floats) -> Piece:
    if kind == Marker.CUBE:
        return Piece(convex_hull(_UNIT_CUBE @ axes.T))
    half = 0.5 * axes
    if kind == Marker.SPHERE:
        core, ellipse = np.zeros((1, 2)), half @ half.T
    else:
        core, ellipse = convex_hull(np.array([-half[:, 2], half[:, 2]])), half[:, :2] @ half[:, :2].T
    narrow, wide = np.sqrt(np.maximum(np.linalg.eigvalsh(ellipse), 0.0))
    return Piece(core, float(wide)) if wide - narrow < 1e-9 else Piece(core, 0.0, ellipse)


def _copies(piece: Piece, centers: Iterable[Floats]) -> tuple[Piece, ...]:
    return tuple(Piece(piece.vertices + center, piece.radius, piece.ellipse) for center in centers)
