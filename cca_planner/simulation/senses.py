"""Feeds the planner's perception from a scenario, as a car's sensors would."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cca_planner.formats.scenario import Scenario
from cca_planner.geometry.obstacle import Obstacle
from cca_planner.geometry.transform import Transform
from cca_planner.perception.occupancy import OccupancyMap
from cca_planner.perception.perception import Perception
from cca_planner.perception.store import Key, Report
from cca_planner.scene.lidar import Lidar
from cca_planner.scene.lidar_driver import LidarDriver
from cca_planner.scene.tracks import Crowd, TrackedObstacle
from cca_planner.scene.true_world import TrueWorld
from cca_planner.simulation.costmap import RollingCostmap
from cca_planner.simulation.sense import Sense
from cca_planner.vehicle.model import Pose, X

_OUTLINE_PERIOD = 0.05
# s. A costmap places no scan whose stamp is older.
_OLDEST_STAMP = 5.0
# Under "map", the store leaves the limit on vertices to the scenario's reader.
_TOLD = Key("map", "scenario")


class Senses:
    """The lidar is in the middle of the robot, and the ideal one sees 270°. `seed` is that of its flaws.

    `model` names a preset, in place of the scenario's.
    """

    def __init__(
        self, scenario: Scenario, perception: Perception, sense: Sense = "told", seed: int = 0, model: str | None = None
    ) -> None:
        self._perception, self._due = perception, -math.inf
        self._scans = sense in ("lidar", "costmap")
        settings, vehicle = scenario.settings, scenario.settings.vehicle
        ahead = vehicle.rear_axle_x + 0.5 * float(vehicle.body[:, X].min() + vehicle.body[:, X].max())
        self._mount = perception.frames.mounts["lidar"] = Transform.planar((ahead, 0.0, 0.0))
        usual = Lidar(field_of_view=1.5 * math.pi, range_max=max(30.0, 10.0 * vehicle.length))
        keys = replace(scenario.lidar, model=model or scenario.lidar.model)
        self._lidar = LidarDriver(keys.model_for(usual), seed)
        self._solids, self._darkness = scenario.solids if self._scans else (), scenario.darkness
        self._truth = TrueWorld(self._solids, self._darkness)
        self._believed: deque[tuple[float, Pose]] = deque()
        #: False until the lidar, if there is one, has published its first scan.
        self.ready = not self._scans
        self._costmap = RollingCostmap(vehicle, *scenario.costmap.layout(vehicle)) if sense == "costmap" else None

        written = () if self._scans else scenario.written
        untracked = [each for each in written if not isinstance(each, TrackedObstacle)]
        self._written, self._crowd = written, Crowd(written)
        self._steady = [each for each in untracked if each.moves and sense == "outlines"]
        # Room for a plan, and for something as fast that comes to meet it.
        self._outline_range = usual.range_max + 2.0 * settings.interval * settings.horizon.intervals * vehicle.max_speed
        self._in_range: set[int] = set()
        if told := tuple(each for each in untracked if sense == "told" or not each.moves):
            perception.store.put(_TOLD, "the scenario", Report("", 0.0, math.inf, lambda _: told))
        if scenario.map is not None and sense != "lidar":
            self._put_grid("map", scenario.map, 0.0)

    def follow(self, movers: Sequence[TrackedObstacle]) -> None:
        """Adds movers whose tracks are written as the robot drives, in place of those of the last call."""
        if self._scans:
            self._truth = TrueWorld((*self._solids, *movers), self._darkness)
        else:
            self._crowd = Crowd((*self._written, *movers))

    def sense(
        self, time: float, true_pose: Pose, believed_pose: Pose, twist: tuple[float, float] | None = None
    ) -> None:
        """Senses from where the base frame is. The planner places that by odometry's pose and `twist`."""
        self._perception.frames.note_odometry("odom", "base_link", time, believed_pose, twist)
        if self._scans:
            self._scan(time, true_pose, believed_pose)
        elif time >= self._due:
            # Kept on the sensor's own beat, so that its rate holds whatever the planner's is.
            self._due = (math.floor(time / _OUTLINE_PERIOD + 0.002) + 0.999) * _OUTLINE_PERIOD
            self._send_outlines(time, true_pose)

    def _scan(self, time: float, true_pose: Pose, believed_pose: Pose) -> None:
        self._believed.append((time, believed_pose))
        while self._believed[0][0] < time - _OLDEST_STAMP:
            self._believed.popleft()
        true_sensor = (Transform.planar(true_pose) @ self._mount).pose
        for stamp, scan, published in self._lidar.advance(self._truth, time, true_sensor):
            self.ready = True
            if self._costmap is None:
                self._perception.scans.add("lidar", stamp, scan, published)
            else:
                sensor_pose = (Transform.planar(self._believed_at(stamp)) @ self._mount).pose
                self._put_grid("costmap", self._costmap.update(scan, sensor_pose, believed_pose), time)

    def _believed_at(self, stamp: float) -> Pose:
        if stamp >= self._believed[-1][0]:
            return self._believed[-1][1]
        times, (x, y, yaw) = [each[0] for each in self._believed], np.array([each[1] for each in self._believed]).T
        east, north, heading = (float(np.interp(stamp, times, column)) for column in (x, y, np.unwrap(yaw)))
        return east, north, heading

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
