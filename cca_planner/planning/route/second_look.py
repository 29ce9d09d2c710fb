"""A goal that only a sensor's memory closes may be free by now, and the car has to go there to find out."""

import numpy as np
import shapely

from cca_planner.geometry.field import INDEX, ObstacleField
from cca_planner.planning.goal import Goal
from cca_planner.settings.planner import Settings


def without_memories_at(goal: Goal, field: ObstacleField, settings: Settings) -> ObstacleField | None:
    """The field less the remembered pieces that crowd the car at the goal; None if there are none."""
    vehicle = settings.vehicle
    x, y, _ = vehicle.to_rear_axle(goal.pose)
    body = shapely.union_all(shapely.convex_hull(shapely.multipoints(vehicle.parts_at(goal.pose))))
    room = vehicle.footprint_radius + settings.clearance + 0.25 * vehicle.width
    crowding = np.zeros(len(field.pieces), dtype=bool)
    crowding[field.around(x, y, vehicle.reach + room).pieces[:, INDEX].astype(int)] = True
    crowding &= field.remembered
    near = [piece for obstacle in field.only(crowding).obstacles for piece in obstacle.pieces]
    crowding[crowding] = [body.distance(shapely.multipoints(piece.outline()).convex_hull) <= room for piece in near]
    return field.only(~crowding) if crowding.any() else None
