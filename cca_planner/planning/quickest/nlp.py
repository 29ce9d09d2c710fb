"""Optimises a whole manoeuvre for time and smoothness, in rounds that each choose their obstacles anew."""

from collections.abc import Iterator

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.optimization import layout as at
from cca_planner.optimization.layout import StageShape
from cca_planner.optimization.problem import Problem, facing_corners
from cca_planner.planning.horizon.planes import place_planes
from cca_planner.planning.quickest.guess import Knots, shunting_time
from cca_planner.safety.drivable import drivable
from cca_planner.safety.moment import Moment
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED, STEERING, YAW
from cca_planner.vehicle.trajectory import Trajectory, advance

_MOST_INTERVALS = 2000
# Halving may double the intervals, and add this many.
_SPARE_INTERVALS = 60

_ITERATIONS, _TOLERANCE = 120, 1e-4
# The weights per unit of time, beside time's own of 1, of inputs and lateral acceleration at their limits.
_ACCELERATION, _STEERING_RATE, _LATERAL = 0.05, 0.05, 0.6
# In one round a knot moves at most this many robot lengths and radians, since its planes hold only nearby.
_TRUSTED_SHIFT, _TRUSTED_TURN = 0.4, 0.35
_END_SLACK = 1e-4  # of those, for the last knot
_DAMPING = 0.02
# The least and the most duration of an interval, in shunting times.
_SHORTEST, _LONGEST = 0.01, 0.8
_MOST_STRETCH = 2.5
# A robot that starts inside the clearance is to leave it between these distances, in robot lengths.
_WIDENING = (3.0, 5.0)
# Until then it has a small part of the margin to spare, which the smoothing of the swept radius must not use up.
_FINER = 0.02


def stage_shape(settings: Settings) -> StageShape:
    vehicle = settings.vehicle
    return StageShape(
        4 + 2 * (len(vehicle.parts) > 1), facing_corners(vehicle), free_duration=True, drive=vehicle.drive
    )


def optimised_plans(settings: Settings, moment: Moment, knots: Knots, native: str = "wait") -> Iterator[Trajectory]:
    """Ever better plans from the moment's state to the last knot, among static obstacles. None of them is certified."""
    vehicle, problem, end = settings.vehicle, None, knots.states[-1, :SPEED]
    start, field = moment.state, moment.aimed_field
    standoffs = moment.aimed_standoff, settings.clearance + settings.margin
    native = native if settings.solver.compile else "off"
    most_intervals = min(2 * len(knots.durations) + _SPARE_INTERVALS, _MOST_INTERVALS)
    while len(knots.durations) <= most_intervals:
        if problem is None or problem.intervals != len(knots.durations):
            shape, intervals = stage_shape(settings), len(knots.durations)
            problem, warm = Problem(vehicle, shape, intervals, solver=settings.solver.name, native=native), False
        _pose_problem(problem, knots, end)
        times = np.concatenate([[0.0], np.cumsum(knots.durations)])
        steps = np.hypot(*np.diff(knots.states[:, :YAW], axis=0).T)
        driven = (np.cumsum(steps) - steps) / vehicle.length
        wanted = np.interp(driven, _WIDENING, standoffs)
        fineness = np.where((driven < _WIDENING[1]) & (moment.relief > 0.0), _FINER, 1.0)
        problem.parameters[:-1, at.SMOOTHING] = fineness * problem.parameters[-1, at.SMOOTHING]
        sight = float(np.hypot(*knots.states[:, :YAW].T).max()) + standoffs[1] + 3.0 * vehicle.length
        place_planes(problem, times, field.around(start.x, start.y, sight), wanted, warm=warm)
        try:
            converged, _ = problem.solve(warm=warm, iterations=_ITERATIONS, tolerance=_TOLERANCE)
        except RuntimeError:
            return
        table, warm = problem.variables, True
        knots = Knots(table[:, : at.STATES].copy(), table[:-1, at.FREE_DURATION].copy(), knots.gears)
        times = np.concatenate([[0.0], np.cumsum(knots.durations)])
        speeds = np.clip(table[:, SPEED], problem.lower[:, SPEED], problem.upper[:, SPEED])
        yield drivable(vehicle, start, times, speeds, table[:, STEERING])
        # Where the planes fell short, the hull of two poses is too coarse for the place.
        coarse = table[:-1, at.SLACK] * problem.unit > 0.3 * fineness * settings.margin
        # An error of heading grows with the distance that is still to be driven.
        errors = np.abs(_advanced(knots, 1.0, vehicle.model.wheelbase) - knots.states[1:])
        inexact = errors[:, :YAW].sum(axis=1) + errors[:, YAW] * np.cumsum(steps[::-1])[::-1] > 0.1 * settings.margin
        knots = _halved(knots, coarse | (inexact & converged), vehicle.model.wheelbase)


def _pose_problem(problem: Problem, knots: Knots, end: Floats) -> None:
    """Fills in all but the planes."""
    vehicle, table, parameters = problem.vehicle, problem.variables, problem.parameters
    states, durations, gears = knots
    scale = shunting_time(vehicle)
    problem.set_gears(gears)
    table[:, : at.STATES], table[:-1, at.FREE_DURATION], table[:, at.SLACK] = states, durations, 0.0
    table[:-1, at.ACCELERATION] = np.diff(states[:, SPEED]) / durations
    table[:-1, at.STEERING_RATE] = np.diff(states[:, STEERING]) / durations

    trusted = np.array([_TRUSTED_SHIFT * vehicle.length, _TRUSTED_SHIFT * vehicle.length, _TRUSTED_TURN])
    problem.lower[:, :SPEED], problem.upper[:, :SPEED] = states[:, :SPEED] - trusted, states[:, :SPEED] + trusted
    # Not an equality: a robot that is coming to rest can hardly move sideways, and on so ill-conditioned a constraint
    # Fatrop's inertia correction may never return.
    problem.lower[-1, :SPEED], problem.upper[-1, :SPEED] = end - _END_SLACK * trusted, end + _END_SLACK * trusted
    problem.lower[:-1, at.FREE_DURATION] = np.minimum(
        np.maximum(durations / _MOST_STRETCH, _SHORTEST * scale), durations
    )
    problem.upper[:-1, at.FREE_DURATION] = np.maximum(
        np.minimum(durations * _MOST_STRETCH, _LONGEST * scale), durations
    )
    problem.set_start(states[0])
    if not vehicle.model.steers_at_rest:
        stops = np.flatnonzero(np.diff(gears, append=0.0))
        problem.lower[stops, at.STEERING_RATE] = problem.upper[stops, at.STEERING_RATE] = 0.0

    second = 4.0 / scale  # so that a robot of any quickness weighs time against the planes alike
    parameters[:, at.AIM_X : at.AIM_STEERING + 1] = states
    parameters[:, at.WEIGHT_ALONG : at.WEIGHT_YAW + 1] = _DAMPING / trusted**2
    parameters[:, at.WEIGHT_ACCELERATION] = (
        second * _ACCELERATION / (vehicle.max_acceleration * vehicle.max_deceleration)
    )
    parameters[:, at.WEIGHT_STEERING_RATE] = second * _STEERING_RATE / vehicle.model.rate**2
    parameters[:, at.WEIGHT_LATERAL], parameters[:, at.WEIGHT_TIME] = second * _LATERAL, second


def _advanced(knots: Knots, share: float, wheelbase: float) -> Floats:
    """The exact state a share of the way through each interval."""
    rates = np.diff(knots.states[:, SPEED:], axis=0) / knots.durations[:, None]
    steps = zip(knots.states.tolist(), rates.tolist(), (share * knots.durations).tolist(), strict=False)
    return np.array([advance(state, gain, turn, duration, wheelbase) for state, (gain, turn), duration in steps])


def _halved(knots: Knots, chosen: Floats, wheelbase: float) -> Knots:
    """The same motion with a knot in the middle of each chosen interval."""
    parts, split = 1 + chosen.astype(int), np.flatnonzero(chosen)
    states = np.insert(knots.states, split + 1, _advanced(knots, 0.5, wheelbase)[split], axis=0)
    return Knots(states, np.repeat(knots.durations / parts, parts), np.repeat(knots.gears, parts))
