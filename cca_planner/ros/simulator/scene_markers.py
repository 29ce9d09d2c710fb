"""Draws a simulation's truth for RViz: the robot and the obstacles."""

import numpy as np
from rclpy.node import Node

from cca_planner.base.arrays import Floats
from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.ros.common.drawing import MarkerCanvas, MarkerShape, area
from cca_planner.ros.common.pictures import body_outlines
from cca_planner.ros.common.transform import Transform
from cca_planner.ros.simulator.drawn_joints import DrawnJoints
from cca_planner.ros.simulator.scene_feed import FRAME
from cca_planner.vehicle.model import Pose

_PERIOD = 0.05
_WHEEL = np.array([[1.0, 0.3], [-1.0, 0.3], [-1.0, -0.3], [1.0, -0.3]])


class SceneMarkers:
    """Where the robot has a description, RViz draws that, and only its joints are sent."""

    def __init__(self, node: Node, scenario: Scenario) -> None:
        self._canvas, self._vehicle = MarkerCanvas(node, "simulator_markers"), scenario.settings.vehicle
        self._layer = 0.01 * self._vehicle.length
        self._movers = [obstacle for obstacle in scenario.obstacles if obstacle.moves]
        standing = _outlines([obstacle for obstacle in scenario.solids if not obstacle.moves])
        self._standing = area("obstacles", standing, (0.5, 0.52, 0.56, 1.0), self._layer)
        self._drawn, self._joints = 0.0, DrawnJoints(node, self._vehicle)

    def publish(self, now: float, elapsed: float, pose: Pose, speed: float, steering: float) -> None:
        """`pose` is that of the base frame."""
        if 0.0 <= now - self._drawn < _PERIOD - 1e-6:
            return
        self._drawn = now
        self._joints.publish(now, speed, steering)
        if not self._canvas.watched:
            return
        movers = _outlines([obstacle.at(elapsed) for obstacle in self._movers])
        # Above the swept volume, which would hide someone who crosses the plan.
        shapes = [self._standing, area("moving obstacles", movers, (0.8, 0.45, 0.2, 1.0), 2.5 * self._layer)]
        self._canvas.show(FRAME, shapes if self._joints.described else shapes + self._car(pose, steering))

    def _car(self, pose: Pose, steering: float) -> list[MarkerShape]:
        car = Transform.planar(pose)
        return [
            area("car", map(car.on_ground, body_outlines(self._vehicle)), (0.2, 0.45, 0.85, 1.0), 3.0 * self._layer),
            area("wheels", map(car.on_ground, self._wheels(steering)), (0.05, 0.05, 0.08, 1.0), 4.0 * self._layer),
        ]

    def _wheels(self, steering: float) -> list[Floats]:
        vehicle, model = self._vehicle, self._vehicle.model
        return [
            Transform.planar((vehicle.rear_axle_x + ahead, side * vehicle.width, angle)).on_ground(
                0.13 * (model.wheelbase or vehicle.length) * _WHEEL
            )
            for ahead, angle in ((0.0, 0.0), (model.wheelbase, model.wheel_angle(steering)))
            for side in (-0.4, 0.4)
        ]


def _outlines(obstacles: list[Obstacle]) -> list[Floats]:
    return [piece.outline() for obstacle in obstacles for piece in obstacle.pieces]
