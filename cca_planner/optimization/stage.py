"""One interval of the optimal control problem, in symbols: its cost, its dynamics and Theorem 3's rows."""

from collections.abc import Callable

import casadi

from cca_planner.base.arrays import Expression
from cca_planner.geometry.shapes import Ellipsoid, Hull, MinkowskiSum, Point
from cca_planner.optimization import layout as at
from cca_planner.optimization.layout import StageShape
from cca_planner.optimization.separation import separation_rows
from cca_planner.vehicle.dynamics import SYMBOLS, rk4_step
from cca_planner.vehicle.model import SPEED, STEERING, YAW, X, Y

#: r(speed, steering) for a whole interval.
FittedRadius = Callable[[Expression, Expression], Expression]

_SLACK_WEIGHT = 300.0
# Holds a plane that nothing presses on where it was.
_PLANE_DAMPING = 0.05


def stage_function(shape: StageShape, fitted_radius: FittedRadius | None = None) -> casadi.Function:
    """(variables, parameters) → (cost, next state, rows ≥ 0), laid out as in `layout`.

    The rows are written on f(x, u) and not on the next state's variables, as Fatrop requires.
    """
    z, p = casadi.SX.sym("z", shape.variables), casadi.SX.sym("p", shape.parameters)
    state, inputs = z[: at.STATES], z[at.ACCELERATION : at.STEERING_RATE + 1]
    duration = z[at.FREE_DURATION] if shape.free_duration else p[at.DURATION]

    steps_per_part = 2 if shape.parts == 1 else 1
    knots = [state]
    for _ in range(shape.parts * steps_per_part):
        knots.append(
            rk4_step(knots[-1], inputs, duration / (shape.parts * steps_per_part), p[at.WHEELBASE], shape.drive)
        )
    knots = knots[::steps_per_part]

    creep = p[at.STEERING_PER_METRE] * p[at.GEAR] * (state[SPEED] + knots[-1][SPEED]) / 2
    rows = [creep - z[at.STEERING_RATE], creep + z[at.STEERING_RATE]]
    cost = (
        _tracking_cost(state, p)
        + duration * _effort(z, p, shape.drive)
        + _SLACK_WEIGHT * z[at.SLACK] * (1 + z[at.SLACK])
    )
    for part in range(shape.parts):
        begin, end = knots[part], knots[part + 1]
        if not shape.continuous:
            begin, radius = end, 0
        elif fitted_radius:
            radius = fitted_radius(state[SPEED], state[STEERING])
        else:
            radius = SYMBOLS[shape.drive].swept_radius(
                begin,
                end,
                duration / shape.parts,
                p[at.WHEELBASE],
                p[at.REACH],
                gear=p[at.GEAR],
                smoothing=p[at.SMOOTHING],
            )
        for index in range(part * shape.obstacles, (part + 1) * shape.obstacles):
            plane = z[shape.first_plane_variable + index * at.PLANE_VARIABLES :]
            data = p[at.FIRST_PLANE + index * shape.plane_parameters :]
            margin = radius - p[at.UNIT] * z[at.SLACK]
            rows.append(_plane_rows(plane, data, begin, end, margin, shape.corners) / p[at.UNIT])
            turned, shifted = plane[at.ANGLE] - data[at.FIRST_ANGLE], plane[at.OFFSET] - data[at.FIRST_OFFSET]
            cost += _PLANE_DAMPING * (turned**2 + 0.1 * (shifted / p[at.UNIT]) ** 2)
    return casadi.Function("stage", [z, p], [cost, knots[-1], casadi.vertcat(*rows)])


def terminal_function(shape: StageShape) -> casadi.Function:
    """The last knot, in the form of a stage that has a state and a cost and nothing else."""
    state, p = casadi.SX.sym("x", at.STATES), casadi.SX.sym("p", shape.parameters)
    return casadi.Function("terminal", [state, p], [_tracking_cost(state, p), casadi.SX(0, 1), casadi.SX(0, 1)])


def _plane_rows(
    plane: Expression, data: Expression, begin: Expression, end: Expression, margin: Expression, corners: int
) -> Expression:
    """Theorem 3 with c on the unit circle by construction, and α = β + γ + r + wₖ."""
    anchor = data[at.ANCHOR_X : at.ANCHOR_Y + 1]
    placed = []
    for side, state in enumerate((begin, end)):
        cos, sin = casadi.cos(state[YAW]), casadi.sin(state[YAW])
        for corner in range(side * corners, (side + 1) * corners):
            x, y = data[at.CORNERS + 2 * corner], data[at.CORNERS + 2 * corner + 1]
            placed.append(Point(state[X : Y + 1] - anchor + casadi.vertcat(cos * x - sin * y, sin * x + cos * y)))
    points = [Point(data[at.POINTS + 2 * point : at.POINTS + 2 * point + 2]) for point in range(at.POINT_COUNT)]
    xx, xy, yy = (data[at.ELLIPSE + entry] for entry in range(3))
    obstacle = MinkowskiSum(Hull(points), Ellipsoid(casadi.blockcat([[xx, xy], [xy, yy]])))
    normal, beta = casadi.vertcat(casadi.cos(plane[at.ANGLE]), casadi.sin(plane[at.ANGLE])), plane[at.OFFSET]
    return separation_rows(normal, beta + data[at.STANDOFF] + margin, beta, Hull(placed), obstacle)


def _tracking_cost(state: Expression, p: Expression) -> Expression:
    """Errors are measured from the aim's own circle, so that merely lagging on a bend is no error across it."""
    cos, sin, curvature = casadi.cos(p[at.AIM_YAW]), casadi.sin(p[at.AIM_YAW]), p[at.AIM_CURVATURE]
    east, north = state[X] - p[at.AIM_X], state[Y] - p[at.AIM_Y]
    along = cos * east + sin * north
    across = cos * north - sin * east - curvature * along**2 / 2
    return (
        p[at.WEIGHT_ALONG] * along**2
        + p[at.WEIGHT_ACROSS] * across**2
        + p[at.WEIGHT_YAW] * (state[YAW] - p[at.AIM_YAW] - curvature * along) ** 2
        + p[at.WEIGHT_SPEED] * (state[SPEED] - p[at.AIM_SPEED]) ** 2
        + p[at.WEIGHT_STEERING] * (state[STEERING] - p[at.AIM_STEERING]) ** 2
    )


def _effort(z: Expression, p: Expression, drive: str) -> Expression:
    lateral = z[SPEED] * SYMBOLS[drive].yaw_rate(z[SPEED], z[STEERING], p[at.WHEELBASE])
    return (
        p[at.WEIGHT_TIME]
        + p[at.WEIGHT_ACCELERATION] * (z[at.ACCELERATION] - p[at.AIM_ACCELERATION]) ** 2
        + p[at.WEIGHT_STEERING_RATE] * z[at.STEERING_RATE] ** 2
        + p[at.WEIGHT_LATERAL] * (lateral / p[at.LATERAL_LIMIT]) ** 4
    )
