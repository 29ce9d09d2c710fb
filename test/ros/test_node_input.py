"""Obstacles as they really come: in any form, in bursts, and broken."""

import array
import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PolygonInstanceStamped, PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState, LaserScan
from visualization_msgs.msg import Marker, MarkerArray

from cca_planner.base.limits import MOST_POLYGON_VERTICES
from ros_harness import BOX, LATCHED, box, corners, fill_pose

pytestmark = pytest.mark.ros

NAN = math.nan


def marker(rig, kind, pose=(4.5, 0, 0), size=(1, 1), number=0, **fields):
    message = Marker(header=rig.header(), type=kind, id=number, **fields)
    fill_pose(message.pose, pose)
    message.scale.x, message.scale.y, message.scale.z = float(size[0]), float(size[1]), 1.0
    return message


def grid(rig, cells, origin=(0, -2, 0), resolution=0.1):
    message = OccupancyGrid(header=rig.header(), data=array.array("b", np.ravel(cells).astype(np.int8).tobytes()))
    (message.info.height, message.info.width), message.info.resolution = np.shape(cells), resolution
    fill_pose(message.info.origin, origin)
    return message


def scan_of_a_wall(rig, **fields):
    """A wall at x = 4 from y = -0.6 to 0.6, seen from a robot that faces it from the x axis."""
    angles, distance = np.linspace(-1.5, 1.5, 301), 4.0 - rig.car.pose[0]
    ranges = np.where(np.abs(distance * np.tan(angles)) <= 0.6, distance / np.cos(angles), math.inf)
    ranges[:3], ranges[-3:] = NAN, 0.2
    values = {"angle_min": -1.5, "angle_max": 1.5, "angle_increment": 0.01, "range_min": 0.05, "range_max": 20.0}
    return LaserScan(header=rig.header("base_link"), ranges=ranges.tolist(), **(values | fields))


def assert_stands_for(rig, *words):
    rig.expect("fault", *words)
    rig.run_until(lambda: rig.speed == 0.0, limit=2.0)
    pose = rig.car.pose
    rig.run_for(0.5)
    assert rig.car.pose == pose and rig.report.level == DiagnosticStatus.ERROR
    assert np.isfinite(rig.commands).all()


def test_winding_and_a_repeated_vertex_give_the_same_plan(rig):
    outline, plans = box(4, 5, -0.8, 0.3), []
    for points in (outline, outline[::-1], [*outline, outline[0]]):
        rig.reset()
        rig.send_polygon(1, points)
        rig.expect_obstacles(1)
        # The first plan, from rest. Later ones depend on whether odometry or the clock reaches the node first.
        messages, subscription = rig.listen("local_plan", Path)
        rig.send_goal()
        rig.run_until(lambda: rig.speed > 0.5)
        rig.node.destroy_subscription(subscription)
        paths = (np.array([(each.pose.position.x, each.pose.position.y) for each in plan.poses]) for plan in messages)
        first = next(path for path in paths if len(path) and path[-1, 0] > 5.0)
        plans.append(np.interp([1, 2, 3, 4, 5], *first.T))
    assert np.ptp(plans, axis=0).max() < 0.002


def test_points_segments_and_a_bow_tie_are_avoided(rig):
    shapes = [
        [(4, 0)],
        [(9, -0.4), (9, 0.8)],
        [(14, -1), (14, -0.3), (14, 0.4)],
        [(19, -0.5), (20, 0.5), (20, -0.5), (19, 0.5)],
    ]
    for number, points in enumerate([[], *shapes]):
        rig.send_polygon(number, points)
    rig.expect_obstacles(len(shapes))
    rig.send_goal((25, 0, 0))
    rig.arrive(shapes)


def test_the_pocket_of_a_concave_polygon_is_free(rig):
    garage = [(4, 1), (8, 1), (8, -1), (4, -1), (4, -2), (9, -2), (9, 2), (4, 2)]
    rig.send_polygon(1, garage)
    rig.expect_obstacles(1)
    rig.send_goal((6, 0, 0))
    rig.arrive([garage])


def test_a_goal_inside_an_obstacle_waits_for_its_removal(rig):
    rig.send_polygon(7, box(9, 12, -1, 1))
    rig.expect_obstacles(1)
    rig.send_goal()
    rig.expect("blocked", "polygon 7")
    rig.send_polygon(7, [])
    rig.arrive()


def test_a_burst_of_500_loses_none_and_the_last_one_counts(rig):
    for number in range(499):
        rig.send_polygon(number, np.add(box(0, 0.1, 0, 0.1), (number % 25 * 0.5, 4 + number // 25 * 0.5)))
    rig.send_polygon(499, BOX)
    rig.expect_obstacles(500)
    rig.send_goal()
    rig.arrive([BOX])


def test_polygons_without_ids_stay_expire_and_clear(rig):
    rig.send_anonymous(BOX, 0.0)
    rig.send_anonymous(BOX, 0.0)
    rig.send_anonymous(box(4, 5, 3, 4), rig.time)
    rig.send_anonymous(box(6, 7, 3, 4), rig.time + 0.4)
    rig.expect_obstacles(3)
    rig.run_for(1.0)
    rig.wait_for_fresh_report()
    assert rig.obstacles == 3, "silence clears nothing"
    rig.send_anonymous(box(8, 9, 3, 4), rig.time)
    rig.expect_obstacles(2)
    rig.send_anonymous([], 0.0)
    rig.expect_obstacles(0)


def test_markers_are_avoided_and_follow_actions_and_lifetimes(rig):
    strip = [Point(x=14.0, y=-1.0), Point(x=15.0, y=0.0), Point(x=14.0, y=0.6)]
    markers = [
        marker(rig, Marker.CUBE, (4.5, 0, math.pi / 2), (1, 2), ns="a"),
        marker(rig, Marker.CYLINDER, (10, 0, 0.5), (2, 0.6), ns="b"),
        marker(rig, Marker.LINE_STRIP, (0, 0, 0), (0.1, 0), 1, ns="b", points=strip),
        marker(rig, Marker.TEXT_VIEW_FACING, (20, 0, 0), ns="labels"),
    ]
    rig.publish("obstacle_markers", MarkerArray(markers=markers))
    rig.expect_obstacles(3)
    rig.send_goal((20, 0, 0))
    ellipse = {"ellipse": {"center": [10, 0], "semi_axes": [1, 0.3], "yaw": 0.5}}
    rig.arrive([box(3.5, 5.5, -0.5, 0.5), ellipse, [(point.x, point.y) for point in strip]])

    rig.publish("obstacle_markers", MarkerArray(markers=[Marker(action=Marker.DELETEALL, ns="b")]))
    rig.expect_obstacles(1)
    brief = marker(rig, Marker.SPHERE, number=5)
    brief.lifetime.sec = 1
    rig.publish("obstacle_markers", MarkerArray(markers=[brief]))
    rig.expect_obstacles(2)
    rig.run_for(1.1)
    rig.expect_obstacles(1)
    rig.publish("obstacle_markers", MarkerArray(markers=[Marker(action=Marker.DELETE, ns="a")]))
    rig.expect_obstacles(0)


def test_a_rotated_map_counts_and_a_costmaps_inflation_does_not(rig):
    cells = np.zeros((100, 40))
    cells[50:60, 15:25], cells[80:] = 100, -1
    rig.publish("map", grid(rig, cells, origin=(10, -2, math.pi / 2)))
    inflated = np.full((40, 120), 99)
    inflated[0, 0] = 100
    rig.publish("costmap", grid(rig, inflated))
    rig.expect_obstacles(2)
    rig.send_goal()
    rig.arrive([BOX])


def test_what_a_scan_has_seen_is_remembered(rig):
    def look_back():
        fields = {"angle_min": 3.0, "angle_increment": 0.01, "range_max": 10.0, "ranges": [math.inf] * 28}
        rig.publish("scan", LaserScan(header=rig.header("base_link"), **fields))

    rig.configure({"safety.unseen_speed": 1.5}, {"safety.unseen_speed": 0.25})
    rig.publish("scan", scan_of_a_wall(rig))
    rig.expect_obstacles(1)
    rig.each_step = look_back
    rig.send_goal((3.5, 2, 0))
    rig.arrive([[(4, -0.55), (4, 0.55)]])
    assert rig.obstacles == 1 and rig.least_distance([[(4, -0.55), (4, 0.55)]]) < 1.2


def test_a_crossing_obstacle_is_predicted_from_its_messages(rig):
    began, walker = rig.time, box(7.7, 8.3, -7.3, -6.7)
    rig.place()
    rig.each_step = lambda: rig.send_polygon(1, np.add(walker, (0, 1.5 * (rig.time - began))))
    rig.run_for(1.0)
    rig.send_goal((14, 0, 0))
    rig.arrive([{"polygon": [list(point) for point in walker], "velocity": [0, 1.5]}])


@pytest.mark.parametrize("qos", [LATCHED, QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)])
def test_latched_and_best_effort_publishers_are_heard(rig, qos):
    message = PolygonInstanceStamped(header=rig.header())
    message.polygon.polygon.points = corners(BOX)
    publisher = rig.node.create_publisher(PolygonInstanceStamped, "obstacle_polygons", qos)
    publisher.publish(message)
    if qos is not LATCHED:
        rig.each_step = lambda: publisher.publish(message)
    rig.run_until(lambda: rig.obstacles == 1)
    rig.node.destroy_publisher(publisher)


def broken_marker(rig, **orientation):
    message = marker(rig, Marker.CUBE)
    for name, value in orientation.items():
        setattr(message.pose.orientation, name, value)
    return MarkerArray(markers=[message])


def test_a_refused_obstacle_stops_the_car_until_it_is_replaced(rig):
    far = box(4, 5, 30, 31)
    huge = [(40 + math.cos(angle), math.sin(angle)) for angle in np.linspace(0, 6, MOST_POLYGON_VERTICES + 1)]
    short_grid, good_marker = grid(rig, np.zeros((4, 4))), MarkerArray(markers=[marker(rig, Marker.CUBE, (4, 30, 0))])
    short_grid.info.width = 5
    enormous_grid = grid(rig, np.zeros((4, 4)))
    enormous_grid.info.width = enormous_grid.info.height = 100_000
    cases = [
        (lambda: rig.send_polygon(1, [(NAN, 0), *BOX]), "polygon 1", lambda: rig.send_polygon(1, far)),
        (lambda: rig.send_polygon(2, huge), "the limit is 10,000", lambda: rig.send_polygon(2, [])),
        (lambda: rig.send_anonymous([(math.inf, 0)], 0.0), "finite", lambda: rig.send_anonymous([], 0.0)),
        (broken_marker(rig, w=0.0), "quaternion is all zero", good_marker),
        (broken_marker(rig, x=NAN), "not finite", good_marker),
        (MarkerArray(markers=[marker(rig, Marker.MESH_RESOURCE)]), "no outline", good_marker),
        (short_grid, "16 values", grid(rig, np.zeros((4, 4)))),
        (enormous_grid, "the limit is", grid(rig, np.zeros((4, 4)))),
        (grid(rig, np.ones((4, 4)), resolution=NAN), "resolution", grid(rig, np.zeros((4, 4)))),
        (scan_of_a_wall(rig, angle_increment=NAN), "the scan", scan_of_a_wall(rig, range_max=3.5)),
    ]
    topics = {MarkerArray: "obstacle_markers", OccupancyGrid: "map", LaserScan: "scan"}

    def send(step):
        return step() if callable(step) else rig.publish(topics[type(step)], step)

    rig.get_up_to_speed((60, 0, 0), 0.5)
    for broken, words, mended in cases:
        send(broken)
        assert_stands_for(rig, "refused", words)
        send(mended)
        rig.run_until(lambda: rig.speed > 0.2)


def test_broken_goals_odometry_and_joints_are_refused_with_few_warnings(rig):
    def send_nonsense():
        rig.send_goal((NAN, 0, 0))
        without_heading = PoseStamped(header=rig.header())
        without_heading.pose.orientation.w = 0.0
        rig.publish("goal_pose", without_heading)
        rig.publish("plan", Path(header=rig.header(), poses=[without_heading]))
        rig.publish("joint_states", JointState(header=rig.header(), name=["steering"], position=[NAN]))

    def spoil_every_other(odometry):
        if round(rig.time * 20) % 4 == 0:
            odometry.twist.twist.linear.x = math.inf
        elif round(rig.time * 20) % 4 == 2:
            odometry.pose.pose.orientation.z = odometry.pose.pose.orientation.w = 0.0

    rig.get_up_to_speed((10, 0, 0), 1.0)
    rig.each_step, rig.edit_odometry = send_nonsense, spoil_every_other
    logged = len(rig.planner.output)
    rig.arrive(at=(10, 0, 0))
    rig.wait_for_fresh_report()
    assert {f"warning.{topic}" for topic in ("goal_pose", "plan", "odom", "joint_states")} <= rig.figures.keys()
    assert 4 <= rig.planner.output[logged:].count("refused") < len(rig.commands) / 2
    assert np.isfinite(rig.commands).all()


def test_far_from_the_origin_polygons_are_padded_for_float32(rig):
    east, north = 388096.0, 3948996.0
    # Its sides round inwards, by 0.12 m each.
    obstacle = np.add(box(4.01, 4.99, -0.62, 0.62), (east, north)).tolist()
    rig.reset((east, north, 0))
    rig.send_polygon(1, obstacle)
    rig.expect_obstacles(1)
    rig.send_goal((east + 10, north, 0))
    rig.arrive([obstacle])
    assert "float32" in rig.report.message and "float32" in rig.planner.output


def test_a_frame_without_a_transform_is_never_read_as_the_planning_frame(rig):
    rig.send_goal(frame="elsewhere")
    assert_stands_for(rig, "goal", "'elsewhere'", "'odom'")
    rig.send_polygon(1, box(4, 5, 30, 31), frame="nowhere")
    rig.expect("fault", "nowhere")
    rig.send_goal()
    rig.wait(lambda: "elsewhere" not in rig.reason)
    assert_stands_for(rig, "polygon 1", "'nowhere'", "'odom'")
    assert rig.car.pose == (0, 0, 0)
    rig.send_polygon(1, [])
    rig.arrive()


def test_what_is_given_in_the_base_frame_stays_where_it_was(rig):
    rig.reset((3, 2, math.pi / 2))
    rig.send_polygon(1, BOX, frame="base_link")
    rig.expect_obstacles(1)
    rig.send_goal(frame="base_link")
    rig.arrive([box(2.5, 3.5, 6, 7)], at=(3, 12, math.pi / 2))
