"""Reshapes a route that changes gear, so that the car steers while it drives and need not stand to turn its wheels."""

import itertools
import math
from dataclasses import replace

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import REACH, ObstacleField
from cca_planner.planning.quickest.guess import first_guess
from cca_planner.planning.quickest.nlp import optimised_plans
from cca_planner.planning.route.leg import (
    CEILING,
    COLUMNS,
    CURVATURE,
    DISTANCE,
    PLANNED_BRAKING,
    Leg,
    legs_of,
    mark_shunts,
)
from cca_planner.safety.certificate import certify
from cca_planner.safety.standoff import StandoffKeeper
from cca_planner.search.route import Route
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED, YAW, State, Vehicle
from cca_planner.vehicle.trajectory import Trajectory

_MOST_INTERVALS, _MOST_ROUNDS = 120, 4
# It keeps this share of the route's least room, up to so many car lengths.
_SHARE_OF_ROOM, _MOST_ROOM = 0.8, 0.03
_SAMPLES_PER_LENGTH, _HASTE = 20, 1.2


def reshaped(settings: Settings, start: State, field: ObstacleField, route: Route, *, native: str) -> list[Leg]:
    """The legs of the quickest drive along a route; the route's own if it has no such drive that is proved clear."""
    vehicle, legs = settings.vehicle, legs_of(route, settings.vehicle)
    if len(legs) < 2 or not vehicle.model.is_steered:
        return legs
    static = field.only(field.pieces[:, REACH] == 0.0)
    if any(leg.is_shunt for leg in mark_shunts(legs, static, settings)):
        return legs
    if (room := min(leg.room(0.0) for leg in legs)) < settings.margin:
        return legs
    gentle = replace(vehicle, max_deceleration=max(PLANNED_BRAKING * vehicle.max_deceleration, 0.01))
    knots = first_guess(gentle, start, route)
    if len(knots.durations) > _MOST_INTERVALS:
        return legs
    spare = max(min(_MOST_ROOM * vehicle.length, _SHARE_OF_ROOM * room - settings.margin), 0.0)
    wide = replace(settings, vehicle=gentle, clearance=settings.clearance + spare)
    plans = optimised_plans(wide, StandoffKeeper(wide).moment(0.0, start, static), knots, native)
    fine: list[Trajectory] = []
    for plan in itertools.islice(plans, _MOST_ROUNDS):
        x, y, yaw = plan.states[-1, :SPEED] - route.end
        is_there = math.hypot(x, y, vehicle.length * yaw) < settings.margin
        if is_there and certify(plan, vehicle, static, settings.clearance + 0.5 * (spare + settings.margin)).certified:
            fine.append(plan)
        if len(fine) == 2:
            break
    if not fine:
        return legs
    return _legs_along(fine[-1], vehicle, settings.margin) or legs


def _legs_along(plan: Trajectory, vehicle: Vehicle, shortest: float) -> list[Leg]:
    times = np.interp(np.arange(8 * len(plan.inputs) + 1) / 8.0, np.arange(len(plan.times)), plan.times)
    speeds = np.interp(times, plan.times, plan.states[:, SPEED])
    steps = 0.5 * (speeds[1:] + speeds[:-1]) * np.diff(times)
    legs = []
    for gear, group in itertools.groupby(np.flatnonzero(steps).tolist(), lambda row: math.copysign(1.0, steps[row])):
        rows = list(group)
        distances = np.append(0.0, np.cumsum(np.abs(steps[rows[0] : rows[-1] + 1])))
        if distances[-1] > shortest:
            legs.append(Leg(vehicle, gear, _samples(plan, times[rows[0] : rows[-1] + 2], distances, gear, vehicle)))
    return legs


def _samples(plan: Trajectory, times: Floats, distances: Floats, gear: float, vehicle: Vehicle) -> Floats:
    samples = np.zeros((max(math.ceil(_SAMPLES_PER_LENGTH * distances[-1] / vehicle.length), 4) + 1, COLUMNS))
    samples[:, DISTANCE], step = np.linspace(0.0, distances[-1], len(samples), retstep=True)
    states = np.array([plan.state_at(time) for time in np.interp(samples[:, DISTANCE], distances, times)])
    samples[:, : YAW + 1] = states[:, : YAW + 1]
    samples[:, CURVATURE] = np.pad(gear * np.diff(states[:, YAW]) / step, (0, 1), "edge")
    # Much faster, the steering could not keep up. The ends are left to the timetable.
    samples[:, CEILING] = np.pad(_HASTE * np.abs(states[1:-1, SPEED]), 1, "edge")
    return samples
