"""A goal that only a sensor's memory closes may be free by now, and the car has to go there to find out."""

from dataclasses import replace

import shapely

from cca_planner.geometry.field import INDEX, ObstacleField
from cca_planner.geometry.obstacle import rotation
from cca_planner.planning.goal import Goal
from cca_planner.planning.settings import Settings


def without_memories_at(goal: Goal, field: ObstacleField, settings: Settings) -> ObstacleField | None:
    """The field less the remembered pieces that crowd the car at the goal; None if there are none."""
    vehicle = settings.vehicle
    x, y, yaw = vehicle.to_rear_axle(goal.pose)
    body = shapely.multipoints(vehicle.body @ rotation(yaw).T + (x, y)).convex_hull
    room = vehicle.footprint_radius + settings.clearance + 0.25 * vehicle.width
    near = set(field.around(x, y, vehicle.reach + room).pieces[:, INDEX].astype(int).tolist())
    kept, first = [], 0
    for obstacle in field.obstacles:
        if obstacle.remembered:
            pieces = tuple(
                piece
                for index, piece in enumerate(obstacle.pieces, first)
                if index not in near or body.distance(shapely.multipoints(piece.outline()).convex_hull) > room
            )
            kept.append(replace(obstacle, pieces=pieces))
        else:
            kept.append(obstacle)
        first += len(obstacle.pieces)
    return ObstacleField(kept) if sum(len(obstacle.pieces) for obstacle in kept) < first else None
