"""What came of a scenario, whether it was driven or planned whole."""

from contextlib import closing
from dataclasses import dataclass, field
from time import perf_counter
from typing import TYPE_CHECKING

import numpy as np

from cca_planner.base.arrays import Floats
from cca_planner.base.child import Child, ChildError, ChildLostError
from cca_planner.base.limits import LONGEST_RUN
from cca_planner.base.loading import PLANNING, load_kernels
from cca_planner.formats.scenario import Scenario, ScenarioError
from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.perception.grids import grid_pieces
from cca_planner.planning.cycle import Cycle, Status
from cca_planner.settings.inputs import Grids
from cca_planner.settings.planner import Settings
from cca_planner.simulation.clearance import ClearanceMeter
from cca_planner.simulation.glimpses import Glimpse
from cca_planner.vehicle.model import SPEED, Pose, State
from cca_planner.vehicle.trajectory import Trajectory

if TYPE_CHECKING:
    from cca_planner.simulation.drive import Run

NO_TRACKS = "whose future `plan` cannot know; use `drive`, or give it a velocity instead"


@dataclass(frozen=True, eq=False)
class Outcome:
    status: Status
    reason: str
    #: Of the rear axle.
    trajectory: Trajectory
    #: The true least distance to an obstacle; infinite without any.
    min_clearance: float
    #: Of a drive: every planning cycle, and its wall time.
    cycles: tuple[Cycle, ...] = ()
    cycle_ms: Floats = field(default_factory=lambda: np.empty(0))
    #: Of a whole manoeuvre: the wall time that planning took.
    planning_seconds: float | None = None
    #: Of a drive: how often something that moves came to touch the standing robot.
    standing_touches: int = 0
    glimpses: tuple[Glimpse, ...] = ()

    @classmethod
    def of_drive(cls, run: "Run") -> "Outcome":
        return cls(
            run.status,
            run.reason,
            run.trajectory,
            run.min_clearance,
            run.cycles,
            run.cycle_ms,
            standing_touches=run.standing_touches,
            glimpses=run.glimpses,
        )

    @classmethod
    def of_plan(cls, scenario: Scenario, patience: float | None = None) -> "Outcome":
        """Plans the scenario as one manoeuvre: here, or in a process that is given `patience` seconds.

        Raises ScenarioError for one with a track or a path.
        """
        scenario.refuse_tracks(NO_TRACKS)
        if scenario.path is not None:
            raise ScenarioError(scenario.name, "path", "is for `drive`: `plan` finds a way of its own")
        task = scenario.settings, scenario.start_state, scenario.goal, _told_field(scenario)
        cycle, seconds = _timed_manoeuvre(*task) if patience is None else _manoeuvre_in_child(patience, *task)
        plan = cycle.plan
        meter = ClearanceMeter(scenario.settings.vehicle, scenario.solids)
        dense = subdivided(plan, 1.0 / scenario.settings.frequency)
        least, _ = meter.least(dense, meter.along(dense.times, dense.states))
        status, reason = cycle.status, cycle.reason
        if status == "arrived" and plan.duration > scenario.time_limit:
            status = "driving"
            reason = f"the manoeuvre takes {plan.duration:.1f} s, past the time limit of {scenario.time_limit:g} s"
        return cls(status, reason, plan, least, planning_seconds=seconds)

    @property
    def reversals(self) -> int:
        speeds = self.trajectory.states[:, SPEED]
        return int(np.count_nonzero(np.diff(np.sign(speeds[np.abs(speeds) > 1e-6]))))

    @property
    def distance(self) -> float:
        """How far the rear axle went, in either gear."""
        speeds = self.trajectory.states[:, SPEED]
        return float(0.5 * np.abs(speeds[1:] + speeds[:-1]) @ np.diff(self.trajectory.times))

    def figures(self) -> str:
        """The run in one line."""
        parts = [f"{self.trajectory.duration:.1f} s", f"{self.distance:.1f} m"]
        parts.append(f"{self.reversals} change{'' if self.reversals == 1 else 's'} of gear")
        if np.isfinite(self.min_clearance):
            parts.append(f"least clearance {self.min_clearance:.3f} m")
        if touches := self.standing_touches:
            parts.append(f"{touches} touch{'' if touches == 1 else 'es'} while standing")
        if len(self.cycle_ms):
            parts.append(f"median cycle {np.median(self.cycle_ms):.1f} ms")
        if self.planning_seconds is not None:
            parts.append(f"planned in {self.planning_seconds:.2f} s")
        return ", ".join(parts)


def _told_field(scenario: Scenario) -> ObstacleField:
    """The obstacles, with the map read by the scenario's `grids` settings."""
    if (grid := scenario.map) is None or scenario.settings.grids == Grids():
        return ObstacleField(scenario.obstacles)
    try:
        pieces = grid_pieces(grid.obstacles("map", scenario.settings.grids), grid.resolution, grid.origin)
    except ValueError as error:
        raise ScenarioError(scenario.name, "map", str(error)) from None
    return ObstacleField([*scenario.written, Obstacle("map", pieces)])


def _timed_manoeuvre(settings: Settings, start: State, goal: Pose, field: ObstacleField) -> tuple[Cycle, float]:
    from cca_planner.planning.manoeuvre import plan_manoeuvre

    began = perf_counter()
    return plan_manoeuvre(settings, start, goal, field), perf_counter() - began


def _manoeuvre_in_child(patience: float, settings: Settings, start: State, *rest: object) -> tuple[Cycle, float]:
    with closing(Child()) as child:
        try:
            child.call(LONGEST_RUN, load_kernels, PLANNING)
            return child.call(patience, _timed_manoeuvre, settings, start, *rest)
        except (ChildError, ChildLostError) as error:
            standing = Trajectory.standing(start, 0.0, settings.vehicle.model.wheelbase)
            return Cycle("fault", f"the planner failed: {error}", standing, certified=False), patience


def subdivided(trajectory: Trajectory, longest_step: float) -> Trajectory:
    """The same motion, with knots added to every interval that is longer than `longest_step`."""
    steps = np.diff(trajectory.times)
    parts = np.maximum(np.ceil(steps / longest_step - 1e-6), 1).astype(int)
    if parts.max(initial=1) == 1:
        return trajectory
    within = np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    times = np.repeat(trajectory.times[:-1], parts) + within * np.repeat(steps / parts, parts)
    times = np.append(times, trajectory.times[-1])
    states = np.array([trajectory.state_at(time) for time in times.tolist()])
    return Trajectory(times, states, np.repeat(trajectory.inputs, parts, axis=0), trajectory.wheelbase)
