"""The simulated lidar, on the topic `scan`."""

import array
import math

import numpy as np
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.simulator.scene_feed import BASE_FRAME
from cca_planner.simulation.files.scenario import Scenario
from cca_planner.simulation.lidar import Lidar, range_noise
from cca_planner.simulation.true_world import TrueWorld
from cca_planner.vehicle.model import Pose

SCAN_PERIOD = 0.1


class Scanner:
    """It is at the origin of the base frame, and by default sees all round."""

    def __init__(self, node: Node, scenario: Scenario, seed: int, period: float = SCAN_PERIOD) -> None:
        self._lidar, self._random = scenario.lidar.applied_to(Lidar()), range_noise(seed)
        self._scans = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)
        self._period = period
        self._turn: int | None = None

    def publish(self, world: TrueWorld, stamp: float, elapsed: float, pose: Pose) -> None:
        """Scans once in each period. At `stamp` the base frame has `pose`, and the scenario's time is `elapsed`."""
        turn = math.floor(stamp / self._period + 1e-4)
        if turn == self._turn:
            return
        self._turn, scan = turn, self._lidar.scan(world, elapsed, pose, self._random)
        message = LaserScan(
            angle_min=float(scan.angle_min),
            angle_max=float(scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment),
            angle_increment=float(scan.angle_increment),
            scan_time=self._period,
            range_min=float(scan.range_min),
            range_max=float(scan.range_max),
            ranges=array.array("f", scan.ranges.astype(np.float32).tobytes()),
        )
        message.header.stamp, message.header.frame_id = stamp_of(stamp), BASE_FRAME
        self._scans.publish(message)
