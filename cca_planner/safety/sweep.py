"""The outer approximation of a plan's swept volume, as polygons to draw."""

import numpy as np
import shapely

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.safety.certificate import certify
from cca_planner.vehicle.kinematics import exact_swept_radius
from cca_planner.vehicle.model import YAW, Vehicle, X, Y
from cca_planner.vehicle.trajectory import Trajectory


def swept_outlines(
    vehicle: Vehicle, plan: Trajectory, field: ObstacleField, clearance: float
) -> list[tuple[Floats, float]]:
    """Per moving interval and convex part, co(V(xₖ), V(xₖ₊₁)) ⊕ B(r), anticlockwise, with its certified clearance.

    Near an obstacle the certificate has cut the interval into parts whose union is smaller than this outline.
    """
    verdict = certify(plan, vehicle, field, clearance)
    if not verdict.certified:
        verdict = certify(plan, vehicle, field, 0.0)
    states, speeds = plan.states, vehicle.model.pace_in(plan.states)
    moving = np.flatnonzero(speeds[:-1] + speeds[1:] > 0.0)
    if not len(moving):
        return []
    origin = states[0, :YAW]
    cos, sin, (ahead, left) = np.cos(states[:, YAW]), np.sin(states[:, YAW]), vehicle.parts.T[..., None]
    bodies = np.stack([cos * ahead - sin * left, sin * ahead + cos * left], axis=-1).transpose(2, 1, 0, 3)
    bodies += (states[:, [X, Y]] - origin)[:, None, None]
    rows, durations = states.tolist(), np.diff(plan.times).tolist()
    radii = [exact_swept_radius(rows[k], rows[k + 1], durations[k], plan.wheelbase, vehicle.reach) for k in moving]
    hulls = shapely.convex_hull(shapely.linestrings(np.concatenate([bodies[moving], bodies[moving + 1]], axis=2)))
    # Mitred corners contain the ball's round ones; a rounded body is drawn round.
    join = "round" if vehicle.footprint_radius else "mitre"
    grown = shapely.buffer(hulls, np.array(radii)[:, None] + vehicle.footprint_radius, quad_segs=4, join_style=join)
    proved = np.where(plan.times[moving + 1] <= verdict.clear_until, verdict.clearances[moving], 0.0)
    return [
        (shapely.get_coordinates(polygon)[:0:-1] + origin, float(gap))
        for polygons, gap in zip(shapely.normalize(grown), proved, strict=True)
        for polygon in polygons
    ]
