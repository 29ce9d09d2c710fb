"""Turns the wheels of the URDF on `robot_description`. They are only drawn, and the planner is not told of them."""

from rclpy.node import Node
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from cca_planner.formats.input_file import printable
from cca_planner.ros.common.subscriptions import LATCHED
from cca_planner.ros.common.timebase import stamp_of
from cca_planner.simulation.gazebo.linkage import Linkage
from cca_planner.vehicle.model import Vehicle

_LONGEST_STEP = 1.0


class DrawnJoints:
    def __init__(self, node: Node, vehicle: Vehicle) -> None:
        self._vehicle, self._logger = vehicle, node.get_logger()
        self._linkage: Linkage | None = None
        self._time = 0.0
        self._publisher = node.create_publisher(JointState, "drawn_joint_states", 1)
        node.create_subscription(String, "robot_description", self._on_description, LATCHED)

    @property
    def described(self) -> bool:
        return self._linkage is not None

    def publish(self, now: float, speed: float, steering: float) -> None:
        linkage, step, self._time = self._linkage, now - self._time, now
        if linkage and self._publisher.get_subscription_count():
            linkage.drive(speed, steering, min(max(step, 0.0), _LONGEST_STEP))
            message = JointState(name=list(linkage.positions), position=list(linkage.positions.values()))
            message.header.stamp = stamp_of(now)
            self._publisher.publish(message)

    def _on_description(self, message: String) -> None:
        try:
            self._linkage = Linkage(message.data, self._vehicle)
        except ValueError as error:
            self._logger.warning(printable(f"cannot turn the wheels of robot_description: {error}"))
