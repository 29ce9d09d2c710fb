"""What the simulated car tells of itself: odometry, its transform, and a lidar's scans."""

import array
import math

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import LaserScan

from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.common.transform import write_pose
from cca_planner.ros.simulator.scene_feed import BASE_FRAME, FRAME
from cca_planner.simulation.car import SimulatedCar
from cca_planner.simulation.files.scenario import Scenario
from cca_planner.simulation.lidar import Lidar, range_noise
from cca_planner.simulation.true_world import TrueWorld

try:
    from tf2_ros import TransformBroadcaster
except ImportError:
    TransformBroadcaster = None

_SCAN_PERIOD = 0.1


class SimulatorSensors:
    """With `lidar`, there is one at the origin of the base frame, which by default sees all round."""

    def __init__(self, node: Node, scenario: Scenario, lidar: bool, seed: int) -> None:
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._transforms = TransformBroadcaster and TransformBroadcaster(node)
        #: What the lidar sees; None without one.
        self.world = TrueWorld(scenario.solids) if lidar else None
        self._scanned = -math.inf
        self._lidar, self._random = scenario.lidar.applied_to(Lidar()), range_noise(seed)
        if lidar:
            self._scans = node.create_publisher(LaserScan, "scan", qos_profile_sensor_data)

    def publish(self, now: float, elapsed: float, car: SimulatedCar) -> None:
        _, pose, speed, yaw_rate = car.odometry()
        odometry = Odometry(child_frame_id=BASE_FRAME)
        odometry.header.stamp, odometry.header.frame_id = stamp_of(now), FRAME
        write_pose(odometry.pose.pose, pose)
        twist = odometry.twist.twist
        twist.linear.x, twist.angular.z = float(speed), float(yaw_rate)
        twist.linear.y = -car.vehicle.rear_axle_x * float(yaw_rate)
        self._odometry.publish(odometry)
        if self._transforms:
            transform = TransformStamped(header=odometry.header, child_frame_id=BASE_FRAME)
            transform.transform.translation.x, transform.transform.translation.y = float(pose[0]), float(pose[1])
            transform.transform.rotation = odometry.pose.pose.orientation
            self._transforms.sendTransform(transform)
        if self.world and now - self._scanned >= _SCAN_PERIOD - 1e-6:
            self._scanned, scan = now, self._lidar.scan(self.world, elapsed, car.pose, self._random)
            message = LaserScan(
                angle_min=float(scan.angle_min),
                angle_max=float(scan.angle_min + (len(scan.ranges) - 1) * scan.angle_increment),
                angle_increment=float(scan.angle_increment),
                scan_time=_SCAN_PERIOD,
                range_min=float(scan.range_min),
                range_max=float(scan.range_max),
                ranges=array.array("f", scan.ranges.astype(np.float32).tobytes()),
            )
            message.header.stamp, message.header.frame_id = stamp_of(now), BASE_FRAME
            self._scans.publish(message)
