"""The node `cca_gazebo`: drives Gazebo's robot and traffic, and tells the planner of Gazebo's world."""

import threading
from dataclasses import replace

from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64

from cca_planner.base.declaration import declarations
from cca_planner.formats.input_file import printable
from cca_planner.formats.own_car import scenario_for
from cca_planner.ros.common.commands import AckermannDriveStamped, require_command, subscribe_to_commands
from cca_planner.ros.common.parameters import NODE_OPTIONS, Parameters
from cca_planner.ros.common.timebase import Timebase, seconds
from cca_planner.ros.common.transform import ground_pose
from cca_planner.ros.simulator.gazebo_settings import GazeboSettings
from cca_planner.ros.simulator.scanner import Scanner
from cca_planner.ros.simulator.scene_feed import SceneFeed
from cca_planner.ros.simulator.scene_markers import SceneMarkers
from cca_planner.scene.true_world import TrueWorld
from cca_planner.simulation.clearance import ClearanceMeter
from cca_planner.simulation.gazebo.chassis import Velocity, chassis_of
from cca_planner.simulation.gazebo.driver import Driver
from cca_planner.simulation.gazebo.own_model import OwnModel
from cca_planner.simulation.gazebo.traffic import GazeboTraffic
from cca_planner.simulation.gazebo.world import MOST_MOVERS, tracked_movers

_DRIVE_PERIOD, _SCENE_PERIOD = 0.01, 0.05


class GazeboNode(Node):
    """Runs on Gazebo's clock. Moving obstacles set off, and the goal is sent, once a planner has the scene."""

    def __init__(self) -> None:
        super().__init__("cca_gazebo", **NODE_OPTIONS)
        self._settings = settings = Parameters(self, GazeboSettings(), declarations(GazeboSettings)).values
        require_command(settings.car_obeys)
        scenario = scenario_for(settings.scenario, settings.params_file)[0]
        self._vehicle = replace(scenario.settings.vehicle, steers_at_rest=settings.car_obeys == "ackermann_cmd")
        period = 1.0 / (settings.frequency or scenario.settings.frequency)
        robot = OwnModel(settings.model, self._vehicle) if settings.model else chassis_of(self._vehicle)
        self._driver = Driver(robot, period, max(settings.command_timeout, 3.0 * period))
        self._driving = threading.Lock()
        self._drive = {
            name: self.create_publisher(type(_message(value)), f"gazebo/{name}", 1)
            for name, value in self._driver.setpoints(0.0).items()
        }
        self._traffic = GazeboTraffic(scenario.obstacles)
        self._walkers = {
            name: self.create_publisher(Twist, f"gazebo/{name}/cmd_vel", 1)
            for name in tracked_movers(scenario.obstacles)
        }
        self._starter = self.create_publisher(Float64, "gazebo/start_traffic", 1)
        self._feed = SceneFeed(self, scenario, settings.send_goal, send_obstacles=not settings.lidar)
        self._lidar = (
            (Scanner(self, scenario, seed=0), TrueWorld(scenario.solids, scenario.darkness)) if settings.lidar else None
        )
        self._markers = SceneMarkers(self, scenario)
        self._meter = ClearanceMeter(self._vehicle, scenario.solids)
        self._clearance = self.create_publisher(Float64, "true_clearance", 10)
        self._odometry: bytes | None = None
        self._time = Timebase(self.get_clock(), on_jump=lambda _: self._traffic.reset())

        self.create_subscription(Odometry, "odom", self._on_odometry, 1, raw=True)
        self.create_subscription(Odometry, "gazebo/traffic", self._on_traffic, MOST_MOVERS, raw=True)
        subscribe_to_commands(self, settings.car_obeys, settings.enable_stamped_cmd_vel, self._on_command)

    def run(self, stopping: threading.Event) -> int:
        # A large scene takes long to send and draw, and the drive must not wait for that.
        scene = threading.Thread(target=self._tell_scene, args=(stopping,), name="scene", daemon=True)
        scene.start()
        warned = False
        for _ in self._time.ticks(lambda: _DRIVE_PERIOD, stopping):
            with self._driving:
                setpoints = self._driver.setpoints(self._time.now())
            for name, value in setpoints.items():
                self._drive[name].publish(_message(value))
            if self._driver.timed_out and not warned:
                self.get_logger().warning("commands have stopped, so the car brakes")
            warned = self._driver.timed_out
        scene.join()
        return 0

    def _tell_scene(self, stopping: threading.Event) -> None:
        touching = False
        try:
            for now in self._time.ticks(lambda: _SCENE_PERIOD, stopping):
                if self._odometry is None:
                    continue
                self._lead_traffic(now)
                self._feed.publish(now, self._traffic.elapsed(now), hold_goal=self._traffic.waiting)

                odometry = deserialize_message(self._odometry, Odometry)
                pose, stamp = ground_pose(odometry.pose.pose), seconds(odometry.header.stamp)
                elapsed = self._traffic.elapsed(stamp)
                if self._lidar:
                    scanner, world = self._lidar
                    scanner.publish(world, stamp, elapsed, pose)
                self._markers.publish(now, elapsed, pose, odometry.twist.twist.linear.x, self._driver.steering)
                distance, name = self._meter.nearest(elapsed, self._vehicle.to_rear_axle(pose))
                self._clearance.publish(Float64(data=distance))
                if distance <= 0.0 and not touching:
                    self.get_logger().error(printable(f"contact with {name} at {now:.2f} s"))
                touching = distance <= 0.0
        finally:
            stopping.set()

    def _lead_traffic(self, now: float) -> None:
        if self._traffic.waiting and self._feed.is_ready(now):
            self._starter.publish(Float64())
            self._traffic.release(now)
        for name, velocity in self._traffic.velocities(now, _SCENE_PERIOD).items():
            self._walkers[name].publish(_message(velocity))

    def _on_odometry(self, serialised: bytes) -> None:
        self._odometry = serialised

    def _on_traffic(self, serialised: bytes) -> None:
        if self._traffic.needs_poses:
            message = deserialize_message(serialised, Odometry)
            self._traffic.observe(message.child_frame_id, seconds(message.header.stamp), ground_pose(message.pose.pose))

    def _on_command(self, message: "Twist | TwistStamped | AckermannDriveStamped") -> None:
        try:
            with self._driving:
                if self._settings.car_obeys == "ackermann_cmd":
                    self._driver.command(self._time.now(), message.drive.speed, message.drive.steering_angle)
                else:
                    twist = getattr(message, "twist", message)
                    self._driver.command_twist(self._time.now(), twist.linear.x, twist.angular.z)
        except ValueError as error:
            self.get_logger().warning(f"refused a command: {error}", throttle_duration_sec=5.0)


def _message(setpoint: float | Velocity) -> Float64 | Twist:
    if not isinstance(setpoint, Velocity):
        return Float64(data=setpoint)
    twist = Twist()
    twist.linear.x, twist.linear.y, twist.angular.z = map(float, setpoint)
    return twist
