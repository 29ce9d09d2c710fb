"""The closed loop among hunters, who see what the car does and answer it. The oracle judges the tracks they leave."""

import cmath
from collections.abc import Sequence

import numpy as np

from benchmarks.harness.live_drive import drive_live
from benchmarks.judge.oracle import ROUNDING, Verdict, judge
from benchmarks.judge.scene_file import Document
from benchmarks.people.hunters import REAIM, Hunter, hunt
from benchmarks.people.walks import PERSON_RADIUS
from cca_planner.formats.scenario import scenario_from
from cca_planner.formats.settings_file import read_assignments
from cca_planner.geometry.obstacle import Piece
from cca_planner.reports.outputs import trajectory_rows
from cca_planner.scene.tracks import ScriptedTrack, TrackedObstacle
from cca_planner.simulation.car import SimulatedCar
from cca_planner.simulation.drive import DriveOptions
from cca_planner.simulation.sense import Sense


def run_adversaries(seed: int, sense: Sense = "lidar", assignments: Sequence[str] = ()) -> Verdict:
    """Drives the scene of one seed. Promise kept: no `moving_contacts`. `assignments` are as for `--set`."""
    scene, hunters = hunt(seed)
    scene, outcome = drive_live(scene, Pack(hunters), DriveOptions(sense=sense), assignments)
    vehicle = scenario_from(scene | {"obstacles": []}, overrides=read_assignments(assignments)).settings.vehicle
    return judge(scene, trajectory_rows(vehicle, outcome.trajectory))


class Pack:
    """Hunters, as the movers of `drive_live`."""

    is_over = False

    def __init__(self, hunters: Sequence[Hunter]) -> None:
        self._hunters, self._steps = hunters, 0

    def advance(self, car: SimulatedCar, time: float) -> list[TrackedObstacle]:
        while self._steps * REAIM <= time:
            car.advance_to(self._steps * REAIM)
            speed = car.state.speed if abs(car.state.speed) > ROUNDING else 0.0
            for hunter in self._hunters:
                hunter.step(car.vehicle.body_at(car.pose) @ np.array([1, 1j]), cmath.rect(speed, car.state.yaw))
            self._steps += 1
        car.advance_to(time)
        people = []
        for number, hunter in enumerate(self._hunters):
            places = np.array(hunter.positions)
            track = ScriptedTrack(REAIM * np.arange(len(places)), np.column_stack([places.real, places.imag]))
            people.append(TrackedObstacle(f"person {number}", (Piece.circle((0, 0), PERSON_RADIUS),), track=track))
        return people

    def items(self) -> list[Document]:
        return [hunter.obstacle(number) for number, hunter in enumerate(self._hunters)]
