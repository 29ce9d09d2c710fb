"""The simulated lidar, on the topic `scan`."""

import array
from dataclasses import replace

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from cca_planner.formats.scenario import Scenario
from cca_planner.perception.beams import Scan
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.simulator.scene_feed import BASE_FRAME
from cca_planner.scene.lidar import Lidar
from cca_planner.scene.lidar_driver import LidarDriver
from cca_planner.scene.true_world import TrueWorld
from cca_planner.vehicle.model import Pose

SCAN_PERIOD = 0.1


class Scanner:
    """It is at the origin of the base frame, and the ideal one sees all round, once in each `period`."""

    def __init__(self, node: Node, scenario: Scenario, seed: int, period: float = SCAN_PERIOD) -> None:
        model = scenario.lidar.model_for(Lidar())
        self._lidar = LidarDriver(model if period == SCAN_PERIOD else replace(model, rate=1.0 / period), seed)
        self._scans = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)

    def publish(self, world: TrueWorld, stamp: float, elapsed: float, pose: Pose) -> None:
        """Publishes what is due. At `stamp` the base frame has `pose`, and the scenario's time is `elapsed`."""
        for message in self._lidar.advance(world, stamp, pose, elapsed):
            self._send(message.scan, message.stamp)

    def _send(self, scan: Scan, stamp: float) -> None:
        message = LaserScan(
            angle_min=float(scan.angle_min),
            angle_max=float(scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment),
            angle_increment=float(scan.angle_increment),
            time_increment=float(scan.time_increment),
            scan_time=1.0 / self._lidar.model.rate,
            range_min=float(scan.range_min),
            range_max=float(scan.range_max),
            ranges=array.array("f", scan.ranges.astype(np.float32).tobytes()),
        )
        message.header.stamp, message.header.frame_id = stamp_of(stamp), BASE_FRAME
        self._scans.publish(message)
