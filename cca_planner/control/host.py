"""What a Pilot asks of planning, and the host that answers it with a Planner in this process."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple, Protocol

from cca_planner.base.arrays import Floats
from cca_planner.geometry.field import ObstacleField
from cca_planner.planning.ability import Ability
from cca_planner.planning.cycle import Cycle
from cca_planner.planning.goal import Goal
from cca_planner.settings.planner import Settings
from cca_planner.vehicle.model import SPEED, YAW, Pose, State
from cca_planner.vehicle.path import Place
from cca_planner.vehicle.trajectory import Trajectory

_NOT_READ = ("tracking", "sensing", "inputs", "grids", "odom_timeout")


@dataclass(frozen=True, eq=False)
class NumberedGoal:
    """A goal, which keeps its `number` when it moves with its frame."""

    goal: Goal
    number: int


class Request(NamedTuple):
    """All that one cycle is planned from."""

    target: NumberedGoal
    #: When the plan is to take over, and the rear axle's state then.
    time: float
    state: State
    world: ObstacleField
    #: The robot has left the last plan and its route.
    afresh: bool
    ability: Ability = Ability()
    #: How far along its path the robot has come, for a Planner that does not know.
    place: Place | None = None


class Host(Protocol):
    """Where planning runs. Only `answer` and `prepare` take long, and both raise if planning fails."""

    def answer(self, settings: Settings, request: Request | None) -> Cycle | None:
        """The cycle for a request. Without one it drops its goal, and gives None."""

    def prepare(self, settings: Settings) -> None:
        """May get ready for new settings, while another thread is in `answer`."""

    def abandon(self, settings: Settings) -> "Host":
        """Gives up on the answer that is awaited, and returns the host to ask from now on."""

    def close(self) -> None: ...


class Planning(Protocol):
    """What a host needs of a Planner."""

    def set_goal(self, pose: Pose, guide: Floats | None = None, place: Place | None = None) -> None:
        """It gets a `place` only after a Cycle has given one."""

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
    less: dict[str, Any] = {name: share * getattr(vehicle, name) for name in vehicle.model.LIMITS}
    reduced = replace(vehicle, min_speed=0.0, **less)
    read = {field.name: getattr(settings, field.name) for field in fields(Settings) if field.name not in _NOT_READ}
    return replace(Settings(**read), vehicle=reduced)


class LocalHost:
    """Answers in the caller's thread. Without `background`, the same requests always get the same answers."""

    def __init__(self, settings: Settings, background: bool, factory: PlannerFactory = build_planner) -> None:
        self._background, self._factory = background, factory
        self._settings, self._planner = self._prepared = settings, factory(settings, background)
        self._target: NumberedGoal | None = None
        # A Planner serves one thread at a time.
        self._answering = threading.Lock()

    def prepare(self, settings: Settings) -> None:
        if settings != self._prepared[0]:
            self._prepared = settings, self._factory(settings, self._background)

    def answer(self, settings: Settings, request: Request | None) -> Cycle | None:
        with self._answering:
            if settings is not self._settings and settings != self._settings:
                self.prepare(settings)
                self._planner.close()
                (self._settings, self._planner), self._target = self._prepared, None
            self._brief(request)
            if request is None:
                return None
            cycle = self._planner.step(request.time, request.state, request.world)
        _require_drivable(cycle.plan, request.time, request.state)
        return cycle

    def abandon(self, settings: Settings) -> "LocalHost":
        return LocalHost(settings, self._background, self._factory)

    def close(self) -> None:
        self._planner.close()

    def _brief(self, request: Request | None) -> None:
        """Tells the Planner what has changed since the last request."""
        before, self._target = self._target, request and request.target
        if request is None:
            if before is not None:
                self._planner.cancel()
            return
        target, goal = request.target, request.target.goal
        # A Planner of the user's own need not have this.
        if set_ability := getattr(self._planner, "set_ability", None):
            set_ability(request.ability)
        if request.afresh:
            self._planner.reset()
        if before is None or before.number != target.number:
            self._planner.set_goal(goal.pose, goal.guide, **({"place": request.place} if request.place else {}))
        elif before is not target:
            self._planner.move_goal(goal.pose, goal.guide)


def _require_drivable(plan: Trajectory, time: float, state: State) -> None:
    if not math.isfinite(plan.states.sum() + plan.inputs.sum() + plan.times[-1]):
        raise ValueError("its plan is not finite")
    if abs(plan.states[-1, SPEED]) > 1e-3:
        raise ValueError("its plan does not end at rest")
    if math.dist(plan.state_at(time)[:YAW], state[:YAW]) > 0.1 * max(plan.wheelbase, 0.1):
        raise ValueError("its plan does not start at the robot")
