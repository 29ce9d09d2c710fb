"""The weights of the horizon's cost. They follow from the robot and the leg, so that one set serves every size."""

import math

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.optimization import layout as at
from cca_planner.optimization.problem import Problem
from cca_planner.planning.route.leg import Leg
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, X, Y

# Per second, for a robot 5 m long.
_ALONG, _ACROSS, _YAW, _SPEED = 0.5, 2.0, 8.0, 0.3
_ACCELERATION, _STEERING_RATE, _LATERAL, _JERK = 0.05, 1.0, 0.3, 3.0
# A standing car turns its wheels to the route's angle with this time constant; from walking pace on, the path decides.
_STEERING_TIME, _WALKING_PACE = 0.4, 0.3
# A leg shorter than this is magnified, or its errors would count for nothing against the effort of steering.
_SHORT_LEG, _MOST_MAGNIFIED = 2.0, 10.0
# Once the aim has reached the leg's end the pose counts more, and at the last knot it is wanted exactly,
_PARKED, _ARRIVAL = 16.0, 5000.0
# though never with a pull that would outweigh an obstacle's plane.
_HARDEST_PULL = 60.0
_YAW_LEVER = 2.5
# A global path is to be kept to: being beside it counts so much more than beside a route, and jerk less.
_ON_PATH, _JERK_ON_PATH = 3.0, 0.5


def write_weights(problem: Problem, settings: Settings, leg: Leg, distances: Floats, *, warm: bool) -> None:
    """Fills the WEIGHT columns. `distances` are the aims' along the leg; with `warm` the variables are a solution."""
    parameters, interval, leg_length = problem.parameters, settings.interval, leg.length
    is_on_path = leg.tube < math.inf
    zoom = min(max(_SHORT_LEG * problem.unit / leg_length, 1.0), _MOST_MAGNIFIED)
    per_area, rate_weight = (zoom / problem.unit) ** 2, _STEERING_RATE / problem.vehicle.model.rate**2
    parameters[:, at.WEIGHT_ALONG : at.WEIGHT_LATERAL + 1] = (
        interval * _ALONG * per_area,
        interval * _ACROSS * per_area,
        interval * _YAW * zoom**2,
        interval * _SPEED * per_area,
        interval * rate_weight / _STEERING_TIME**2,
        _ACCELERATION * per_area,
        rate_weight,
        _LATERAL,
    )
    parameters[:, at.WEIGHT_STEERING] /= 1.0 + (parameters[:, at.AIM_SPEED] / (_WALKING_PACE * problem.unit)) ** 2

    # Steering at speed is felt as jerk across the robot.
    speeds, wheelbase = parameters[:, at.AIM_SPEED], problem.vehicle.model.wheelbase
    jerks = speeds * (speeds / wheelbase if wheelbase else 1.0) / problem.vehicle.jerk
    parameters[:, at.WEIGHT_STEERING_RATE] += (_JERK_ON_PATH if is_on_path else _JERK) * jerks**2
    parameters[:-1, at.WEIGHT_ACROSS] *= _ON_PATH if is_on_path else 1.0
    # The end of the first period is no knot of its own.
    parameters[1, at.WEIGHT_ALONG : at.WEIGHT_STEERING + 1] = 0.0

    arrival = int(distances.searchsorted(leg_length - settings.margin))
    if arrival < len(distances):
        parameters[arrival:, at.WEIGHT_ALONG : at.WEIGHT_YAW + 1] *= max(_PARKED / zoom, 1.0)
        errors = _last_errors(problem) if warm else np.full(3, 0.1 * problem.unit)
        scales = np.array([problem.unit, problem.unit, 1.0 / _YAW_LEVER])
        weights = np.minimum(_ARRIVAL, 0.5 * _HARDEST_PULL / (np.abs(errors) / scales + 1e-9))
        parameters[-1, at.WEIGHT_ALONG : at.WEIGHT_YAW + 1] += weights / scales**2


def _last_errors(problem: Problem) -> Floats:
    """Along, across and in yaw, as the cost measures them."""
    last, aim = problem.variables[-1], problem.parameters[-1]
    east, north = last[X] - aim[at.AIM_X], last[Y] - aim[at.AIM_Y]
    cos, sin, curvature = math.cos(aim[at.AIM_YAW]), math.sin(aim[at.AIM_YAW]), aim[at.AIM_CURVATURE]
    along = cos * east + sin * north
    across = cos * north - sin * east - curvature * along**2 / 2
    return np.array([along, across, last[YAW] - aim[at.AIM_YAW] - curvature * along])
