"""Drives in Gazebo, through the shipped launch files. Each runs in its own network, and returns its record."""

import math
import os
import shutil
import subprocess

import numpy as np

from gazebo.launched import REAL_TIME_FACTOR, Launched

HEADLESS = {"headless": "true", "real_time_factor": REAL_TIME_FACTOR}
WITH_PLANNER = HEADLESS | {"sim": "gazebo", "rviz": "false"}


def _arrive(launch, time_limit):
    launch.wait(lambda: abs(launch.speed) > 0.005)
    launch.wait(lambda: launch.status == "arrived", time_limit)
    launch.run_for(1.0)


def to_the_goal(scenario, time_limit, **arguments):
    with Launched("planner.launch.py", scenario=scenario, **WITH_PLANNER, **arguments) as launch:
        _arrive(launch, time_limit)
    return launch.record


def by_lidar(scenario, time_limit, **arguments):
    """Also gives the scans, as a stamp, angles and ranges, and the topics that told of obstacles otherwise."""
    from nav_msgs.msg import OccupancyGrid
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import LaserScan
    from visualization_msgs.msg import MarkerArray

    from cca_planner.ros.common.distro import PolygonInstanceStamped

    scans, told = [], set()
    with Launched("planner.launch.py", scenario=scenario, lidar="true", **WITH_PLANNER, **arguments) as launch:
        subscribe = launch.node.create_subscription
        subscribe(LaserScan, arguments.get("scan_topic", "scan"), scans.append, qos_profile_sensor_data)
        others = {"map": OccupancyGrid, "obstacle_markers": MarkerArray, "obstacle_polygons": PolygonInstanceStamped}
        for topic, kind in others.items():
            subscribe(kind, topic, lambda _, topic=topic: told.add(topic), 1, raw=True)
        _arrive(launch, time_limit)
        told |= {"map"} if launch.node.count_publishers("map") else set()
    rows = [
        (
            scan.header.stamp.sec + 1e-9 * scan.header.stamp.nanosec,
            scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges)),
            np.array(scan.ranges),
        )
        for scan in scans
    ]
    return launch.record, rows, told


def in_a_world_of_ones_own(scenario, time_limit, **arguments):
    """The test stands in for the user's perception and mission, and sends the scenario's obstacles and goal.

    The record is of the true pose. Also gives where the wheels' odometry has the car at the end.
    """
    from nav_msgs.msg import Odometry

    from cca_planner.formats.scenario import load_scenario
    from cca_planner.ros.common.transform import ground_pose
    from cca_planner.ros.simulator.scene_feed import SceneFeed

    with Launched("planner.launch.py", "truth", sim="gazebo", headless="true", rviz="false", **arguments) as launch:
        feed, reckoned = SceneFeed(launch.node, load_scenario(scenario)), []
        launch.node.create_subscription(Odometry, "odom", reckoned.append, 1)
        launch.wait(lambda: feed.publish(launch.time, 0.0) or launch.status == "driving")
        _arrive(launch, time_limit)
    return launch.record, ground_pose(reckoned[-1].pose.pose)


def with_its_description(**arguments):
    """The URDF that is published, and by frame the rotations that tf gave it while the robot drove."""
    from std_msgs.msg import String
    from tf2_msgs.msg import TFMessage

    from cca_planner.ros.common.subscriptions import LATCHED

    descriptions, transforms, turns = [], [], {}
    with Launched("planner.launch.py", rviz="false", **HEADLESS, **arguments) as launch:
        launch.node.create_subscription(String, "robot_description", descriptions.append, LATCHED)
        launch.node.create_subscription(TFMessage, "/tf", transforms.append, 100)
        launch.wait(lambda: abs(launch.yaw_rate) > 0.2)
        launch.run_for(1.0)
    for each in (each for message in transforms for each in message.transforms):
        turn = each.transform.rotation
        turns.setdefault(each.child_frame_id, []).append((turn.x, turn.y, turn.z, turn.w))
    return launch.record, descriptions[-1].data, turns


def until_the_planner_is_killed(scenario, speed=math.inf, yaw_rate=math.inf):
    """The launch is frozen meanwhile, since it would end Gazebo too. Also gives the time of the kill."""
    with Launched("planner.launch.py", scenario=scenario, **WITH_PLANNER) as launch:
        launch.wait(lambda: launch.speed > speed or abs(launch.yaw_rate) > yaw_rate)
        launch.process.suspend()
        try:
            launch.child("planner_node").kill()
            killed = launch.time
            launch.run_for(3.0)
        finally:
            launch.resume_to_its_end()
    return launch.record, killed


def by_hand(scenario, speed, yaw_rate, duration):
    """Without a planner. Also gives the last steering angles, by joint."""
    from geometry_msgs.msg import Twist
    from sensor_msgs.msg import JointState

    command, joints, sent = Twist(), [], set()
    command.linear.x, command.angular.z = speed, yaw_rate
    with Launched("gazebo.launch.py", scenario=scenario, **HEADLESS) as launch:
        publisher = launch.node.create_publisher(Twist, "cmd_vel", 1)
        launch.node.create_subscription(JointState, "joint_states", joints.append, 1)
        launch.wait(publisher.get_subscription_count)

        def send():
            if (tick := round(launch.time * 20)) not in sent:
                sent.add(tick)
                publisher.publish(command)

        launch.wait(lambda: send() or abs(launch.speed) > 0.1)
        launch.run_for(duration, send)
    return launch.record, dict(zip(joints[-1].name, joints[-1].position, strict=True))


def refused(arguments=(), hide_gazebo=False):
    """The exit status and the output of a launch that ends by itself."""
    command = [
        shutil.which("ros2"),
        "launch",
        "cca_planner",
        "planner.launch.py",
        "sim:=gazebo",
        "rviz:=false",
        *arguments,
    ]
    path = os.pathsep.join(each for each in os.get_exec_path() if not (hide_gazebo and shutil.which("gz", path=each)))
    done = subprocess.run(
        command, check=False, env=os.environ | {"PATH": path}, capture_output=True, text=True, timeout=120
    )
    return done.returncode, done.stdout + done.stderr
