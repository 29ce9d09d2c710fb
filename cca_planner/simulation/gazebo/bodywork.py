"""What a simulated robot looks like, in Gazebo and in RViz."""

import math

import numpy as np
import shapely

from cca_planner.geometry.obstacle import Piece
from cca_planner.geometry.polygons import convex_hull
from cca_planner.simulation.gazebo import sdf
from cca_planner.simulation.gazebo.chassis import Chassis
from cca_planner.vehicle.model import Vehicle, X, Y

#: By name, a shape and its colour.
Looks = dict[str, tuple[sdf.Solid, sdf.Colour]]

_PAINT, _ROOF, _GLASS = (0.15, 0.42, 0.9), (0.55, 0.72, 0.97), (0.08, 0.14, 0.26)
_RUBBER, _METAL = (0.04, 0.04, 0.04), (0.75, 0.75, 0.78)


def body_parts(vehicle: Vehicle) -> list[Piece]:
    """In the base frame."""
    parts = vehicle.parts + np.array([vehicle.rear_axle_x, 0.0])
    return [Piece(convex_hull(part), vehicle.footprint_radius) for part in parts]


def body_looks(chassis: Chassis) -> Looks:
    """The footprint as a deck that is lower than the wheels, so that they show from above, and a cabin on it."""
    radius, parts = chassis.wheel_radius, body_parts(chassis.vehicle)
    sill, deck, roof = 0.6 * radius, 1.1 * radius, 3.5 * radius
    looks = {f"deck_{number}": (sdf.prism(part, sill, deck), _PAINT) for number, part in enumerate(parts)}

    largest = max((shapely.Polygon(part.outline()) for part in parts), key=lambda polygon: polygon.area)
    centre = shapely.get_coordinates(largest.centroid)[0]
    rim = shapely.get_coordinates(largest)[:-1] - centre
    length, width = np.ptp(rim, axis=0)
    cabin = (0.45 * length, 0.4 * width, roof - deck)
    looks["cabin"] = sdf.solid("box", (*centre, 0.5 * (deck + roof), 0, 0, 0), size=cabin), _ROOF
    front = (centre[X] + 0.18 * length, centre[Y], roof - 0.5 * radius, 0, 0, 0)
    looks["windscreen"] = sdf.solid("box", front, size=(0.12 * length, 0.36 * width, 1.05 * radius)), _GLASS
    return looks


def wheel_looks(chassis: Chassis) -> Looks:
    """The spoke reaches through the tread, so that it is seen to turn from any side."""
    radius, on_edge = chassis.wheel_radius, (0, 0, 0, 0.5 * math.pi, 0, 0)
    return {
        "tyre": (sdf.solid("cylinder", on_edge, radius=radius, length=0.7 * radius), _RUBBER),
        "spoke": (sdf.solid("box", size=(0.3 * radius, 0.74 * radius, 2.02 * radius)), _METAL),
    }
