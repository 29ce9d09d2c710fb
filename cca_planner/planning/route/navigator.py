"""Keeps a route to the goal and the robot's place on it. It searches again only when the route fails or is outdone."""

import math

import numpy as np

from cca_planner.base import compiled
from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.goal import Goal
from cca_planner.planning.route.blind import is_blind
from cca_planner.planning.route.closure import Closure
from cca_planner.planning.route.job import Found, Reshape, RouteJob
from cca_planner.planning.route.leg import DISTANCE, Leg, legs_of, pose_at, short_of_closure
from cca_planner.safety.moment import REST_SPEED
from cca_planner.search.finder import direct_route
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import YAW, State, Vehicle
from cca_planner.vehicle.path import Place
from cca_planner.vehicle.trajectory import Trajectory

_SURVEY_PERIOD, _RETRY_PERIOD, _SHORTCUT_PERIOD = 0.2, 0.5, 2.0  # seconds, and only after the obstacles have changed
# The optimiser steers round what intrudes on the route by less than this share of the robot's width.
_TOLERATED_INTRUSION = 0.04
_OFF_ROUTE, _AT_GOAL = 2.0, 0.2  # robot lengths
# Another route is clearly better if it saves this share of the way, and half a robot length more.
_CLEARLY_BETTER = 0.06
_CLOSURE_MEMORY = 30.0  # seconds
# Of a first search, and of those that follow while each gives up.
_EFFORTS = (1.0, 3.0, 8.0)


class Navigator:
    def __init__(self, settings: Settings, goal: Goal, *, background: bool, reshape: Reshape | None = None) -> None:
        self._reshape = reshape
        self._settings, self._vehicle, self._background = settings, settings.vehicle, background
        self.goal = goal
        #: What is left of the route; the first leg is being driven.
        self.legs: list[Leg] = []
        self.progress = 0.0
        #: The route as rows of x, y, yaw and gear.
        self.outline: Floats | None = None
        #: Why a search from rest found no route, while that still stands.
        self.failure: str | None = None
        #: The route ends where the way is closed; and the robot waits there although it could go round.
        self.is_cut_short = self.is_waiting = False
        #: How often the robot has got stuck since it last got anywhere.
        self.setbacks = 0
        self._job: RouteJob | None = None
        self._last_search: RouteJob | None = None
        #: The route serves only until the search is compiled; or until one by a new path is found.
        self._is_provisional = self._is_superseded = False
        #: Where the way was first found closed, when it last was, and since when the robot has waited there.
        self._closure: Closure | None = None
        self._closed_at, self._waiting_since = -math.inf, math.inf
        self._room_when_found = 0.0
        self._legs_driven = 0
        #: How many searches in a row have given up without knowing that there is no route.
        self._guesses = 0
        self._surveyed: tuple[float, int | None] = (-math.inf, None)
        self._last_place: tuple[float, float] | None = None

    def close(self) -> None:
        if self._job is not None:
            self._job.cancel()
            self._job = None

    def set_vehicle(self, vehicle: Vehicle) -> None:
        """The same robot, with other limits to its speed."""
        self._vehicle, self._surveyed = vehicle, (-math.inf, None)
        for leg in self.legs:
            leg.vehicle = vehicle

    def move_goal(self, goal: Goal) -> None:
        """The route moves with the goal, as the map that it was found in does."""
        for leg in self.legs:
            self.goal.carry(leg.samples, goal)
        if goal.pose != self.goal.pose:
            self._surveyed = (self._surveyed[0], None)
            self._draw()
        self.goal = goal

    def take_over(self, other: "Navigator") -> None:
        """For the same goal by another way: the other's route serves until the new one is found."""
        self.legs, self.progress, self.outline = other.legs, other.progress, other.outline
        self._room_when_found, self._last_place = other._room_when_found, other._last_place
        self._search_again()

    def _search_again(self) -> None:
        self.close()
        self._last_search, self._is_superseded = None, True

    @property
    def place(self) -> Place | None:
        """How far the robot has come along its global path, if it has one."""
        return None

    @property
    def is_done(self) -> bool:
        """Whether nothing more has to be driven, should the robot be at the goal."""
        return not self.legs

    @property
    def is_on_last_leg(self) -> bool:
        """Whether the robot may stop as soon as it is at the goal."""
        return len(self.legs) == 1 and not self.is_cut_short

    def strays(self, plan: Trajectory) -> bool:
        """Whether a plan goes farther from the way than is allowed."""
        return False

    @property
    def is_still_looking(self) -> bool:
        """A search has given up, and a longer one goes on."""
        return self._guesses > 0

    def is_near_goal(self, state: State) -> bool:
        """Whether it is there, or is about to stop there."""
        near = _AT_GOAL * self._vehicle.length + state.speed**2 / self._vehicle.max_deceleration
        at_goal = (
            math.dist(self._vehicle.to_base(state)[:YAW], self.goal.pose[:YAW])
            < near + self._settings.goal_tolerance.position
        )
        return at_goal and (self.is_done or self.is_on_last_leg)

    def searching_for(self, time: float) -> float:
        """How long the present search has run; infinite if there is none."""
        return math.inf if self._job is None else time - self._job.time

    def next_leg(self, field: ObstacleField) -> None:
        self.legs, self.progress, self._legs_driven = self.legs[1:], 0.0, self._legs_driven + 1
        if self._legs_driven > 1:
            self.setbacks = 0
        if not self.legs:
            self._last_search = None
        elif self._note_blindness(field):
            self._search_again()

    def abandon_route(self) -> None:
        """The robot is stuck on this route."""
        if not self._is_provisional:
            self.setbacks += 1
            self.legs, self._last_search = [], None

    def update(self, time: float, state: State, field: ObstacleField, aside: float) -> None:
        """Follows the robot along the route, and starts or finishes a search. `aside` is how far off it was sent."""
        sound = bool(self.legs) and self._follow(state, aside) and self._still_open(time, field)
        if self._job is not None and self._job.optional and not sound:
            self.close()
        if self._job is None and self._search_is_due(time, state, field, sound):
            optional = sound and not self._is_superseded
            self._note_closure(time, None if sound else self._closure_ahead())
            self._job = self._new_job(time, state, field, optional)
            if not self.legs and compiled.is_interpreted():
                self._set_off_directly(time, state, field)
        if self._job is not None:
            self._collect(self._job, time, state, field)

    def _new_job(self, time: float, state: State, field: ObstacleField, optional: bool) -> RouteJob:
        where = self._settings, time, state, self.goal, field, self.setbacks
        # That takes a while, and leaves less room than a robot that has got stuck needs.
        reshape = self._reshape if abs(state.speed) < REST_SPEED and not self.setbacks else None
        return RouteJob(
            *where,
            background=self._background,
            optional=optional,
            closure=self._closure if self.is_cut_short or not optional else None,
            is_patient=self._is_patient(time),
            effort=_EFFORTS[self._guesses],
            reshape=reshape,
        )

    def _closure_ahead(self) -> Closure | None:
        if not self.legs:
            return None
        first, *rest = (leg.samples for leg in self.legs)
        ahead = np.concatenate([first[first[:, DISTANCE] >= self.progress], *rest])
        return Closure.on(ahead, self._vehicle.length, self._least_room)

    def _note_closure(self, time: float, closure: Closure | None) -> None:
        """What closes the ways round is part of the first closure, until the robot has got on for a while."""
        if closure is not None and time - self._closed_at > _CLOSURE_MEMORY:
            self._closure, self._waiting_since = closure, math.inf
        if closure is not None or self.is_cut_short:
            self._closed_at = time if self._closure else -math.inf

    def _is_patient(self, time: float) -> bool:
        return self._settings.patience > max(time - self._waiting_since, 0.0)

    @property
    def _least_room(self) -> float:
        return self._room_when_found - _TOLERATED_INTRUSION * self._vehicle.width

    def _note_blindness(self, field: ObstacleField) -> bool:
        """Only the leg that is about to be driven is judged: those before it may show the ground of later ones."""
        leg = self.legs[0]
        leg.is_blind = is_blind(self.legs, field)
        return leg.is_blind

    def _follow(self, state: State, aside: float) -> bool:
        leg, length = self.legs[0], self._vehicle.length
        # Odometry's yaw wraps; the route's is unwound to agree with it.
        turns = round((state.yaw - pose_at(leg.samples, leg.gear, self.progress)[YAW]) / math.tau)
        for each in self.legs if turns else []:
            each.samples[:, YAW] += turns * math.tau
        moved = math.dist(state[:YAW], self._last_place or state[:YAW])
        window = 0.5 * length + 2.0 * moved
        self.progress, left = leg.locate(state, self.progress - window, self.progress + window)
        self._last_place = state.x, state.y
        return abs(left) < _OFF_ROUTE * length + aside and self.progress > -0.9 * self._vehicle.model.lever - aside

    def _still_open(self, time: float, field: ObstacleField) -> bool:
        when, signature = self._surveyed
        if signature != field.static_signature and abs(time - when) >= _SURVEY_PERIOD:
            self._survey(time, field)
        least = min([self.legs[0].room(self.progress), *(leg.room(0.0) for leg in self.legs[1:])])
        return least > self._least_room

    def _survey(self, time: float, field: ObstacleField) -> None:
        self._surveyed = time, field.static_signature
        for leg in self.legs:
            leg.survey(field, self._settings.clearance, self._settings.interval)

    def _search_is_due(self, time: float, state: State, field: ObstacleField, sound: bool) -> bool:
        last = self._last_search
        if last is None:
            return True
        changed, waited = last.signature != field.static_signature, abs(time - last.time)
        # While the way is plainly still closed, little but the same answer is to be had.
        closure = found.closure if (found := last.result()) else None
        if changed and closure and waited < 2.0 * _SHORTCUT_PERIOD:
            changed = not closure.holds_in(field, self._settings)
        if sound and (self.is_cut_short or self.legs[0].is_blind):
            return changed and waited >= (_SHORTCUT_PERIOD if abs(state.speed) >= REST_SPEED else _RETRY_PERIOD)
        if sound:
            period = _RETRY_PERIOD if len(field.obstacles) < last.obstacle_count else _SHORTCUT_PERIOD
            return self._wants_another(state, changed and waited > period)
        if self.legs:
            return waited >= _SURVEY_PERIOD
        has_stopped = abs(state.speed) < REST_SPEED <= abs(last.state.speed)
        displaced = max(math.dist(state[:YAW], last.state[:YAW]), math.dist(self.goal.pose[:YAW], last.goal.pose[:YAW]))
        news = changed or displaced > 0.25 * self._vehicle.length or last.is_patient != self._is_patient(time)
        return has_stopped or (news and waited >= _RETRY_PERIOD)

    def _wants_another(self, state: State, has_news: bool) -> bool:
        """Whether to search, though the route serves. `has_news` says that the obstacles are not as they were."""
        return has_news and self._is_outdone_by(math.dist(state[:YAW], self.goal.pose[:YAW]))

    def _is_outdone_by(self, length: float, reversals: int = 0) -> bool:
        car = self._vehicle.length
        left = sum(leg.length for leg in self.legs) - self.progress + car * (len(self.legs) - 1)
        return length + car * (reversals + 0.5) < (1.0 - _CLEARLY_BETTER) * left

    def _is_bettered_by(self, legs: list[Leg], is_cut_short: bool, field: ObstacleField) -> bool:
        if self.is_cut_short or is_cut_short:
            return not is_cut_short
        was_blind = bool(self.legs) and self.legs[0].is_blind
        if was_blind != (bool(legs) and is_blind(legs, field)):
            return was_blind
        return self._is_outdone_by(sum(leg.length for leg in legs), max(len(legs) - 1, 0))

    def _collect(self, job: RouteJob, time: float, state: State, field: ObstacleField) -> None:
        self._job = None
        result = job.result()
        if result is None:
            self._job = job
            return
        self._last_search = job
        if self._is_provisional and math.dist(state[:YAW], job.state[:YAW]) > 0.25 * self._vehicle.length:
            # The robot has driven on since; what counts is the way from here.
            self._job, self._is_provisional = self._new_job(time, state, field, optional=False), False
        elif not job.optional or (result.legs and self._is_bettered_by(result.legs, bool(result.reason), field)):
            self._take(result, job, time, state, field)

    def _take(self, found: Found, job: RouteJob, time: float, state: State, field: ObstacleField) -> None:
        self._note_closure(time, found.closure)
        self.is_cut_short, self.is_waiting = bool(found.reason), found.is_waiting
        self._is_provisional = self._is_superseded = False
        if found.legs is not None:
            self._adopt(found.legs, job, time, state, field)
        else:
            self.legs, self.outline = [], None
            if found.is_guess and self._may_try_harder(job):
                self._guesses, self._last_search = self._guesses + 1, None
                return
            is_final = abs(job.state.speed) < REST_SPEED or self.failure is not None
            self.failure = found.reason if is_final and not found.is_waiting else None
            self._waiting_since = min(self._waiting_since, time)
        self._guesses = 0

    def _may_try_harder(self, job: RouteJob) -> bool:
        """Once it has failed for good, the searches that news start are short ones."""
        return abs(job.state.speed) < REST_SPEED and self.failure is None and self._guesses + 1 < len(_EFFORTS)

    def _adopt(self, legs: list[Leg], job: RouteJob, time: float, state: State, field: ObstacleField) -> None:
        self.legs, self.progress, self.failure = legs, 0.0, None
        for leg in self.legs:
            job.goal.carry(leg.samples, self.goal)
            leg.vehicle = self._vehicle
        self._last_place, self._legs_driven = (job.state.x, job.state.y), 0
        self._survey(time, field)
        # A route may begin inside the clearance, with the robot. What appeared during the search is no such excuse.
        self._room_when_found = min([0.0, *(leg.room(0.0, 0.0) for leg in self.legs[:1])])
        if job.signature == field.static_signature:
            self._room_when_found = min([0.0, *(leg.room(0.0) for leg in self.legs)])
        if self.legs:
            self._follow(state, 0.0)
            self._note_blindness(field)
        self._draw()

    def _set_off_directly(self, time: float, state: State, field: ObstacleField) -> None:
        """While the search is being compiled, the robot takes the direct way as far as that commits it to nothing."""
        if self._job is None or self.goal.guide is not None:
            return
        vehicle = self._vehicle
        route = direct_route(vehicle, state, np.array(vehicle.to_rear_axle(self.goal.pose)))
        self._adopt(legs_of(route, vehicle)[:1], self._job, time, state, field)
        self._is_provisional = True
        self.legs = short_of_closure(self.legs, 2.0 / vehicle.max_curvature)
        self._draw()

    def _draw(self) -> None:
        rows = [np.column_stack([leg.samples[:, :DISTANCE], np.full(len(leg.samples), leg.gear)]) for leg in self.legs]
        self.outline = np.concatenate(rows) if rows else None
