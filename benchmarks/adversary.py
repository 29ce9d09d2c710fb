"""The closed loop among hunters, who see what the car does and answer it. The oracle judges the tracks they leave."""

import cmath
import math
from collections.abc import Sequence
from time import perf_counter

import numpy as np

from benchmarks.hunters import REAIM, Hunter, hunt
from benchmarks.oracle import ROUNDING, Verdict, judge
from benchmarks.scene_file import Document
from benchmarks.walks import PERSON_RADIUS
from cca_planner.control.pilot import Pilot
from cca_planner.geometry.obstacle import Piece
from cca_planner.perception.perception import Perception
from cca_planner.simulation.car import SimulatedCar
from cca_planner.simulation.files.scenario import scenario_from
from cca_planner.simulation.files.settings_file import read_assignments
from cca_planner.simulation.reports.outcome import Outcome
from cca_planner.simulation.reports.outputs import trajectory_rows
from cca_planner.simulation.sense import Sense
from cca_planner.simulation.senses import Senses
from cca_planner.simulation.tracks import Crowd, Track, TrackedObstacle
from cca_planner.simulation.true_world import TrueWorld


def run_adversaries(seed: int, sense: Sense = "lidar", assignments: Sequence[str] = ()) -> Verdict:
    """Drives the scene of one seed. Promise kept: no `moving_contacts`. `assignments` are as for `--set`."""
    scene, outcome = drive_among(*hunt(seed), sense, assignments)
    vehicle = scenario_from(scene | {"obstacles": []}, overrides=read_assignments(assignments)).settings.vehicle
    return judge(scene, trajectory_rows(vehicle, outcome.trajectory))


def drive_among(
    scene: Document, hunters: Sequence[Hunter], sense: Sense, assignments: Sequence[str] = ()
) -> tuple[Document, Outcome]:
    """Drives an empty scene to its goal or time limit, through any contact. Returns it with the tracks walked."""
    scenario = scenario_from(scene, overrides=read_assignments(assignments))
    settings, vehicle, period = scenario.settings, scenario.settings.vehicle, 1.0 / scenario.settings.frequency
    car = SimulatedCar(vehicle, scenario.start_state, period, record=True)
    perception, pilot = Perception(settings), Pilot(settings)
    senses, cycles, cycle_ms, steps = _LiveSenses(scenario, perception, sense), [], [], 0
    try:
        pilot.set_goal(scenario.goal)
        for tick in range(math.floor(scenario.time_limit / period + 1e-9) + 1):
            now = tick * period
            while steps * REAIM <= now:
                car.advance_to(steps * REAIM)
                speed = car.state.speed if abs(car.state.speed) > ROUNDING else 0.0
                for hunter in hunters:
                    hunter.step(vehicle.body_at(car.pose) @ np.array([1, 1j]), cmath.rect(speed, car.state.yaw))
                steps += 1
            car.advance_to(now)
            pilot.observe(*car.odometry())
            senses.follow(hunters)
            senses.sense(now, car.pose, vehicle.to_base(pilot.state or car.state))
            if perception.refresh(now):
                pilot.set_obstacles(perception.world)
            pilot.set_fault("obstacles", perception.problem)
            began = perf_counter()
            cycles.append(pilot.plan(now))
            cycle_ms.append(1000.0 * (perf_counter() - began))
            if cycles[-1].status == "arrived" and car.state.speed == 0.0:
                break
            if command := pilot.command(now):
                car.obey(command)
    finally:
        pilot.close()
    scene = scene | {"obstacles": [hunter.obstacle(number) for number, hunter in enumerate(hunters)]}
    driven, last = car.trajectory(), cycles[-1]
    least = judge(scene, trajectory_rows(vehicle, driven)).clearance
    return scene, Outcome(last.status, last.reason, driven, least, tuple(cycles), np.array(cycle_ms))


class _LiveSenses(Senses):
    """`Senses` reads tracks that are written beforehand. These are written as the car drives."""

    def follow(self, hunters: Sequence[Hunter]) -> None:
        people = []
        for number, hunter in enumerate(hunters):
            count, places = len(hunter.positions), np.array(hunter.positions[-2:])
            step = Track(REAIM * np.arange(count - 2, count), np.column_stack([places.real, places.imag]))
            people.append(TrackedObstacle(f"person {number}", (Piece.circle((0, 0), PERSON_RADIUS),), track=step))
        self._truth, self._crowd = TrueWorld(people), Crowd(people)
