"""The closed loop among movers who answer what the robot does, so that their tracks are written as it drives."""

import math
from collections.abc import Sequence
from time import perf_counter
from typing import Protocol

import numpy as np

from benchmarks.judge.oracle import judge
from benchmarks.judge.scene_file import Document
from cca_planner.control.pilot import Pilot
from cca_planner.formats.scenario import scenario_from
from cca_planner.formats.settings_file import read_assignments
from cca_planner.perception.perception import Perception
from cca_planner.reports.outcome import Outcome
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.scene.tracks import TrackedObstacle
from cca_planner.simulation.car import SimulatedCar
from cca_planner.simulation.drive import DriveOptions, compensated, inform_pilot
from cca_planner.simulation.goal_sender import GoalSender
from cca_planner.simulation.senses import Senses


class LiveMovers(Protocol):
    #: Whether there is nothing more to be learnt from the run.
    is_over: bool

    def advance(self, car: SimulatedCar, time: float) -> Sequence[TrackedObstacle]:
        """Brings the robot and the movers to `time`. The tracks hold for at least the last second."""
        ...

    def items(self) -> list[Document]:
        """As items of a scenario's `obstacles`, with all that they have walked."""
        ...


def drive_live(
    scene: Document, movers: LiveMovers, options: DriveOptions, assignments: Sequence[str] = ()
) -> tuple[Document, Outcome]:
    """Drives, through any contact, until arrival, the time limit or `is_over`. Returns the scene with the movers."""
    scenario = scenario_from(scene, overrides=read_assignments(assignments))
    settings = compensated(scenario.settings, options.imperfections)
    vehicle, period = scenario.settings.vehicle, 1.0 / scenario.settings.frequency
    car = SimulatedCar(vehicle, scenario.start_state, period, options.imperfections, record=True)
    perception, pilot = Perception(settings), Pilot(settings)
    senses = Senses(scenario, perception, options.sense, options.imperfections.seed, options.lidar_model)
    goal, cycles, cycle_ms = GoalSender(scenario, pilot, options.localise), [], []
    try:
        for tick in range(math.floor(scenario.time_limit / period + 1e-9) + 1):
            now = tick * period
            senses.follow(movers.advance(car, now))
            inform_pilot(pilot, car, senses, perception, goal, now)
            began = perf_counter()
            cycles.append(pilot.plan(now))
            cycle_ms.append(1000.0 * (perf_counter() - began))
            if movers.is_over or (cycles[-1].status == "arrived" and car.stands):
                break
            if command := pilot.command(now):
                car.obey(command)
    finally:
        pilot.close()
    scene = scene | {"obstacles": [*scene["obstacles"], *movers.items()]}
    driven, last = car.trajectory(), cycles[-1]
    least = judge(scene, trajectory_rows(vehicle, driven)).clearance
    return scene, Outcome(last.status, last.reason, driven, least, tuple(cycles), np.array(cycle_ms))
