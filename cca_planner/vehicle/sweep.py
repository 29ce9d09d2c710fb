"""A vehicle's swept volume over one interval, for use in a problem of one's own."""

from itertools import pairwise
from typing import Any

import casadi

from cca_planner.base.arrays import Expression
from cca_planner.geometry.algebra import as_vector, is_symbolic
from cca_planner.geometry.shapes import Shape
from cca_planner.geometry.sweeps import Sweep, reach, require_parts
from cca_planner.vehicle.dynamics import SYMBOLS, rk4_step
from cca_planner.vehicle.model import YAW

# Of the curvature 1/wheelbase. Driving straight, r is then 0.1 mm for each wheelbase that a part is long, or so.
_SMOOTHING = 1e-3


def bicycle_sweep(
    body: Shape,
    state: Any,
    inputs: Any,
    duration: Expression,
    wheelbase: Expression,
    *,
    parts: int = 1,
    gear: Expression = None,
    end: Any = None,
) -> Sweep:
    """The outer approximation, with the proved radius, of what `body` covers at constant inputs.

    `body` is made of numbers, in the rear axle's frame. `state` is (x, y, yaw, speed, steering) and `inputs` is
    (acceleration, steering rate). Each part takes one Runge-Kutta step, whose error is not counted. Give the next
    state as `end` where the problem has it. `gear` = ±1 promises the sign of the speed, for a simpler radius.
    """
    if not is_symbolic(gear) and gear not in (None, 1, -1):
        raise ValueError(f"gear must be 1, -1 or None, not {gear!r}")
    return _sweep("ackermann", body, state, inputs, duration, wheelbase, parts, gear, end)


def differential_sweep(
    body: Shape, state: Any, inputs: Any, duration: Expression, *, parts: int = 1, end: Any = None
) -> Sweep:
    """As `bicycle_sweep`, in the axle's frame, for (x, y, yaw, speed, yaw rate) and the rates of the last two."""
    return _sweep("differential", body, state, inputs, duration, max(reach(body), 0.1), parts, None, end)


def _sweep(
    drive: str, body: Shape, state: Any, inputs: Any, duration: Expression, lever: Expression, parts: int,
    gear: Expression, end: Any,
) -> Sweep:  # fmt: skip
    require_parts(parts)
    inputs, step, farthest = casadi.vertcat(as_vector(inputs, "the inputs", 2)), duration / parts, reach(body)
    states = [casadi.vertcat(as_vector(state, "the state", 5))]
    for _ in range(parts):
        states.append(rk4_step(states[-1], inputs, step, lever, drive))
    if end is not None:
        states[-1] = casadi.vertcat(as_vector(end, "the end state", 5))
    radii = [
        SYMBOLS[drive].swept_radius(first, last, step, lever, farthest, gear=gear, smoothing=_SMOOTHING / lever)
        for first, last in pairwise(states)
    ]
    return Sweep([body.placed(knot[:YAW], knot[YAW]) for knot in states], radii)
