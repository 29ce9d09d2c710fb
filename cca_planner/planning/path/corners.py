"""A vehicle that can turn on the spot can follow any line, from corner to corner."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
import shapely

from cca_planner.base.arrays import Floats
from cca_planner.search.route import SPIN, Route
from cca_planner.vehicle.model import YAW, wrap
from cca_planner.vehicle.path import points_of


def through_corners(start: Sequence[float] | Floats, points: Floats, gear: float, yaw: float, within: float) -> Route:
    """Straight lines in a gear that keep `within` a distance of some points, and a last turn to `yaw`."""
    line = shapely.LineString(np.vstack([start[:YAW], points])).simplify(within, preserve_topology=False)
    arcs, heading = [], float(start[YAW])
    for step in [*np.diff(points_of(shapely.get_coordinates(line))).tolist(), None]:
        turn = wrap((yaw if step is None else cmath.phase(gear * step)) - heading) * (step != 0.0)
        arcs += [(abs(turn) / SPIN, math.copysign(SPIN, turn)), (gear * abs(step or 0.0), 0.0)]
        heading += turn
    return Route.of(start, arcs)
