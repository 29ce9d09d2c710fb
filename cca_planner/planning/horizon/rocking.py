"""A car that takes a Twist must creep to turn its wheels. Where that would use up the leg, it creeps to and fro."""

import math

import numpy as np

from cca_planner.planning.route.leg import CURVATURE, Leg
from cca_planner.safety.drivable import drivable
from cca_planner.vehicle.kinematics import steering_for
from cca_planner.vehicle.model import State
from cca_planner.vehicle.trajectory import Trajectory

# Of the leg's length: the creeping that the optimiser can make up for.
_TOLERATED = 0.1
# On, back twice as far, and on again: the turns that the strokes make then cancel.
_STROKES = (1.0, -1.0, -1.0, 1.0)
_SHORTEST_STROKE = 3  # periods


def rocking(leg: Leg, time: float, state: State, period: float) -> Trajectory | None:
    """From rest, with the wheels turned for the leg, to rest where it began. None if creeping on will do."""
    vehicle, model = leg.vehicle, leg.vehicle.model
    wanted = steering_for(0.0, leg.samples[0, CURVATURE], model.wheelbase)
    duration, room = abs(wanted - state.steering) / model.rate, leg.room(0.0, vehicle.length)
    creep = vehicle.creep_speed * duration
    if model.steers_at_rest or not vehicle.max_reverse_speed or creep < max(_TOLERATED * leg.length, 0.5 * room):
        return None
    longest = max(0.5 * room / vehicle.creep_speed, _SHORTEST_STROKE * period)
    strokes = math.ceil(duration / longest / len(_STROKES)) * len(_STROKES)
    # It steers at half the rate in a stroke's first period, and not at all in its last.
    stroke = np.append(np.full(math.ceil(duration / strokes / period + 0.5), leg.gear * vehicle.creep_speed), 0.0)
    speeds = np.concatenate([[0.0], *(sign * stroke for sign in np.resize(_STROKES, strokes))])
    return drivable(vehicle, state, time + period * np.arange(len(speeds)), speeds, np.full(len(speeds), wanted))
