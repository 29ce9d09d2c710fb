"""Reversing onto ground that no sensor has seen, or will see before the robot is on it."""

import numpy as np

from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.grids import grid_pieces
from cca_planner.perception.outlines import within
from cca_planner.perception.seen import Seen
from cca_planner.perception.world import seen_in
from cca_planner.planning.route.leg import Leg, legs_of
from cca_planner.search.route import Route
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, State, Vehicle


def starts_blind(vehicle: Vehicle, field: ObstacleField, route: Route | None) -> bool:
    legs = [] if route is None or seen_in(field) is None else legs_of(route, vehicle)
    return is_blind(legs, field)


def is_blind(legs: list[Leg], field: ObstacleField) -> bool:
    """Judges the first leg that is not a turn on the spot."""
    leg, seen = next((leg for leg in legs if leg.gear), None), seen_in(field)
    if leg is None or seen is None or seen.astern or leg.gear > 0.0:
        return False
    vehicle, poses = leg.vehicle, leg.samples
    outline = vehicle.body @ (1.0, 1j)
    outline = np.append(outline, 0.5 * (outline + np.roll(outline, 1)))
    points = (poses[:, :YAW] @ (1.0, 1j))[:, None] + np.exp(1j * poses[:, YAW, None]) * outline
    return not seen.has(points.reshape(-1, 1).view(float)).all()


def blind_ground(settings: Settings, seen: Seen, state: State) -> ObstacleField:
    """What has not been seen behind the robot, as far as a turn in three points reaches."""
    vehicle, placed = settings.vehicle, Transform.planar((seen.x, seen.y, seen.yaw))
    rows, columns = np.nonzero(~seen.cells)
    centers = placed.on_ground(seen.size * np.column_stack([columns, rows]).astype(float))
    local = Transform.planar((state.x, state.y, state.yaw)).inverse.on_ground(centers)
    behind = (local[:, 0] < 0.0) & (np.hypot(*local.T) < 2.0 * (vehicle.length + 1.0 / vehicle.max_curvature))
    # The robot has to be able to set off.
    behind &= ~within(vehicle.body, vehicle.footprint_radius + 2.5 * seen.size, local)
    unseen = np.zeros_like(seen.cells)
    unseen[rows[behind], columns[behind]] = True
    corner = placed @ Transform.planar((-0.5 * seen.size, -0.5 * seen.size, 0.0))
    return ObstacleField([Obstacle("unseen ground", grid_pieces(unseen, seen.size, corner.pose))])
