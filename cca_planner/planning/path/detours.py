"""The legs that follow the next part of a course. They leave it only for obstacles and for undrivable bends."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import shapely

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle, Piece
from cca_planner.planning.goal import Goal
from cca_planner.planning.path.corners import through_corners
from cca_planner.planning.path.course import GEAR, TUBE, Course
from cca_planner.planning.path.nudges import Nudger
from cca_planner.planning.route.closure import Closure, is_quick
from cca_planner.planning.route.leg import (
    ALONG_PATH,
    COLUMNS,
    CURVATURE,
    DISTANCE,
    OFF_PATH,
    ROOM,
    Leg,
    leg_of,
    legs_of,
    rooms_at,
)
from cca_planner.search.finder import SearchResult, find_route
from cca_planner.search.route import Route
from cca_planner.search.world import Flag
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.kinematics import steering_for
from cca_planner.vehicle.model import YAW, State, Vehicle, X, Y, wrap
from cca_planner.vehicle.path import distances_of, points_of

# How early a detour leaves the path and how late it comes back, as shares of the usual, in the order of trying.
_LEADS = (1.0, 1.5, 0.55, 2.4, 4.0, 8.0)
# Searches that may fail for one detour, and the effort of each.
_FAILURES, _EFFORT = 4, 0.25
# The optimiser brings back a robot that is no farther off, in robot widths and in radians.
_ON_COURSE, _ALIGNED = 0.3, 0.3
# In robot widths: by how much a vehicle that could turn on the spot may cut a corner instead.
_CORNER_CUT = 0.25


class _Detour(NamedTuple):
    #: The rows at which it leaves the course and comes back; -1 is the robot.
    begin: int
    end: int
    samples: Floats
    #: The changes of gear that it adds.
    cusps: int
    cost: float
    is_fluent: bool


def look_ahead(settings: Settings) -> float:
    """The distance along a path that a plan can cover."""
    return max(
        settings.interval * settings.horizon.intervals * settings.vehicle.max_speed, 8.0 * settings.vehicle.length
    )


class Follower:
    """One search along a course, from the robot's place on it."""

    def __init__(self, settings: Settings, field: ObstacleField, state: State, margin: float, cancel: Flag) -> None:
        self._settings, self._vehicle, self._field, self._state = settings, settings.vehicle, field, state
        self._margin, self._cancel = margin, cancel
        #: Why the legs end before they should, if they do.
        self.failure = ""
        #: Where the course is first closed with no quick way round, and whether the legs end there only to wait.
        self.closure: Closure | None = None
        self.is_waiting = False
        #: The last search has used up its budget, as one between other ends would too.
        self._gave_up = False
        #: The goal, if the samples reach it.
        self._goal: Goal | None = None

    def legs(self, course: Course, distance: float, setbacks: int, waits_in: ObstacleField | None) -> list[Leg]:
        """From `distance` along the path. After `setbacks`, the robot looks for another way back to it.

        `waits_in` is the world, for as long as the robot would rather wait in it than take a long way round.
        """
        samples, leads = self._ahead(course, distance)
        if setbacks or not self._is_on(samples):
            away = math.dist(samples[0, :YAW], self._state[:YAW])
            radius = max(
                1.0 / self._vehicle.max_curvature, self._state.speed**2 / self._vehicle.max_lateral_acceleration
            )
            leads[0] = max(
                leads[0], (1.0 + 0.5 * setbacks) * min(max(2.0 * math.sqrt(away * radius), radius), 3.0 * radius)
            )
        parts, row = [], 0
        while len(closed := np.flatnonzero(leads[row:])) and not self._cancel[0]:
            first = row + int(closed[0])
            detour = self._detour(samples, leads, row, first)
            if detour is None or self._waits(detour, samples, waits_in):
                self.closure = Closure.on(samples[row:], self._vehicle.length)
                # It leaves room to get round later, unless nothing lies beyond.
                room = 0.6 * leads[first] * (not leads[first:].all())
                parts.append(samples[row:first][samples[row:first, DISTANCE] <= samples[first, DISTANCE] - room])
                break
            parts += [samples[row : max(detour.begin, row)], detour.samples]
            row = detour.end + 1
        else:
            parts.append(samples[row:])
        return self._cut_at_cusps(np.concatenate(parts))

    def _waits(self, detour: _Detour, samples: Floats, world: ObstacleField | None) -> bool:
        skipped = samples[max(detour.begin, 0) : detour.end + 1]
        closure = Closure.on(skipped, self._vehicle.length)
        if world is not None and closure and closure.may_open(world, self._settings):
            self.is_waiting = not is_quick(detour.samples, skipped, world, self._settings)
            self.failure = "something closes the path" * self.is_waiting
        return self.is_waiting

    def _ahead(self, course: Course, distance: float) -> tuple[Floats, Floats]:
        """The next samples; and for each how far before and after it the course must be left, or 0."""
        settings, vehicle, first = self._settings, self._vehicle, course.row_at(distance)
        whole, reach = course.samples, 3.0 * look_ahead(settings)
        # With what lies behind the robot, the samples under it are nudged as they were the last time.
        back = int(whole[:, DISTANCE].searchsorted(whole[first, DISTANCE] - reach / 6.0).clip(max=first))
        pace = 0.6 * vehicle.max_speed
        swerve = math.sqrt(
            4.0 * vehicle.width * max(1.0 / vehicle.max_curvature, pace**2 / vehicle.max_lateral_acceleration)
        )
        while True:
            end = int(whole[:, DISTANCE].searchsorted(whole[first, DISTANCE] + reach)) + 1
            samples = whole[back:end].copy()
            Nudger(samples, settings, self._field, settings.clearance + self._margin).nudge()
            samples = samples[first - back :]
            leads = np.maximum(
                swerve * (samples[:, ROOM] < 0.0), 0.9 / vehicle.max_curvature * course.undrivable[first:end]
            )
            if end >= len(whole):
                self._goal = course.goal
                if samples[-1, OFF_PATH] and course.goal.miss(settings, samples[-1]) > 0.3:
                    # A nudge has moved the end off the goal.
                    return np.vstack([samples, whole[-1]]), np.append(leads, swerve)
                return samples, leads
            if not leads[samples[:, DISTANCE] > samples[-1, DISTANCE] - 2.0 * swerve].any():
                return samples, leads
            reach *= 1.5

    def _is_on(self, samples: Floats) -> bool:
        (x, y, yaw, speed, _), vehicle, here = self._state, self._vehicle, samples[0]
        if len(samples) < 2:
            return False
        offset = (complex(x, y) - complex(here[X], here[Y])) * np.exp(-1j * here[YAW])
        # Near the end there is no way left in which to make up for it.
        left = min((samples[-1, DISTANCE] - here[DISTANCE]) * vehicle.max_curvature / 3.0, 1.0) ** 2
        is_near = (
            abs(offset.imag) <= _ON_COURSE * vehicle.width * left and abs(offset.real) <= 0.5 * vehicle.model.lever
        )
        return bool(
            is_near
            and abs(wrap(yaw - here[YAW])) <= _ALIGNED * left
            and speed * samples[1, GEAR] > -0.1 * vehicle.max_speed
        )

    def _detour(self, samples: Floats, leads: Floats, row: int, first: int) -> _Detour | None:
        """Round the closed sample `first`, leaving no earlier than `row`."""
        along, closed, tried, failures = samples[:, DISTANCE], np.flatnonzero(leads), set(), 0
        best: _Detour | None = None
        forward = replace(self._vehicle, max_reverse_speed=0.0)
        for share in _LEADS:
            begin = int(along.searchsorted(along[first] - share * leads[first], side="right")) - 1
            begin, end = max(begin, row) if begin > 0 or row else -1, first
            # What is closed soon after is part of the same detour.
            for each in closed[closed >= first].tolist():
                if each > end and along[each] - max(2.0 - share, 0.5 * share) * leads[each] > along[end]:
                    break
                end = max(end, min(int(along.searchsorted(along[each] + share * leads[each])), len(along) - 1))
            is_of_use = (share > 1.0 or failures < 2) if best is None else not best.is_fluent and share < 3.0
            if is_of_use and (begin, end) not in tried and failures < _FAILURES:
                tried.add((begin, end))
                found = self._between(samples, begin, end, self._vehicle)
                failures += (found is None) * (_FAILURES if self._gave_up else 1)
                # The search knows nothing of the path's gear, and may take a short cut against it.
                has_cusps = found is not None and found.cusps > 0
                steady = self._between(samples, begin, end, forward) if has_cusps else None
                best = min(filter(None, (best, found, steady)), key=lambda each: each.cost, default=None)
        self.failure *= best is None
        return best

    def _between(self, samples: Floats, begin: int, end: int, vehicle: Vehicle) -> _Detour | None:
        most, skipped = self._settings.path.max_deviation, samples[max(begin, 0) : end + 1]
        path = shapely.LineString(np.vstack([skipped[0, :YAW], skipped[:, :YAW]]))
        # A robot that is farther off already may come back from there.
        away = 1.02 * path.distance(shapely.Point(self._state[:YAW])) * (begin < 0)
        # The optimiser swings a little wider than its route.
        most = max(most - min(0.1 * vehicle.width, 0.1 * most), away - 0.02 * vehicle.width)

        def sampled(route: Route) -> Floats:
            way = _samples_of(route, self._vehicle, skipped)
            way[:, OFF_PATH] = shapely.distance(path, shapely.points(way[:, :YAW])) + skipped[:, OFF_PATH].max()
            return way

        for is_fenced in (False, True):
            field = self._field.plus(self._fence(skipped, most)) if is_fenced else self._field
            if (route := (result := self._search(vehicle, field, samples, begin, end)).route) is None:
                self.failure = self.failure if is_fenced else result.reason
                return None
            near = min(most, max(_CORNER_CUT * vehicle.width, away))
            if (way := sampled(route))[:, OFF_PATH].max() > near and (exact := self._exact(skipped, begin < 0, near)):
                route, way = exact, sampled(exact)
            if way[:, OFF_PATH].max() <= most:
                break
            self.failure = "every way on leaves the path by more than path.max_deviation"
        else:
            return None
        gears = np.concatenate(
            [skipped[:1, GEAR] if begin >= 0 else [], way[:, GEAR], samples[end + 1 : end + 2, GEAR]]
        )
        cusps = max(
            int(np.count_nonzero(np.diff(gears[gears != 0.0])) - np.count_nonzero(np.diff(skipped[:, GEAR]))), 0
        )
        missed = skipped[-1, DISTANCE] - skipped[0, DISTANCE]
        # A short cut is no better than a long way round.
        excess = route.length - missed - math.dist(way[0, :YAW], skipped[0, :YAW])
        cost = abs(excess) + 1.5 * missed + 2.0 * vehicle.length * cusps
        return _Detour(begin, end, way, cusps, cost, not cusps and abs(excess) <= 0.3 * missed)

    def _exact(self, skipped: Floats, from_car: bool, within: float) -> Route | None:
        """The way that keeps to some samples by turning on the spot, if the vehicle can and that way is free."""
        vehicle, gears = self._vehicle, skipped[:-1, GEAR]
        if vehicle.model.is_steered or (from_car and self._state.speed) or not len(gears) or np.ptp(gears):
            return None
        start = np.array(self._state) if from_car else skipped[0]
        route = through_corners(start, skipped[:, :YAW], float(gears[0]), float(skipped[-1, YAW]), 0.5 * within)
        poses = _samples_of(route, vehicle, skipped)
        return (
            route
            if rooms_at(vehicle, self._field, self._settings.clearance + self._margin, poses).min() >= 0.0
            else None
        )

    def _search(self, vehicle: Vehicle, field: ObstacleField, samples: Floats, begin: int, end: int) -> SearchResult:
        tolerance = self._settings.goal_tolerance
        goal = self._goal if end == len(samples) - 1 else None
        is_goal = goal is not None
        # Searched from its end, a way in reverse is one forward, which the search prefers.
        is_backwards = begin >= 0 and not is_goal and samples[begin, GEAR] < 0.0 > samples[end, GEAR]
        first, last = (end, begin) if is_backwards else (begin, end)
        steering = steering_for(0.0, samples[first, CURVATURE], vehicle.model.wheelbase)
        result = find_route(
            vehicle,
            field,
            self._state if begin < 0 else State._make([*samples[first, : YAW + 1].tolist(), 0.0, steering]),
            vehicle.to_rear_axle(goal.pose) if goal else samples[last, : YAW + 1],
            clearance=self._settings.clearance,
            margin=self._margin,
            position_tolerance=tolerance.position if is_goal else 0.01 * vehicle.width,
            yaw_tolerance=tolerance.yaw if is_goal else 0.01,
            effort=1.0 if is_goal and vehicle is self._vehicle else _EFFORT,
            cancel=self._cancel,
        )
        self._gave_up = result.route is None and not result.exhausted
        if result.route is None:
            return result if is_goal else SearchResult(None, "the path is closed ahead, and no way round was found")
        return SearchResult(result.route.backwards()) if is_backwards else result

    def _fence(self, skipped: Floats, most: float) -> ObstacleField:
        """Walls that keep the robot within `most` of some samples."""
        vehicle, points = self._vehicle, points_of(skipped)
        ends = points[[0, -1], None] + vehicle.reach * np.exp(1j * skipped[[0, -1], YAW, None]) * (-1.0, 1.0)
        lines = [shapely.LineString(each[:, None].view(float)) for each in (np.append(points[0], points), *ends)]
        ground = shapely.union_all(lines).buffer(
            most + 0.5 * vehicle.width + self._settings.clearance + self._margin, 4
        )
        rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(ground.simplify(0.01 * vehicle.width))]
        pieces = tuple(Piece(ring[row : row + 2]) for ring in rings for row in range(len(ring) - 1))
        return ObstacleField([Obstacle("path.max_deviation", pieces)])

    def _cut_at_cusps(self, samples: Floats) -> list[Leg]:
        samples[:, YAW], legs = np.unwrap(samples[:, YAW]), []
        for part in np.split(samples, np.flatnonzero(np.diff(samples[:, GEAR])) + 1) if len(samples) else ():
            gear, rows = float(part[0, GEAR]), np.ascontiguousarray(part[:, :COLUMNS])
            # Where two parts meet they may overlap.
            ahead = gear * (np.diff(points_of(rows)) * np.exp(-1j * rows[:-1, YAW])).real
            rows = rows[np.append(ahead > 1e-6, True)] if gear else rows
            rows[:, DISTANCE] = distances_of(points_of(rows))
            if (leg := leg_of(self._vehicle, gear, rows)).length > self._margin:
                leg.leeway = self._settings.path.max_deviation - float(rows[:, OFF_PATH].max())
                leg.tube = TUBE * self._vehicle.width
                legs.append(leg)
        return legs


def _samples_of(route: Route, vehicle: Vehicle, skipped: Floats) -> Floats:
    """A route that takes the place of some samples, and gets along the path as evenly."""
    parts = [np.column_stack([leg.samples, np.full(len(leg.samples), leg.gear)]) for leg in legs_of(route, vehicle)]
    samples = np.concatenate(parts) if parts else skipped[-1:].copy()
    driven = distances_of(points_of(samples))
    samples[:, ALONG_PATH] = np.interp(driven, (0.0, driven[-1]), skipped[[0, -1], ALONG_PATH])
    return samples
