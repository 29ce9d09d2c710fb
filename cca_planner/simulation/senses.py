"""Feeds the planner's perception from a scenario, as a car's sensors would."""

import math

from cca_planner.geometry.field import ObstacleField
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.perception import Perception
from cca_planner.perception.store import Key, Report
from cca_planner.simulation.files.scenario import Scenario
from cca_planner.simulation.lidar import Lidar
from cca_planner.vehicle.model import Pose, X

_SCAN_PERIOD = 0.1


class Senses:
    """With `lidar`, a 270° lidar at 10 Hz in the middle of the car. Else the obstacles are told with their motion."""

    def __init__(self, scenario: Scenario, perception: Perception, lidar: bool) -> None:
        self._perception, self._due = perception, -math.inf if lidar else math.inf
        vehicle = scenario.settings.vehicle
        ahead = vehicle.rear_axle_x + 0.5 * float(vehicle.body[:, X].min() + vehicle.body[:, X].max())
        self._mount = perception.frames.mounts["lidar"] = Transform.planar((ahead, 0.0, 0.0))
        self._lidar = Lidar(field_of_view=1.5 * math.pi, range_max=max(30.0, 10.0 * vehicle.length))
        self._truth = ObstacleField(scenario.solids if lidar else ())
        if not lidar:
            self._tell(scenario.obstacles)

    def sense(self, time: float, true_pose: Pose, believed_pose: Pose) -> None:
        """Senses from where the base frame is. The planner places that from where it believes it is."""
        self._perception.frames.note_odometry("odom", "base_link", time, believed_pose)
        if time >= self._due:
            self._due = time + 0.999 * _SCAN_PERIOD
            scan = self._lidar.scan(self._truth, time, (Transform.planar(true_pose) @ self._mount).pose)
            self._perception.scans.add("lidar", time, scan, time)

    def _tell(self, obstacles: tuple[Obstacle, ...]) -> None:
        self._perception.store.put(Key("map"), "the scenario", Report("", 0.0, math.inf, lambda _: obstacles))
