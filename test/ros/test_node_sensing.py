"""The real node with scans, clouds and markers of things that move."""

import math

import numpy as np
import pytest
from geometry_msgs.msg import Point
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.judge.oracle import SPEED
from cca_planner.perception.messages import cloud_of
from ros_harness import BOX, fill_pose
from sensing_rig import LIDAR, field_of, person

pytestmark = pytest.mark.ros


def cloud_message(points, header=None, kind="<f4", padding=4):
    size = np.dtype(kind).itemsize
    rows = np.zeros(len(points), [("pad", f"V{padding}"), ("xyz", kind, 3)])
    rows["xyz"] = points
    datatype = PointField.FLOAT32 if size == 4 else PointField.FLOAT64
    fields = [
        PointField(name=name, offset=padding + size * n, datatype=datatype, count=1) for n, name in enumerate("xyz")
    ]
    message = PointCloud2(height=1, width=len(points), fields=fields, point_step=rows.itemsize, data=rows.tobytes())
    message.row_step, message.is_bigendian = rows.nbytes, kind[0] == ">"
    message.header = header or message.header
    return message


def send_scan(rig, field, time=0.0):
    seen = LIDAR.scan(field, time, rig.car.pose)
    fields = {"angle_min": seen.angle_min, "angle_increment": seen.angle_increment, "range_max": seen.range_max}
    rig.publish("scan", LaserScan(header=rig.header("base_link"), ranges=seen.ranges.tolist(), **fields))


@pytest.mark.parametrize(("aside", "answered"), [(0.0, True), (9.0, False)])
def test_a_scan_that_takes_the_stop_away_is_answered_within_the_period(rig, aside, answered):
    rig.each_step = lambda: send_scan(rig, field_of())
    rig.get_up_to_speed(speed=2.5)
    rig.each_step = lambda: None
    rig.run_for(0.1)
    sent, speed = len(rig.commands), rig.speed
    # The clock stands, so no period ends.
    send_scan(rig, field_of(person(rig.car.pose[0] + 4.5, aside)))
    rig.wait(lambda: rig.figures["threats"] != "0", "the scan to be read")
    rig.pause(0.2)
    assert len(rig.commands) - sent == answered
    rig.step()
    assert (rig.speed < speed) == answered


def test_it_gives_way_to_someone_whom_it_sees_by_lidar_and_shows_why(rig):
    walker, began = person(8, -4.6, velocity=[0, 1.3]), rig.time
    topics = [rig.listen(f"cca_planner/{name}", MarkerArray) for name in ("markers", "obstacles")]

    rig.place()
    rig.each_step = lambda: send_scan(rig, field_of(walker), rig.time - began)
    rig.send_goal((16, 0, 0))
    rig.run_for(2.0)
    wanted = {"seen", "stop", "reach", "moving obstacles", "predictions"}
    rig.wait(lambda: wanted <= {m.ns for messages, _ in topics for each in messages for m in each.markers}, "markers")
    for _, subscription in topics:
        rig.node.destroy_subscription(subscription)
    rig.arrive([walker])


def test_it_avoids_what_a_cloud_shows_between_the_heights(rig):
    floor = np.mgrid[0.5:12:1.0, -math.pi : math.pi : 0.01].reshape(2, -1)
    floor = np.column_stack([floor[0] * np.cos(floor[1]), floor[0] * np.sin(floor[1]), 0 * floor[0]])
    crate = np.mgrid[4:5.01:0.05, -0.5:0.51:0.05, 0.5:1].reshape(3, -1).T
    beam = np.mgrid[7:7.1, -9:9:0.05, 2.5:3].reshape(3, -1).T

    def send():
        x, y, yaw = rig.car.pose
        turn = np.array([[math.cos(yaw), -math.sin(yaw), 0], [math.sin(yaw), math.cos(yaw), 0], [0, 0, 1]])
        points = np.vstack([floor, (np.vstack([crate, beam]) - (x, y, 0)) @ turn])
        rig.publish("points", cloud_message(points, rig.header("base_link")))

    rig.each_step = send
    rig.run_until(lambda: rig.obstacles > 0)
    rig.send_goal()
    rig.arrive([BOX])
    assert rig.rows()[:, SPEED].max() > 1.5


@pytest.mark.parametrize(("kind", "padding"), [("<f4", 0), (">f4", 3), ("<f8", 8)])
def test_a_cloud_is_read_in_any_layout_and_a_broken_one_is_refused(kind, padding):
    points = np.arange(12.0).reshape(4, 3)
    message = cloud_message(points, kind=kind, padding=padding)
    assert np.array_equal(cloud_of(message).points, points)
    message.width = 5
    with pytest.raises(ValueError, match="do not fit"):
        cloud_of(message)
    message.fields = message.fields[:2]
    with pytest.raises(ValueError, match="x, y and z"):
        cloud_of(message)


def test_markers_that_are_all_deleted_and_added_again_keep_their_motion(rig):
    walker, began = person(8, -5.5, velocity=[0, 1.4]), rig.time

    def send():
        marker = Marker(header=rig.header(), type=Marker.CYLINDER)
        fill_pose(marker.pose, (8, -5.5 + 1.4 * (rig.time - began), 0))
        marker.scale.x = marker.scale.y = marker.scale.z = 0.5
        rig.publish("obstacle_markers", MarkerArray(markers=[Marker(action=Marker.DELETEALL), marker]))

    rig.place()
    rig.each_step = send
    rig.run_for(0.5)
    rig.send_goal((16, 0, 0))
    rig.arrive([walker])


@pytest.mark.parametrize("kind", [Marker.LINE_STRIP, Marker.LINE_LIST])
def test_a_line_is_as_wide_as_rviz_draws_it(rig, kind):
    marker = Marker(header=rig.header(), type=kind, points=[Point(x=4.0, y=0.6), Point(x=7.0, y=0.6)])
    marker.scale.x = 0.6
    rig.publish("obstacle_markers", MarkerArray(markers=[marker]))
    rig.expect_obstacles(1)
    rig.send_goal((11, 0, 0))
    rig.arrive([{"polygon": [[4, 0.6], [7, 0.6]], "radius": 0.3}])


@pytest.mark.many_cases
@pytest.mark.parametrize("locked", [False, True])
def test_a_marker_that_is_locked_to_its_frame_goes_with_it(rig, locked):
    marker = Marker(header=rig.header("base_link"), type=Marker.CUBE, frame_locked=locked)
    fill_pose(marker.pose, (0, 5, 0))
    marker.scale.x = marker.scale.y = marker.scale.z = 2.0
    rig.publish("obstacle_markers", MarkerArray(markers=[marker]))
    rig.expect_obstacles(1)
    rig.send_goal((8, 0, 0))
    rig.arrive()
    messages, subscription = rig.listen("cca_planner/obstacles", MarkerArray)
    rig.run_for(2.5)

    def middle():
        drawn = [m for each in messages for m in each.markers if m.ns == "obstacles" and m.points]
        return np.mean([point.x for point in drawn[-1].points]) if drawn else math.inf

    rig.wait(lambda: abs(middle() - 8 * locked) < 0.2, "the marker to be drawn in its place")
    rig.node.destroy_subscription(subscription)


def test_partial_updates_that_cannot_be_read_are_warned_of(rig):
    from cca_planner.ros.planner.grid_topics import OccupancyGridUpdate

    if OccupancyGridUpdate is not None:
        pytest.skip("map_msgs is installed, so they are read")
    publisher = rig.node.create_publisher(String, "costmap_updates", 1)
    rig.wait(lambda: "always_send_full_costmap" in rig.report.message)
    rig.node.destroy_publisher(publisher)
