"""The real node with the packages that only a ROS 2 distribution has."""

import array
import math

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import OccupancyGrid
from sensor_msgs.msg import LaserScan

from ros_harness import BOX, LATCHED, box, corners, fill_pose

pytestmark = [pytest.mark.ros, pytest.mark.ros_distro]


def needs(module):
    return pytest.importorskip(module, reason=f"{module} is not installed: source a ROS 2 distribution")


def send_transform(rig, parent, child, pose, static=False, upside_down=False):
    needs("tf2_ros")
    kind = needs("tf2_msgs.msg").TFMessage
    message = TransformStamped(header=rig.header(parent), child_frame_id=child)
    message.transform.translation.x, message.transform.translation.y = float(pose[0]), float(pose[1])
    rotation, (cos, sin) = message.transform.rotation, (math.cos(pose[2] / 2), math.sin(pose[2] / 2))
    rotation.x, rotation.y, rotation.z, rotation.w = (cos, sin, 0.0, 0.0) if upside_down else (0.0, 0.0, sin, cos)
    publisher = rig.publisher("tf_static", kind, LATCHED) if static else rig.publisher("tf", kind)
    publisher.publish(kind(transforms=[message]))


def test_the_goal_and_the_map_move_with_their_frame(rig):
    needs("tf2_ros")
    # In `map` the robot starts at (100, 50), facing north. Later it turns out to have been 1.5 m further east.
    origin = [100.0, 50.0, math.pi / 2]
    cells = np.zeros((200, 100), np.int8)
    cells[120:130, 55:75] = 100
    occupancy = OccupancyGrid(header=rig.header("map"), data=array.array("b", cells.tobytes()))
    occupancy.info.height, occupancy.info.width, occupancy.info.resolution = *cells.shape, 0.1
    fill_pose(occupancy.info.origin, (95, 50, 0))
    rig.publish("map", occupancy)
    rig.send_goal((101.5, 70, math.pi / 2), frame="map")
    rig.expect("fault", "'map'", "'odom'")

    rig.each_step = lambda: send_transform(rig, "map", "odom", origin)
    rig.run_until(lambda: rig.speed > 2.0)
    origin[0] += 1.5
    rig.arrive([box(12, 13, -1, 1)], at=(20, 0, 0))


def test_a_scan_is_placed_by_its_frame_at_its_stamp(rig):
    send_transform(rig, "base_link", "laser", (1.0, 0, 0), static=True, upside_down=True)
    rig.each_step = lambda: send_transform(rig, "odom", "base_link", rig.car.pose)
    rig.get_up_to_speed((20, 0, 0), 2.5)
    # A wall at x = 12 that reaches further to the left, reported 0.4 s late by a sensor that counts clockwise.
    angles, distance = np.linspace(-1, 1, 801), 12.0 - rig.car.pose[0] - 1.0
    left = -distance * np.tan(angles)
    ranges = np.where((left > -0.3) & (left < 3.0), distance / np.cos(angles), math.inf).tolist()
    scan = LaserScan(header=rig.header("laser"), angle_min=-1.0, angle_increment=0.0025, range_max=30.0, ranges=ranges)
    rig.run_for(0.4)
    rig.publish("scan", scan)
    rig.expect_obstacles(1)
    wall = [(12, -0.27), (12, 2.97)]
    rig.arrive([wall])
    rows = rig.rows()
    assert np.interp(12, rows[:, 1], rows[:, 2]) < 0 and rig.least_distance([wall]) < 1.0


def test_an_ackermann_car_reverses_with_the_angle_of_its_wheels(rig):
    kind = needs("ackermann_msgs.msg").AckermannDriveStamped
    rig.configure({"car_obeys": "ackermann_cmd"}, {"car_obeys": "cmd_vel"})
    rig.place(vehicle={"steers_at_rest": True})
    rig.obeys_twist, drives = False, []

    def obey(message):
        drives.append(message.drive)
        rig.car.command(message.drive.speed, message.drive.steering_angle)

    subscription = rig.node.create_subscription(kind, "ackermann_cmd", obey, 100)
    rig.wait(subscription.get_publisher_count)
    rig.send_goal((-4, 1.2, -0.6))
    rig.arrive()
    rig.pause()
    rig.node.destroy_subscription(subscription)
    twists = rig.commands[-len(drives) :]
    assert any(drive.speed < -0.5 and drive.steering_angle > 0.1 for drive in drives)
    for drive, (_, speed, yaw_rate) in zip(drives, twists, strict=True):
        assert (speed, yaw_rate) == pytest.approx((drive.speed, drive.speed * math.tan(drive.steering_angle)), abs=1e-5)
        assert drive.acceleration > 0 and drive.steering_angle_velocity > 0, "zero would mean as fast as possible"


def test_obstacles_are_taken_as_teb_takes_them(rig):
    messages = needs("costmap_converter_msgs.msg")
    polygon, walker = messages.ObstacleMsg(id=1), messages.ObstacleMsg(id=2, radius=0.3)
    polygon.polygon.points, walker.velocities.twist.linear.y = corners([*BOX, BOX[0]]), 1.5

    def send(*obstacles):
        walker.polygon.points = corners([(9, -6.5 + 1.5 * (rig.time - began))])
        rig.publish("obstacles", messages.ObstacleArrayMsg(header=rig.header(), obstacles=obstacles))

    rig.place()
    began, rig.each_step = rig.time, lambda: send(polygon, walker)
    rig.run_until(lambda: rig.obstacles == 2)
    rig.send_goal((14, 0, 0))
    rig.arrive([BOX, {"circle": {"center": [9, -6.5], "radius": 0.3}, "velocity": [0, 1.5]}])
    walker.velocities.twist.linear.x = math.nan
    rig.expect("fault", "obstacle 2")
    rig.each_step = lambda: None
    send()
    rig.expect_obstacles(0)
    rig.expect("arrived")


def test_partial_updates_of_a_costmap_are_read(rig):
    kind = needs("map_msgs.msg").OccupancyGridUpdate
    whole = OccupancyGrid(header=rig.header(), data=array.array("b", bytes(100 * 160)))
    whole.info.height, whole.info.width, whole.info.resolution = 100, 160, 0.1
    fill_pose(whole.info.origin, (-2, -5, 0))
    rig.publish("costmap", whole)
    rig.wait(lambda: "age.costmap" in rig.figures)

    def update(x, value):
        rig.publish("costmap_updates", kind(header=rig.header(), x=x, y=45, width=10, height=10, data=[value] * 100))

    update(60, 100)
    rig.expect_obstacles(1)
    rig.send_goal()
    rig.arrive([BOX])
    update(155, 0)
    rig.expect("fault", "lies outside")
