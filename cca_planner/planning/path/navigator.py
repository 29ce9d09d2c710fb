"""Keeps the robot's place on a global path, and a route along the next part of it."""

import math
from typing import Any

import numpy as np
import shapely

from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.goal import Goal
from cca_planner.planning.path.course import Course
from cca_planner.planning.path.detours import Follower, look_ahead
from cca_planner.planning.route.closure import is_in_sight
from cca_planner.planning.route.job import Found, RouteJob
from cca_planner.planning.route.leg import ALONG_PATH, DISTANCE, OFF_PATH, Leg
from cca_planner.planning.route.navigator import Navigator
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, State
from cca_planner.vehicle.path import Place, distances_of, points_of
from cca_planner.vehicle.trajectory import Trajectory


class PathJob(RouteJob):
    """It also makes the course and finds the robot's place on it, where those are not known yet."""

    def __init__(self, course: Course | None, place: Place | None, *arguments: Any, **options: Any) -> None:
        self.course, self.place = course, place
        super().__init__(*arguments, **options)

    def _route_in(self, field: ObstacleField) -> Found:
        settings, state = self._settings, self.state
        first_yaw = state.yaw if self.place is None else self.place.first_yaw
        course = self.course = (self.course or Course.of(self.goal, settings, first_yaw)).moved_to(self.goal)
        place = self.place = self.place or Place(course.joined_at(state, settings.vehicle), first_yaw)
        end = float(course.samples[-1, ALONG_PATH])
        if (
            end - place.distance <= settings.goal_tolerance.position + 0.1 * settings.vehicle.length
            and self.goal.miss(settings, state) <= 1.0
        ):
            self.place = place._replace(distance=end)
            return Found([])
        for choice in self._fields(field):
            follower = Follower(settings, choice, state, self._margins * settings.margin, self._cancel)
            legs = follower.legs(course, place.distance, self._setbacks, self._field if self.is_patient else None)
            if follower.is_waiting or not follower.failure:
                break
        is_worthwhile = not follower.failure or sum(leg.length for leg in legs) > 0.25 * settings.vehicle.length
        return Found(legs if is_worthwhile else None, follower.failure, False, follower.closure, follower.is_waiting)

    def _look_again(self, failure: Found) -> Found:
        """A robot that is on its path has driven up to the closure already, and left room to get round."""
        is_there = self._closure is None or is_in_sight(np.array([self._closure.pose]), self._field)
        return failure if is_there else super()._look_again(failure)

    def _wait_rather_than(self, found: Found) -> Found:
        """The Follower has weighed each detour by itself."""
        return found


class PathNavigator(Navigator):
    def __init__(self, settings: Settings, goal: Goal, place: Place | None, *, background: bool) -> None:
        assert goal.guide is not None
        super().__init__(settings, goal, background=background)
        self._place, self._length = place, float(distances_of(points_of(goal.guide))[-1])
        #: None until the first search has made it. Until then, any legs are another path's.
        self._course: Course | None = None
        self._aside = 0.0

    @property
    def place(self) -> Place | None:
        return self._place

    @property
    def is_done(self) -> bool:
        return not self.legs and self._place is not None and self._place.distance >= self._length - 1e-9

    @property
    def is_on_last_leg(self) -> bool:
        near = self._vehicle.length + self._settings.goal_tolerance.position
        return len(self.legs) == 1 and self._leads_to_goal and self.legs[0].length - self.progress < near

    @property
    def _leads_to_goal(self) -> bool:
        return self._course is not None and not self.is_cut_short and _end_of(self.legs) >= self._length - 1e-9

    def strays(self, plan: Trajectory) -> bool:
        most, vehicle = self._settings.path.max_deviation, self._vehicle
        if most == math.inf or self._course is None or self._place is None or not self.legs:
            return False
        samples = self.legs[0].samples
        reach = np.interp(self.progress + look_ahead(self._settings), samples[:, DISTANCE], samples[:, ALONG_PATH])
        first, last = (
            self._course.row_at(each) for each in (self._place.distance - most - vehicle.length, reach + most)
        )
        way = self._course.samples[first : last + 2, :YAW]
        places = np.vstack([plan.states, *map(plan.state_at, 0.5 * (plan.times[1:] + plan.times[:-1]))])[:, :YAW]
        away = shapely.distance(shapely.LineString(np.vstack([way[0], way])), shapely.points(places))
        # The optimiser needs some room to follow the route at all, and a robot that is too far off to come back.
        coming_back = 1.05 * away[0] * (away[0] > most)
        return bool(away.max() > max(most, coming_back, 0.1 * vehicle.width))

    def next_leg(self, field: ObstacleField) -> None:
        self._note_progress(self.legs[0].length)
        super().next_leg(field)

    def update(self, time: float, state: State, field: ObstacleField, aside: float) -> None:
        self._aside = aside
        super().update(time, state, field, aside)

    def _follow(self, state: State, aside: float) -> bool:
        is_on_route = super()._follow(state, aside)
        if is_on_route:
            self._note_progress(self.progress)
        return is_on_route

    def _note_progress(self, progress: float) -> None:
        if self._course is not None and self._place is not None:
            samples = self.legs[0].samples
            distance = float(np.interp(progress, samples[:, DISTANCE], samples[:, ALONG_PATH]))
            self._place = self._place._replace(distance=max(distance, self._place.distance))

    def _new_job(self, time: float, state: State, field: ObstacleField, optional: bool) -> RouteJob:
        where = self._settings, time, state, self.goal, field, self.setbacks
        return PathJob(
            self._course,
            self._place,
            *where,
            background=self._background,
            optional=optional,
            closure=self._closure,
            is_patient=self._is_patient(time),
        )

    def _wants_another(self, state: State, has_news: bool) -> bool:
        left = (sum(leg.length for leg in self.legs) - self.progress) / look_ahead(self._settings)
        if not self._leads_to_goal and left < (0.8 if self._aside else 1.5):
            return True
        return has_news and self._detours(self.legs, self._length) > 0.0

    def _is_bettered_by(self, legs: list[Leg], is_cut_short: bool, field: ObstacleField) -> bool:
        end, length = _end_of(self.legs), self._vehicle.length
        if abs(_end_of(legs) - end) > length and (self.is_cut_short or not self._leads_to_goal):
            return _end_of(legs) > end
        return self._detours(legs, end) < 0.5 * self._detours(self.legs, end) - 0.1 * length * self._vehicle.width

    def _detours(self, legs: list[Leg], until: float) -> float:
        """About the area between some legs and the path, from the robot to a distance along the path."""
        area, here = 0.0, self._place.distance if self._place else 0.0
        for samples in (leg.samples for leg in legs):
            counts = (here <= samples[1:, ALONG_PATH]) & (samples[1:, ALONG_PATH] <= until)
            area += float(np.diff(samples[:, DISTANCE])[counts] @ samples[1:, OFF_PATH][counts])
        return area

    def _collect(self, job: RouteJob, time: float, state: State, field: ObstacleField) -> None:
        self._job = None
        if job.result() is None:
            self._job = job
            return
        assert isinstance(job, PathJob) and job.place is not None
        self._course, self._place = job.course, max(job.place, self._place or job.place)
        super()._collect(job, time, state, field)


def _end_of(legs: list[Leg]) -> float:
    return float(legs[-1].samples[-1, ALONG_PATH]) if legs else 0.0
