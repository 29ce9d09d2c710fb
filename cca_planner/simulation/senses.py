"""Feeds the planner's perception from a scenario, as a car's sensors would."""

import math

import numpy as np

from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.occupancy import OccupancyMap
from cca_planner.perception.perception import Perception
from cca_planner.perception.store import Key, Report
from cca_planner.simulation.costmap import RollingCostmap
from cca_planner.simulation.files.scenario import Scenario
from cca_planner.simulation.lidar import Lidar, range_noise
from cca_planner.simulation.sense import Sense
from cca_planner.simulation.tracks import Crowd, TrackedObstacle
from cca_planner.simulation.true_world import TrueWorld
from cca_planner.vehicle.model import Pose, X

_SCAN_PERIOD, _OUTLINE_PERIOD = 0.1, 0.05
# Under "map", the store leaves the limit on vertices to the scenario's reader.
_TOLD = Key("map", "scenario")


class Senses:
    """The lidar is in the middle of the car, and by default sees 270°. `seed` is that of its noise."""

    def __init__(self, scenario: Scenario, perception: Perception, sense: Sense = "told", seed: int = 0) -> None:
        self._perception, self._due = perception, -math.inf
        self._scans = sense in ("lidar", "costmap")
        settings, vehicle = scenario.settings, scenario.settings.vehicle
        ahead = vehicle.rear_axle_x + 0.5 * float(vehicle.body[:, X].min() + vehicle.body[:, X].max())
        self._mount = perception.frames.mounts["lidar"] = Transform.planar((ahead, 0.0, 0.0))
        usual = Lidar(field_of_view=1.5 * math.pi, range_max=max(30.0, 10.0 * vehicle.length))
        self._lidar, self._random = scenario.lidar.applied_to(usual), range_noise(seed)
        self._truth = TrueWorld(scenario.solids if self._scans else ())
        self._costmap = RollingCostmap(vehicle, *scenario.costmap.layout(vehicle)) if sense == "costmap" else None

        written = () if self._scans else scenario.written
        untracked = [each for each in written if not isinstance(each, TrackedObstacle)]
        self._crowd = Crowd(written)
        self._steady = [each for each in untracked if each.moves and sense == "outlines"]
        # Room for a plan, and for something as fast that comes to meet it.
        self._outline_range = usual.range_max + 2.0 * settings.interval * settings.horizon.intervals * vehicle.max_speed
        self._in_range: set[int] = set()
        if told := tuple(each for each in untracked if sense == "told" or not each.moves):
            perception.store.put(_TOLD, "the scenario", Report("", 0.0, math.inf, lambda _: told))
        if scenario.map is not None and sense != "lidar":
            self._put_grid("map", scenario.map, 0.0)

    def sense(
        self, time: float, true_pose: Pose, believed_pose: Pose, twist: tuple[float, float] | None = None
    ) -> None:
        """Senses from where the base frame is. The planner places that by odometry's pose and `twist`."""
        self._perception.frames.note_odometry("odom", "base_link", time, believed_pose, twist)
        if time < self._due:
            return
        # Kept on the sensor's own beat, so that its rate holds whatever the planner's is.
        period = _SCAN_PERIOD if self._scans else _OUTLINE_PERIOD
        self._due = (math.floor(time / period + 0.002) + 0.999) * period
        if self._scans:
            self._scan(time, true_pose, believed_pose)
        else:
            self._send_outlines(time, true_pose)

    def _scan(self, time: float, true_pose: Pose, believed_pose: Pose) -> None:
        scan = self._lidar.scan(self._truth, time, (Transform.planar(true_pose) @ self._mount).pose, self._random)
        if self._costmap is None:
            self._perception.scans.add("lidar", time, scan, time)
        else:
            sensor_pose = (Transform.planar(believed_pose) @ self._mount).pose
            self._put_grid("costmap", self._costmap.update(scan, sensor_pose, believed_pose), time)

    def _put_grid(self, topic: str, grid: OccupancyMap, time: float) -> None:
        try:
            self._perception.add_grid(topic, grid, "", time, time)
        except ValueError as error:
            self._perception.store.refuse(Key(topic), f"the {topic}", str(error))

    def _send_outlines(self, time: float, true_pose: Pose) -> None:
        for number, mover in enumerate(self._steady):
            self._put_outline(Key("obstacle_polygons", number), Obstacle(mover.name, mover.at(time).pieces, stamp=time))
        if not self._crowd.members:
            return
        offsets = self._crowd.offsets(np.array([time]))
        near = np.flatnonzero(self._crowd.gaps(offsets, np.array([true_pose[:2]])) <= self._outline_range).tolist()
        for number in self._in_range.difference(near):
            self._perception.store.remove(self._key_of_member(number))
        for number in near:
            outline = self._crowd.members[number].shifted(offsets[number, 0], time)
            self._put_outline(self._key_of_member(number), outline)
        self._in_range = set(near)

    def _key_of_member(self, number: int) -> Key:
        return Key("obstacle_polygons", len(self._steady) + number)

    def _put_outline(self, key: Key, outline: Obstacle) -> None:
        report = Report("", outline.stamp, outline.stamp, lambda _: (outline,), tracked=True)
        self._perception.store.put(key, outline.name, report)
