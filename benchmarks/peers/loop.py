"""Drives a scenario with a planner that is not ours, on the same car and along the same coarse route."""

import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.route.job import search_route
from cca_planner.vehicle.model import SPEED, YAW, State, Vehicle, wrap
from cca_planner.vehicle.trajectory import Trajectory, advance

_ROUTE_SPACING = 0.05  # m
# The share of the car's braking that the aims use, which leaves the rest for corrections.
_BRAKING_SHARE = 0.7


class Peer(Protocol):
    """Looks `intervals` × `period` ahead, and is asked once every `period`."""

    intervals: int
    period: float

    def inputs(self, state: State, aims: Floats) -> tuple[float, float, float]:
        """The acceleration, the steering rate and the seconds that finding them took.

        `aims` has a row of x, y, yaw and speed for the end of each interval.
        """


def drive_peer(
    scenario: Scenario, peer: Peer, progress: Callable[[], object] = lambda: None
) -> tuple[Trajectory, Floats]:
    """What the car did until it arrived, ran out of time or had stood for 3 s, and each cycle's milliseconds."""
    settings, vehicle = scenario.settings, scenario.settings.vehicle
    route, goal, state = _route(scenario), vehicle.to_rear_axle(scenario.goal), scenario.start_state
    inputs: list[tuple[float, float]] = []
    milliseconds, standing = [], 0.0
    while len(inputs) * peer.period < scenario.time_limit and standing < 3.0:
        stop = advance(state, -state.speed / peer.period, 0.0, peer.period, vehicle.wheelbase)
        if (
            state.speed <= vehicle.max_deceleration * peer.period
            and math.dist(stop[:YAW], goal[:YAW]) < settings.goal_tolerance.position
            and abs(wrap(stop.yaw - goal[YAW])) < settings.goal_tolerance.yaw
        ):
            inputs.append((-state.speed / peer.period, 0.0))
            break
        aims = _aims(route, vehicle, state, peer)
        acceleration, rate, seconds = peer.inputs(state, aims)
        inputs.append(_within_limits(vehicle, state, acceleration, rate, peer.period))
        milliseconds.append(1000.0 * seconds)
        state = advance(state, *inputs[-1], peer.period, vehicle.wheelbase)
        standing = standing + peer.period if min(state.speed, aims[0, SPEED]) < 1e-3 * vehicle.max_speed else 0.0
        progress()
    times = np.linspace(0.0, peer.period * len(inputs), len(inputs) + 1)
    return Trajectory.rolled_out(scenario.start_state, times, np.array(inputs), vehicle.wheelbase), np.array(
        milliseconds
    )


def _route(scenario: Scenario) -> Floats:
    """Evenly spaced poses along our search's route, so that no peer loses for picking the wrong side."""
    found = search_route(scenario.settings, ObstacleField(scenario.obstacles), scenario.start_state, scenario.goal)
    if found.route is None or found.route.reversals or any(obstacle.moves for obstacle in scenario.obstacles):
        raise ValueError("the peers need a scenario that stands still and can be driven in forward gear")
    return found.route.at(np.arange(0.0, found.route.length + _ROUTE_SPACING, _ROUTE_SPACING))[:, : YAW + 1]


def _aims(route: Floats, vehicle: Vehicle, state: State, peer: Peer) -> Floats:
    """As fast along the route as the limits allow, to a stop at its end."""
    marks = _ROUTE_SPACING * np.arange(len(route))
    distance, speed = marks[np.hypot(*(route[:, :YAW] - state[:YAW]).T).argmin()], state.speed
    distances, speeds = [], []
    for _ in range(peer.intervals):
        left = max(marks[-1] - distance - 0.5 * speed * peer.period, 0.0)
        braking = _BRAKING_SHARE * vehicle.max_deceleration
        stoppable = math.sqrt(2.0 * braking * left + (0.5 * braking * peer.period) ** 2) - 0.5 * braking * peer.period
        following = min(vehicle.max_speed, speed + vehicle.max_acceleration * peer.period, stoppable)
        distance, speed = distance + 0.5 * (speed + following) * peer.period, following
        distances.append(distance)
        speeds.append(speed)
    return np.column_stack([*(np.interp(distances, marks, column) for column in route.T), speeds])


def _within_limits(
    vehicle: Vehicle, state: State, acceleration: float, rate: float, period: float
) -> tuple[float, float]:
    speed = min(max(state.speed + acceleration * period, 0.0), vehicle.max_speed)
    steering = min(max(state.steering + rate * period, -vehicle.max_steering_angle), vehicle.max_steering_angle)
    return (
        min(max((speed - state.speed) / period, -vehicle.max_deceleration), vehicle.max_acceleration),
        min(max((steering - state.steering) / period, -vehicle.max_steering_rate), vehicle.max_steering_rate),
    )
