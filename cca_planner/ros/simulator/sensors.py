"""What the simulated robot tells of itself: odometry, its transform, and a lidar's scans."""

from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from cca_planner.formats.scenario import Scenario
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.ros.common.transform import write_pose
from cca_planner.ros.simulator.scanner import SCAN_PERIOD, Scanner
from cca_planner.ros.simulator.scene_feed import BASE_FRAME, FRAME
from cca_planner.scene.true_world import TrueWorld
from cca_planner.simulation.car import SimulatedCar

try:
    from tf2_ros import TransformBroadcaster
except ImportError:
    TransformBroadcaster = None


class SimulatorSensors:
    def __init__(
        self, node: Node, scenario: Scenario, lidar: bool, seed: int, scan_period: float = SCAN_PERIOD
    ) -> None:
        self._odometry = node.create_publisher(Odometry, "odom", 10)
        self._transforms = TransformBroadcaster and TransformBroadcaster(node)
        #: What the lidar sees; None without one.
        self.world = TrueWorld(scenario.solids, scenario.darkness) if lidar else None
        self._scanner = Scanner(node, scenario, seed, scan_period) if lidar else None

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
        if self.world and self._scanner:
            self._scanner.publish(self.world, now, elapsed, car.pose)
