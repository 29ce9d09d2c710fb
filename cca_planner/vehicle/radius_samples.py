"""Measures the true swept radius: of any motion, and of random intervals of the bicycle."""

from typing import Any, NamedTuple

import casadi
import numpy as np
import shapely

from cca_planner.base.arrays import Floats
from cca_planner.geometry.distance import signed_distance
from cca_planner.geometry.shapes import Point, Polytope
from cca_planner.vehicle.dynamics import rk4_step
from cca_planner.vehicle.model import YAW, Vehicle, X, Y

_STEPS = 32


def true_radius(outlines: Any) -> float:
    """The least r such that hull(first, last) ⊕ ball(r) holds a polytope at every sampled instant of an interval.

    `outlines` is (instants, vertices, 2 or 3): its placed vertices, from the interval's start to its end.
    """
    outlines = np.asarray(outlines, dtype=float)
    if outlines.ndim != 3 or len(outlines) < 3 or outlines.shape[2] not in (2, 3) or not np.isfinite(outlines).all():
        raise ValueError("the outlines must be a finite array (three or more instants, vertices, 2 or 3)")
    ends, between = np.vstack([outlines[0], outlines[-1]]), np.vstack(list(outlines[1:-1]))
    if outlines.shape[2] == 2:
        return float(shapely.distance(shapely.multipoints(ends).convex_hull, shapely.points(between)).max())
    hull = Polytope(ends)
    return max(0.0, *(signed_distance(Point(point), hull).distance for point in between))


class RadiusSamples(NamedTuple):
    """Intervals by their first and last states (n, 5), with their true radii (n,)."""

    begin: Floats
    end: Floats
    radii: Floats


def sample_bicycle(vehicle: Vehicle, duration: float, count: int, random: np.random.Generator) -> RadiusSamples:
    """Random intervals in one gear within the robot's limits. The radius peaks at the limits, so many lie on them."""

    def drawn(low: Any, high: Any, share_on_limits: float) -> Floats:
        spread = 0.5 / (1.0 - share_on_limits)
        return low + (high - low) * np.clip(random.uniform(0.5 - spread, 0.5 + spread, count), 0.0, 1.0)

    lock, swing = vehicle.max_steering_angle, vehicle.max_steering_rate * duration
    speed, steering = drawn(-vehicle.max_reverse_speed, vehicle.max_speed, 0.1), drawn(-lock, lock, 0.1)
    gear, top = np.where(speed < 0.0, -1.0, 1.0), np.where(speed < 0.0, vehicle.max_reverse_speed, vehicle.max_speed)
    slowest = np.maximum(np.abs(speed) - vehicle.max_deceleration * duration, 0.0)
    fastest = np.minimum(np.abs(speed) + vehicle.max_acceleration * duration, top)
    end_speed = gear * drawn(slowest, fastest, 0.5)
    end_steering = drawn(np.maximum(steering - swing, -lock), np.minimum(steering + swing, lock), 0.5)

    state, inputs = casadi.SX.sym("state", 5), casadi.SX.sym("inputs", 2)
    step = casadi.Function("step", [state, inputs], [rk4_step(state, inputs, duration / _STEPS, vehicle.wheelbase)])
    steps, held = step.map(count), np.array([end_speed - speed, end_steering - steering]) / duration
    states = [np.vstack([np.zeros((3, count)), speed, steering])]
    for _ in range(_STEPS):
        states.append(steps(states[-1], held).full())

    corners, radii = vehicle.body @ (1.0, 1.0j), []
    for motion in np.transpose(states, (2, 0, 1)):
        placed = (motion[:, X] + 1.0j * motion[:, Y])[:, None] + np.exp(1.0j * motion[:, YAW])[:, None] * corners
        radii.append(true_radius(np.stack([placed.real, placed.imag], axis=2)))
    return RadiusSamples(states[0].T, states[-1].T, np.array(radii))
