"""Watches a simulated drive: its true clearance, how it ends, and the files that tell of it."""

import math
from dataclasses import replace
from pathlib import Path

from rclpy.node import Node

from cca_planner.formats.input_file import printable
from cca_planner.formats.scenario import Scenario
from cca_planner.reports.outcome import Outcome
from cca_planner.reports.outputs import write_results
from cca_planner.simulation.car import SimulatedCar
from cca_planner.simulation.clearance import ClearanceMeter
from cca_planner.simulation.contact import Touch, TouchWatch, find_contacts
from cca_planner.vehicle.model import YAW, Vehicle, wrap


class Referee:
    """Without a `folder` a drive is never over, so that the robot can be given further goals."""

    def __init__(self, node: Node, scenario: Scenario, folder: Path | None) -> None:
        self._log, self._scenario, self._folder = node.get_logger(), scenario, folder
        self._meter = ClearanceMeter(scenario.settings.vehicle, scenario.solids)
        self._least = math.inf
        self._watch, self._rows = TouchWatch(self._meter), 0
        self._collided = self._arrived = False
        if folder:
            try:
                folder.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise ValueError(f"out: cannot make the folder {folder}: {error.strerror}") from None

    def measure_as(self, vehicle: Vehicle) -> None:
        self._meter.vehicle = vehicle

    def measure(self, car: SimulatedCar, status: str | None) -> float:
        """The true clearance now. Contacts and arrivals are logged."""
        distance = self._meter.at(car.time, car.state)
        self._least = min(self._least, distance)
        arrived = status == "arrived" and car.stands
        for touch in self._new_touches(car, distance):
            if touch.collision:
                self._collided = True
                self._log.error(printable(str(touch)))
            else:
                self._log.warning(printable(str(touch)))
        if arrived and not self._arrived:
            self._log.info(f"the robot stands at its goal; the least true clearance so far is {self._least:.3f} m")
        self._arrived = arrived
        return distance

    def _new_touches(self, car: SimulatedCar, distance: float) -> list[Touch]:
        if self._folder is None:
            return self._watch.note(car.time, car.state, distance)
        # A recorded drive is watched on the rows that `write` judges, so that the two agree.
        recent, self._rows = car.trajectory(self._rows), car.rows
        if not len(recent.times):
            return []
        clearances = [distance] if len(recent.times) == 1 else self._meter.along(recent.times, recent.states).tolist()
        rows = zip(recent.times.tolist(), recent.states, clearances, strict=True)
        return [touch for row in rows for touch in self._watch.note(*row)]

    def is_over(self, car: SimulatedCar) -> bool:
        return self._folder is not None and (self._arrived or self._collided or car.time > self._scenario.time_limit)

    def interrupted(self) -> int:
        """The exit status after a signal."""
        return int(self._folder is not None)

    def write(self, car: SimulatedCar, status: str | None) -> int:
        """Writes and prints the result, and gives the exit status."""
        from cca_planner.reports.picture import write_picture

        assert self._folder is not None
        scenario, whole = self._scenario, car.trajectory()
        found = find_contacts(self._meter, whole, self._meter.along(whole.times, whole.states))
        driven, least = found.trajectory, found.min_clearance
        if found.collision:
            outcome = Outcome("fault", str(found.collision), driven, least)
        elif self._arrived and self._is_at_goal(car):
            outcome = Outcome("arrived", "at the goal", driven, least)
        elif self._arrived:
            outcome = Outcome("fault", "the planner stopped outside the goal's tolerance", driven, least)
        else:
            reason = f"the time limit of {scenario.time_limit:g} s ran out with the planner {status or 'silent'}"
            outcome = Outcome("blocked" if status == "blocked" else "driving", reason, driven, least)
        outcome = replace(outcome, standing_touches=found.standing_touches)
        write_results(self._folder, scenario, outcome)
        write_picture(self._folder / "picture.png", scenario, outcome)
        verdict = "arrived" if outcome.status == "arrived" else f"did not arrive: {outcome.reason}"
        print(printable(f"{scenario.name}: {verdict}"), f"  {outcome.figures()}", sep="\n")
        print(printable(f"  wrote trajectory.csv, report.json, picture.png in {self._folder}"), flush=True)
        return int(outcome.status != "arrived")

    def _is_at_goal(self, car: SimulatedCar) -> bool:
        goal, tolerance = self._scenario.goal, self._scenario.settings.goal_tolerance
        near = math.dist(car.pose[:YAW], goal[:YAW]) <= tolerance.position
        return near and abs(wrap(car.pose[YAW] - goal[YAW])) <= tolerance.yaw
