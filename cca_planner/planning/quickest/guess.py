"""A first guess for the whole manoeuvre: the route, timed and cut into intervals."""

import math
from typing import NamedTuple

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.search.route import CURVATURE, LENGTH, SPIN, Route
from cca_planner.vehicle.kinematics import fastest_between_bends, fastest_in_bend, steering_for
from cca_planner.vehicle.model import SPEED, STEERING, YAW, State, Vehicle

_BEND = 4  # the column of a route's samples that holds the curvature
_SAMPLES_PER_LENGTH = 40
_FEWEST_SAMPLES, _MOST_SAMPLES = 40, 50_000
# An interval has about this many robot lengths, this turn, or this share of the time that it takes to shunt a length.
_STRETCH, _TURN, _TIME = 1.0, 0.2, 0.25
_FEWEST_INTERVALS = 3
# The robot lengths within which a jump of curvature is steered.
_TRANSITION = 0.5


class Knots(NamedTuple):
    """`states` is (n + 1, 5); `durations` and `gears` are (n,)."""

    states: Floats
    durations: Floats
    gears: Floats


def shunting_time(vehicle: Vehicle) -> float:
    """The time from rest to rest over one robot length: the time scale of a manoeuvre."""
    ramp = 0.5 / vehicle.max_acceleration + 0.5 / vehicle.max_deceleration
    speed = min(vehicle.max_speed, math.sqrt(vehicle.length / ramp))
    return vehicle.length / speed + speed * ramp


def first_guess(vehicle: Vehicle, start: State, route: Route) -> Knots:
    """Knots on a route, with its start as the origin. They obey the dynamics only roughly."""
    states, durations, gears = [np.array([[0.0, 0.0, *start[2:]]])], [np.empty(0)], [np.empty(0)]
    for index, segment in enumerate(Route(states[0][0, :3], route.arcs).gear_segments()):
        gear, model = math.copysign(1.0, segment.arcs[0, LENGTH]), vehicle.model
        speed = max(gear * start.speed, 0.0) if index == 0 else 0.0
        rows, times = (
            _segment_knots(vehicle, segment, gear, speed) if segment.gears[0] else _spin_knots(vehicle, segment)
        )
        turns_wheels = speed == 0.0 and model.is_steered
        if turns_wheels:
            # An interval of its own in which to turn the wheels.
            rows[0, SPEED] = gear * min(2.0 * vehicle.creep_speed, 0.5 * abs(rows[1, SPEED]))
            turning = abs(rows[0, STEERING] - states[-1][-1, STEERING]) / model.rate
            times = np.concatenate([[-max(0.7 * turning, 0.05 * shunting_time(vehicle))], times])
        states.append(rows if turns_wheels else rows[1:])
        durations.append(np.diff(times))
        gears.append(np.full(len(times) - 1, gear))
    return Knots(np.vstack(states), np.concatenate(durations), np.concatenate(gears))


def _spin_knots(vehicle: Vehicle, segment: Route) -> tuple[Floats, Floats]:
    model, turn = vehicle.model, float(segment.end[YAW] - segment.start[YAW])
    angles = np.linspace(0.0, abs(turn), max(math.ceil(abs(turn) / _TURN), _FEWEST_INTERVALS) + 1)
    rates = np.minimum(np.sqrt(2.0 * model.rate * np.minimum(angles, angles[::-1])), model.lock)
    rows = np.zeros((len(angles), 5))
    rows[:, : YAW + 1], rows[:, STEERING] = segment.at(angles / SPIN)[:, : YAW + 1], np.copysign(rates, turn)
    return rows, np.append(0.0, np.cumsum(2.0 * np.diff(angles) / (rates[:-1] + rates[1:])))


def _segment_knots(vehicle: Vehicle, segment: Route, gear: float, first_speed: float) -> tuple[Floats, Floats]:
    count = int(np.clip(_SAMPLES_PER_LENGTH * segment.length / vehicle.length, _FEWEST_SAMPLES, _MOST_SAMPLES))
    distances = np.linspace(0.0, segment.length, count + 1)
    samples = segment.at(distances)
    speeds = _speeds(vehicle, segment, distances, samples[:, _BEND], gear, first_speed)
    times = np.concatenate([[0.0], np.cumsum(2.0 * np.diff(distances) / (speeds[:-1] + speeds[1:]))])

    pace = _TIME * shunting_time(vehicle)
    shares = [np.diff(distances) / (_STRETCH * vehicle.length), np.diff(samples[:, YAW]) / _TURN, np.diff(times) / pace]
    measure = np.concatenate([[0.0], np.cumsum(np.linalg.norm(shares, axis=0))])
    knots = np.interp(np.linspace(0.0, measure[-1], max(math.ceil(measure[-1]), _FEWEST_INTERVALS) + 1), measure, times)
    if not vehicle.model.steers_at_rest:
        # The wheels are held in the interval that ends at rest, so that one is short.
        knots = np.insert(knots, -1, knots[-1] - 0.15 * (knots[-1] - knots[-2]))
    rows = segment.at(np.interp(knots, times, distances))
    rows[:, SPEED] = gear * np.interp(knots, times, speeds)
    rows[:, STEERING] = [steering_for(speed, bend, vehicle.model.wheelbase) for speed, bend in rows[:, SPEED:]]
    return rows, knots


def _speeds(
    vehicle: Vehicle, segment: Route, distances: Floats, curvatures: Floats, gear: float, first_speed: float
) -> Floats:
    """The fastest profile that ends at rest, slowed for bends and for steering."""
    squared = np.minimum(vehicle.top_speed(gear) ** 2, vehicle.max_lateral_acceleration / (np.abs(curvatures) + 1e-12))
    model, bends = vehicle.model, segment.arcs[:, CURVATURE]
    squared = np.minimum(
        squared, np.square([fastest_in_bend(each, model.lock, model.wheelbase) for each in curvatures])
    )
    steering = fastest_between_bends(bends[:-1], bends[1:], _TRANSITION * vehicle.length, model.rate, model.wheelbase)
    jumps = np.clip(np.searchsorted(distances, segment.distances[1:-1]), 1, len(distances) - 2)
    np.minimum.at(squared, jumps, steering**2)
    squared[0], squared[-1] = first_speed**2, 0.0
    gain, loss = 2.0 * vehicle.max_acceleration * distances, 2.0 * vehicle.max_deceleration * distances
    squared = np.minimum.accumulate((squared + loss)[::-1])[::-1] - loss
    squared[:-1] = np.maximum(squared, first_speed**2 - loss)[:-1]
    return np.sqrt(np.maximum(np.minimum.accumulate(squared - gain) + gain, 0.0))
