"""Where the robot stands there is nothing. Noise, padding and a costmap's cells may yet reach a little into it."""

import numpy as np
import shapely

from cca_planner.base.arrays import Floats
from cca_planner.geometry.crowding import crowding
from cca_planner.geometry.field import KIND, ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.geometry.polygons import convex_hull
from cca_planner.vehicle.model import Pose, Vehicle

#: In robot widths: a piece of a scan, or of a costmap, that reaches deeper into the body is a real touch.
SCAN_DEPTH, COSTMAP_DEPTH = 0.1, 0.2
_ROOM = 0.005  # robot widths that are left to set off in
_SEGMENTS = 4  # of a quarter circle


def without_footprint(field: ObstacleField, vehicle: Vehicle, pose: Pose, depth: float) -> ObstacleField:
    """One remembered obstacle, with the robot cut out of the pieces that reach into it. The rest of each stays."""
    room, radius = _ROOM * vehicle.width, vehicle.footprint_radius
    if field.pieces[:, KIND].any():
        return field
    indices, _ = crowding(field, vehicle.parts, vehicle.to_rear_axle(pose), radius + 0.5 * room)
    if not len(indices):
        return field
    parts = shapely.convex_hull(shapely.multipoints(vehicle.parts_at(pose)))
    core = shapely.union_all([_around(part, radius) for part in parts]).buffer(-depth * vehicle.width)
    holes = [_around(part, radius + room) for part in parts]
    is_cut = np.zeros(len(field.pieces), dtype=bool)
    rests: list[shapely.Geometry] = []
    for index in indices.tolist():
        piece = field.only(np.arange(len(is_cut)) == index).obstacles[0].pieces[0]
        shapes = [_around(shapely.multipoints(piece.vertices).convex_hull, piece.radius)]
        if not shapes[0].intersects(core):
            for hole in holes:
                shapes = [rest for shape in shapes for rest in _outside(shape, hole)]
            is_cut[index], rests = True, rests + shapes
    pieces = tuple(Piece(convex_hull(shapely.get_coordinates(each))) for each in rests)
    return field.only(~is_cut).plus(ObstacleField([Obstacle(field.names[0], pieces, remembered=True)]))


def _around(shape: shapely.Geometry, radius: float) -> shapely.Geometry:
    """A convex polygon that holds a convex shape grown by `radius`."""
    return shape.buffer(radius / np.cos(0.25 * np.pi / _SEGMENTS), _SEGMENTS) if radius else shape


def _outside(shape: shapely.Geometry, hole: shapely.Geometry) -> list[shapely.Geometry]:
    """Convex shapes that together are `shape` less `hole`, both of which are convex."""
    corners, size = convex_hull(shapely.get_coordinates(hole)), shape.length + hole.length
    rests = [
        shape.intersection(_half_plane(tail, size * (head - tail) / np.hypot(*(head - tail))))
        for tail, head in zip(corners, np.roll(corners, -1, axis=0), strict=True)
    ]
    return [each for each in rests if not each.is_empty]


def _half_plane(point: Floats, along: Floats) -> shapely.Geometry:
    """What lies to the right of a line, as far as `along` is long."""
    outward = np.array([along[1], -along[0]])
    return shapely.Polygon([point - along, point + along, point + along + outward, point - along + outward])
