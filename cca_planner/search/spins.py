"""Curves between two poses for a vehicle that can turn on the spot. They are appended as in `curves`."""

import math

from cca_planner.base.arrays import Floats
from cca_planner.base.compiled import inner
from cca_planner.search.curves import WORD_ARCS, arc_to, seen_from, wrapped
from cca_planner.search.route import CURVATURE, LENGTH, SPIN
from cca_planner.vehicle.model import Pose

Arc = tuple[float, float]

_NONE = (0.0, 0.0)


@inner
def _spin(angle: float) -> Arc:
    return abs(wrapped(angle)) / SPIN, math.copysign(SPIN, wrapped(angle))


@inner
def _undone(arc: Arc) -> Arc:
    return (arc[0], -arc[1]) if abs(arc[1]) == SPIN else (-arc[0], arc[1])


@inner
def _aimed(x: float, y: float, gear: float, curvature: float) -> tuple[Arc, Arc]:
    """A turn towards a point and the straight line there, which is NaN if the point lies inside the turn."""
    if curvature == SPIN:
        return _spin(math.atan2(gear * y, gear * x)), (gear * math.hypot(x, y), 0.0)
    radius, side = 1.0 / curvature, math.copysign(1.0, y)
    squared = x * x + y * y - 2.0 * abs(y) * radius
    straight = math.sqrt(squared) if squared >= 0.0 else math.nan
    turn = (math.atan2(abs(y) - radius, gear * x) + math.atan2(radius, straight) + 1e-12) % math.tau
    return (gear * turn * radius, side * curvature), (gear * straight, 0.0)


@inner
def add_spins(target: Pose, curvature: float, gear: float, out: Floats, count: int) -> int:
    """Appends the ways to `target` in a gear that turn on the spot at one end, or at both."""
    for backwards in (False, True):
        x, y, yaw = seen_from(target, (0.0, 0.0, 0.0)) if backwards else target
        way = -gear if backwards else gear
        for shape in range(int(backwards), 4):
            if shape == 1:
                first, second = arc_to(x, y, way), _NONE
            else:
                first, second = _aimed(x, y, way, SPIN if shape == 0 else curvature if shape == 2 else 0.3 * curvature)
            if math.isnan(first[0] + second[0]) or (shape == 1 and abs(first[1]) > curvature):
                continue
            last = _spin(yaw - first[0] * first[1])
            arcs = (_undone(last), _undone(second), _undone(first)) if backwards else (first, second, last)
            for arc in range(WORD_ARCS):
                out[count, arc, LENGTH], out[count, arc, CURVATURE] = arcs[arc] if arc < 3 else _NONE
            count += 1
    return count
