"""Gives the Pilot a scenario's goal, and can keep it in its true place as odometry drifts."""

import math

import numpy as np

from cca_planner.control.pilot import Pilot
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.transform import Transform
from cca_planner.planning.goal import Goal
from cca_planner.simulation.car import SimulatedCar

# s between a localiser's corrections.
_PERIOD = 0.2
# The goal is left alone until it is off by this share of its tolerance.
_NEGLIGIBLE = 0.05


class GoalSender:
    """If it `localises`, it moves the goal and the path in odometry's frame as an exact localiser would.

    That corrects nothing else: odometry, and all that is placed by it, still drift.
    """

    def __init__(self, scenario: Scenario, pilot: Pilot, localises: bool) -> None:
        self._scenario, self._pilot, self._localises = scenario, pilot, localises
        self._sent: Goal | None = None
        self._due = -math.inf

    def update(self, car: SimulatedCar, can_see: bool) -> None:
        """A robot that starts at rest gets its goal only once it `can_see`, as its lidar would have been on before."""
        scenario = self._scenario
        if self._sent is None:
            if can_see or scenario.start_speed:
                self._pilot.set_goal(scenario.goal, scenario.path)
                self._sent = Goal(scenario.goal)
        elif self._localises and car.time >= self._due:
            self._due = car.time + _PERIOD - 1e-6
            drift = Transform.planar(car.reckoned_pose) @ Transform.planar(car.pose).inverse
            goal = Goal((drift @ Transform.planar(scenario.goal)).pose)
            if self._sent.miss(scenario.settings, car.vehicle.to_rear_axle(goal.pose)) > _NEGLIGIBLE:
                self._sent, path = goal, scenario.path
                if path is not None:
                    poses = np.pad(path, ((0, 0), (0, 3 - path.shape[1])))
                    Goal(scenario.goal).carry(poses, goal)
                    path = poses[:, : path.shape[1]]
                self._pilot.move_goal(goal.pose, path)
