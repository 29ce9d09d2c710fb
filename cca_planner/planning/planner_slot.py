"""Holds the Planner, which serves one thread, and queues what other threads want of it."""

import math
import threading
from collections.abc import Callable
from dataclasses import fields, replace
from typing import Protocol

import numpy as np

from cca_planner.geometry.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.cycle import Cycle
from cca_planner.planning.settings import Settings
from cca_planner.vehicle.model import SPEED, YAW, Pose, State
from cca_planner.vehicle.trajectory import Trajectory

_NOT_READ = ("tracking", "sensing", "odom_timeout", "command_delay")


class Planning(Protocol):
    """What a Pilot needs of a Planner."""

    def set_goal(self, pose: Pose, guide: Floats | None = None) -> None: ...
    def move_goal(self, pose: Pose, guide: Floats | None = None) -> None: ...
    def cancel(self) -> None: ...
    def reset(self) -> None: ...
    def close(self) -> None: ...
    def step(self, time: float, state: State, field: ObstacleField) -> Cycle: ...


PlannerFactory = Callable[[Settings, bool], Planning]


def build_planner(settings: Settings, background: bool) -> Planning:
    from cca_planner.planning.planner import Planner

    return Planner(settings, background=background)


def planner_settings(settings: Settings) -> Settings:
    """What the Planner is given. It need not be rebuilt while this stays the same."""
    vehicle, share = settings.vehicle, 1.0 - settings.tracking.steering_reserve
    reduced = replace(
        vehicle,
        max_steering_angle=share * vehicle.max_steering_angle,
        max_steering_rate=share * vehicle.max_steering_rate,
    )
    read = {field.name: getattr(settings, field.name) for field in fields(Settings) if field.name not in _NOT_READ}
    return replace(Settings(**read), vehicle=reduced)


class PlannerSlot:
    """Any thread may make requests, which never wait. They reach the Planner at the start of the next `step`."""

    def __init__(self, planner: Planning) -> None:
        self._planner = planner
        self._requests = threading.Lock()
        self._stepping = threading.Lock()
        self._successor: Planning | None = None
        self._goal: tuple[Pose, Floats | None] | None = None
        self._goal_is_new = self._goal_moved = self._plan_is_void = False

    def set_goal(self, pose: Pose, guide: Floats | None, is_new: bool) -> None:
        with self._requests:
            self._goal, self._goal_moved = (pose, guide), True
            self._goal_is_new |= is_new

    def holds(self, pose: Pose, guide: Floats | None) -> bool:
        goal = self._goal
        if goal is None or goal[0] != pose:
            return False
        return goal[1] is guide if goal[1] is None or guide is None else np.array_equal(goal[1], guide)

    def renew_goal(self) -> None:
        with self._requests:
            self._goal_is_new = True

    def drop_plan(self) -> None:
        with self._requests:
            self._plan_is_void = True

    def replace(self, planner: Planning) -> None:
        with self._requests:
            unused, self._successor = self._successor, planner
        if unused is not None:
            unused.close()

    def abandon_step(self) -> None:
        """After `replace`: the next step does not wait for the one that is under way."""
        self._stepping = threading.Lock()

    def step(self, time: float, state: State, field: ObstacleField) -> Cycle:
        """Raises what the Planner raises, and ValueError for a plan that cannot be driven."""
        with self._stepping:
            with self._requests:
                successor, goal = self._successor, self._goal
                is_new, moved, void = self._goal_is_new, self._goal_moved, self._plan_is_void
                self._successor, self._goal_is_new, self._goal_moved, self._plan_is_void = None, False, False, False
            if successor is not None:
                retired, self._planner = self._planner, successor
                retired.close()
            if void:
                self._planner.reset()
            if goal is not None and (is_new or successor is not None):
                self._planner.set_goal(*goal)
            elif goal is not None and moved:
                self._planner.move_goal(*goal)
            cycle = self._planner.step(time, state, field)
        _require_drivable(cycle.plan, time, state)
        return cycle

    def cancel(self) -> None:
        """Drops the goal, and with it any search, unless a step is under way."""
        with self._requests:
            self._goal = None
        stepping = self._stepping
        if stepping.acquire(blocking=False):
            try:
                self._planner.cancel()
            finally:
                stepping.release()

    def close(self) -> None:
        for planner in (self._planner, self._successor):
            if planner is not None:
                planner.close()


def _require_drivable(plan: Trajectory, time: float, state: State) -> None:
    if not math.isfinite(plan.states.sum() + plan.inputs.sum() + plan.times[-1]):
        raise ValueError("its plan is not finite")
    if abs(plan.states[-1, SPEED]) > 1e-3:
        raise ValueError("its plan does not end at rest")
    if math.dist(plan.state_at(time)[:YAW], state[:YAW]) > 0.1 * plan.wheelbase:
        raise ValueError("its plan does not start at the car")
