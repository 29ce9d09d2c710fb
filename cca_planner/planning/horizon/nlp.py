"""The receding-horizon NLP: refilled, warm-started and solved every cycle.

The first interval is the one period that will be driven, and its acceleration keeps the limit on jerk. The later knots
are fixed in absolute time, so the second interval shrinks. From one cycle to the next the last solution is then still a
solution, and once per interval a new knot is added at the far end.
"""

import math
import threading
from dataclasses import replace
from typing import Any

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.optimization import layout as at
from cca_planner.optimization.layout import StageShape
from cca_planner.optimization.problem import Problem, facing_corners
from cca_planner.optimization.stage import FittedRadius
from cca_planner.planning.horizon.planes import FEW_OBSTACLES, place_planes
from cca_planner.planning.horizon.reference import Pace, Schedule, Tactic, write_aims
from cca_planner.planning.horizon.weights import write_weights
from cca_planner.planning.route.leg import Leg
from cca_planner.safety.drivable import drivable
from cca_planner.safety.moment import Moment
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED, STEERING, YAW, State
from cca_planner.vehicle.ramp import next_acceleration
from cca_planner.vehicle.trajectory import Trajectory, advance

_REFINED_PARTS = 2
_ASTRAY = 0.5  # an unfinished iterate may be outside its bounds, but not by this much
_LEAVING = 4.0  # robot lengths within which a robot that starts too near something need not be farther from it
# An interior-point solver leaves about this speed where it means none; more where nothing holds the robot in place.
_BARRIER_SPEED, _BARRIER_SPEED_WAITING = 5e-4, 0.03
# More planes are used while a piece without one comes within this many robot lengths, and for a while after.
_CROWDED, _CROWDED_HOLD = 0.15, 1.0
_LEAD = 0.5  # robot lengths by which an aim may be ahead of the warm start
# The share of the steering rate that plans leave to feedback, from half the top speed on.
_STEERING_KEPT = 0.15
_COLD_ITERATIONS = 10  # times those of a warm solve


def stage_shapes(settings: Settings) -> tuple[StageShape, StageShape, StageShape]:
    """The stages for open ground, for clutter, and for tight gaps."""
    corners, most = facing_corners(settings.vehicle), settings.horizon.obstacles
    # What lies between two parts of a body needs a plane for each.
    dense = StageShape(most + 2 * (len(settings.vehicle.parts) > 1), corners, drive=settings.vehicle.drive)
    return replace(dense, obstacles=FEW_OBSTACLES), dense, replace(dense, parts=_REFINED_PARTS)


def _fitted_radius(settings: Settings) -> FittedRadius | None:
    if not settings.solver.radius_model:
        return None
    from cca_planner.vehicle.fitted_radius import load_radius_model

    model = load_radius_model(settings.solver.radius_model)
    model.require(settings.vehicle, settings.interval)
    return model.radius


class HorizonNlp:
    def __init__(self, settings: Settings, *, background: bool = False) -> None:
        self._settings, self._vehicle = settings, settings.vehicle
        self._native = "off" if not settings.solver.compile else "background" if background else "wait"
        self._shapes, self._fitted_radius = stage_shapes(settings), _fitted_radius(settings)
        self._problems = {shape: self._built(shape) for shape in self._shapes[:2]}
        self.problem = self._problems[self._shapes[0]]
        # The refined problem is to hold up neither the start nor the first tight gap.
        if background:
            threading.Thread(target=self._problem_of, args=(self._shapes[2],), name="refined-problem").start()
        else:
            self._problem_of(self._shapes[2])
        self._crowded_at = -math.inf
        self._offsets: Floats = settings.interval * np.arange(settings.horizon.intervals + 1.0)
        self._knots: Floats = self._offsets - math.inf
        self._time, self._origin = -math.inf, np.zeros(2)
        self._gear = 0.0
        self._warm = False
        self.iterations = 0

    def forget(self) -> None:
        """Makes the next solve start from the reference and not from the last solution."""
        self._warm = False

    def restart_clock(self, time: float) -> None:
        self._knots, self._warm = time + self._offsets, False

    def knots(self, time: float) -> Floats:
        """Moves the horizon and its warm start on to `time`, and gives the knots' times. A repeat changes nothing."""
        interval, period = self._settings.interval, 1.0 / self._settings.frequency
        if not self._knots[0] - 2.0 * period <= time < self._knots[len(self._knots) // 2]:
            self.restart_clock(time)
        if time != self._time:
            self._time, self.problem.variables[0] = time, self.problem.variables[1]
        while self._knots[1] - time < 1.5 * period:
            self._knots = self._knots + interval
            table = self.problem.variables
            table[1:-2], table[-2, : at.STATES] = table[2:-1].copy(), table[-1, : at.STATES]
            table[-2, at.ACCELERATION] = table[-2, at.STEERING_RATE] = 0.0
        return np.concatenate([(time, time + period), self._knots[1:]])

    def solve(
        self,
        moment: Moment,
        leg: Leg,
        progress: float,
        pace: Pace,
        tactic: Tactic,
        caps: Floats,
        *,
        refined: bool,
    ) -> Trajectory:
        """A plan along the leg, not certified. Raises RuntimeError if the solver fails outright."""
        knots, (sparse, dense, fine) = self.knots(moment.time), self._shapes
        self._vehicle = leg.vehicle
        warm, self._warm, self._gear = self._warm and leg.gear == self._gear, False, leg.gear
        crowded = abs(moment.time - self._crowded_at) < _CROWDED_HOLD
        for shape in [fine] if refined else [dense] if crowded else [sparse, dense]:
            planes_warm = self._switch_to(shape) and warm
            if not planes_warm or self.problem.vehicle is not leg.vehicle:
                self.problem.vehicle = leg.vehicle
                self.problem.set_gears(np.full(self.problem.intervals, leg.gear))
            self._set_start(moment.state, knots - knots[0], leg.gear)
            distances = self._set_aims(Schedule(knots - knots[0], caps), leg, progress, pace, tactic, warm)
            self._set_first_period(pace, knots - knots[0], leg.length - progress)
            spare = self._set_planes(moment, knots - knots[0], distances - progress, planes_warm)
            if spare >= _CROWDED * self._vehicle.length:
                break
            self._crowded_at = moment.time

        _, self.iterations = self.problem.solve(**self._effort(warm))
        table = self.problem.variables
        waiting = tactic.stop <= progress + self._settings.margin
        least = _BARRIER_SPEED_WAITING * self.problem.unit if waiting else _BARRIER_SPEED
        speeds = np.where(leg.gear * table[:, SPEED] > least, table[:, SPEED], 0.0)
        model, steerings = self._vehicle.model, table[:, STEERING]
        steerings = np.where(model.pace(leg.gear * speeds, steerings) > least, steerings, model.wheel_angle(steerings))
        plan = drivable(self._vehicle, moment.state, knots, speeds, steerings)
        self._warm = self._resembles(plan)
        return plan

    @property
    def is_snagged(self) -> bool:
        """Whether the last plan ends as far behind its aim as it can: something holds it, perhaps by one corner."""
        end, aim = self.problem.variables[-1, :YAW], self.problem.parameters[-1, at.AIM_X : at.AIM_Y + 1]
        return math.dist(end, aim) > 0.9 * _LEAD * self._vehicle.length

    def _resembles(self, plan: Trajectory) -> bool:
        """Whether the iterate is near a drivable motion. From one that is not, Fatrop may never return."""
        problem, vehicle = self.problem, self._vehicle
        table = problem.variables
        errors = np.abs(table[:, : at.STATES] - plan.states + (*self._origin, 0.0, 0.0, 0.0)).max(axis=0)
        reach = vehicle.length + 0.2 * float(np.abs(table[:, :YAW]).max())
        allowed = reach, reach, 1.0, 0.5 * vehicle.top_speed(self._gear), vehicle.model.lock
        excess = np.maximum(problem.lower - table, table - problem.upper)[:-1].max()
        return bool((errors <= allowed).all() and excess <= _ASTRAY)

    def planes(self) -> Floats:
        """The last solve's separating lines that lie near the robot, as rows of a point and a unit normal."""
        shape, count = self.problem.shape, self.problem.intervals * self.problem.shape.planes
        lines = self.problem.variables[:-1, shape.first_plane_variable :].reshape(count, -1)
        data = self.problem.parameters[:-1, at.FIRST_PLANE :].reshape(count, -1)
        used = np.abs(data[:, at.FIRST_OFFSET]) < self._vehicle.length
        normals = np.column_stack([np.cos(lines[used, at.ANGLE]), np.sin(lines[used, at.ANGLE])])
        points = data[used, at.ANCHOR_X : at.ANCHOR_Y + 1] + normals * lines[used, at.OFFSET, None] + self._origin
        return np.hstack([points, normals])

    def _problem_of(self, shape: StageShape) -> Problem:
        return self._problems.get(shape) or self._problems.setdefault(shape, self._built(shape))

    def _built(self, shape: StageShape) -> Problem:
        problem = Problem(
            self._vehicle,
            shape,
            self._settings.horizon.intervals + 1,
            solver=self._settings.solver.name,
            native=self._native,
            fitted_radius=self._fitted_radius if shape.parts == 1 else None,
        )
        for warm in (False, True):
            problem.solver(**self._effort(warm))
        return problem

    def _effort(self, warm: bool) -> dict[str, Any]:
        solver = self._settings.solver
        iterations = min(solver.max_iterations * (1 if warm else _COLD_ITERATIONS), 3000)
        return {"warm": warm, "iterations": iterations, "tolerance": solver.tolerance}

    def _switch_to(self, shape: StageShape) -> bool:
        """Carries the solution over to the problem of that shape; true if that was in use already."""
        previous, self.problem = self.problem, self._problem_of(shape)
        if previous is self.problem:
            return True
        shared = previous.shape.first_plane_variable
        self.problem.variables[:, :shared] = previous.variables[:, :shared]
        return False

    def _set_start(self, state: State, times: Floats, gear: float) -> None:
        """Poses the NLP around the robot, so that large coordinates cost no precision."""
        vehicle, problem, table, origin = self._vehicle, self.problem, self.problem.variables, np.array(state[:YAW])
        table[:, :YAW] += self._origin - origin
        table[:, YAW] += math.tau * round((state.yaw - table[0, YAW]) / math.tau)
        self._origin = origin
        # A start outside its bounds would make the NLP infeasible; the plan is rolled out from the true one.
        lock, speed = vehicle.model.lock, max(gear * state.speed, 0.0)
        problem.set_start(np.array([0.0, 0.0, state.yaw, gear * speed, min(max(state.steering, -lock), lock)]))
        # A robot that is over its top speed is given the time to brake to it.
        ramping = (
            (vehicle.max_acceleration + vehicle.max_deceleration)
            / vehicle.jerk
            * (speed > vehicle.top_speed(gear) + 1e-6)
        )
        limits = np.maximum(speed - 0.9 * vehicle.max_deceleration * (times[1:-1] - ramping), vehicle.top_speed(gear))
        (problem.upper if gear > 0 else problem.lower)[1:-1, SPEED] = gear * limits
        rate = vehicle.model.rate * (1.0 - _STEERING_KEPT * min(2.0 * speed / vehicle.max_speed, 1.0))
        problem.lower[:-1, at.STEERING_RATE], problem.upper[:-1, at.STEERING_RATE] = -rate, rate

    def _set_aims(
        self, schedule: Schedule, leg: Leg, progress: float, pace: Pace, tactic: Tactic, warm: bool
    ) -> Floats:
        """Returns the aims' distances along the leg."""
        problem, vehicle, durations = self.problem, self._vehicle, np.diff(schedule.times)
        way, lead = leg.way(progress, self._origin), _LEAD * vehicle.length if warm else math.inf
        distances = write_aims(
            problem.parameters,
            problem.variables,
            schedule,
            way,
            pace,
            tactic,
            lead,
            vehicle.model.lever,
            vehicle.model.wheelbase,
        )
        problem.parameters[:-1, at.DURATION] = durations
        if not warm:
            self._guess_from_aims(durations)
        write_weights(problem, self._settings, leg, distances, warm=warm)
        return distances

    def _set_first_period(self, pace: Pace, times: Floats, room: float) -> None:
        """Its acceleration is fixed beforehand: between bounds so narrow, the solver's steps would be cut short."""
        problem, table, gear = self.problem, self.problem.variables, self._gear
        speeds, aims = gear * table[:, SPEED], gear * problem.parameters[:, at.AIM_SPEED]
        tops = float(pace.top_speed), self._vehicle.top_speed(gear)
        acceleration = gear * next_acceleration(pace.ramp, times, speeds, aims, tops, room)
        for column in (table, problem.lower, problem.upper):
            column[0, at.ACCELERATION] = acceleration
        problem.lower[1, SPEED], problem.upper[1, SPEED] = -math.inf, math.inf
        start, rate = table[0, : at.STATES].tolist(), float(table[0, at.STEERING_RATE])
        table[1, : at.STATES] = advance(start, acceleration, rate, times[1], self._vehicle.model.wheelbase)
        rates = (table[2, SPEED : at.STATES] - table[1, SPEED : at.STATES]) / (times[2] - times[1])
        table[1, at.ACCELERATION : at.STEERING_RATE + 1] = rates

    def _set_planes(self, moment: Moment, times: Floats, ahead: Floats, warm: bool) -> float:
        """`ahead` is how far each knot is from the robot. Returns what `place_planes` does."""
        settings, vehicle, problem = self._settings, self._vehicle, self.problem
        wanted = settings.clearance + settings.margin
        standoffs = np.where(ahead[:-1] < _LEAVING * vehicle.length, moment.aimed_standoff, wanted)
        extent = math.sqrt(2.0) * float(np.abs(problem.variables[:, :YAW]).max())
        sight = extent + vehicle.reach + wanted + 2.0 * vehicle.length
        near = moment.aimed_field.around(moment.state.x, moment.state.y, sight, moment.time, times[-1])
        # Inside the clearance there is no distance to spare for the radius's smoothing.
        problem.set_smoothing(0.02 if moment.relief else 1.0)
        return place_planes(problem, times, near, standoffs, moment.standoff.growth, warm=warm)

    def _guess_from_aims(self, durations: Floats) -> None:
        table, lock = self.problem.variables, self._vehicle.model.lock
        table[1:, : at.STATES] = self.problem.parameters[1:, at.AIM_X : at.AIM_STEERING + 1]
        for knot, most in enumerate(self._vehicle.model.rate * durations):
            wanted = min(max(table[knot + 1, STEERING], -lock), lock)
            table[knot + 1, STEERING] = min(max(wanted, table[knot, STEERING] - most), table[knot, STEERING] + most)
        table[:-1, at.ACCELERATION] = np.diff(table[:, SPEED]) / durations
        table[:-1, at.STEERING_RATE] = np.diff(table[:, STEERING]) / durations
        table[:, at.SLACK] = 0.0
