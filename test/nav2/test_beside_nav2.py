"""The plugin and the node, as the controller of real Nav2."""

import math
import signal

import numpy as np
import pytest
import shapely
from ament_index_python.packages import get_package_share_directory
from nav2_msgs.action import ComputePathToPose, FollowPath
from nav2_msgs.msg import SpeedLimit
from nav2_msgs.srv import ManageLifecycleNodes
from rclpy.action import ActionClient

from nav2.calls import ABORTED, CANCELED, SUCCEEDED, Call
from nav2.depot import CAR, KEEPOUT_ZONE, PARAMS_FILE, SLOW_ZONE
from ros_harness import NodeProcess, box, pose_message

pytestmark = pytest.mark.nav2

START, FAR = (-5, 0, 0), (7, 0, 0)
TOP, BRAKING = CAR["max_speed"], CAR["max_speed"] ** 2 / (2 * CAR["max_deceleration"])


def polygon(limits):
    return {"polygon": [list(corner) for corner in box(*limits)]}


def line(start, end):
    heading = math.atan2(end[1] - start[1], end[0] - start[0])
    return [(x, y, heading) for x, y in np.linspace(start[:2], end[:2], 60)]


def arrives(depot, call, goal):
    assert call.finish() == SUCCEEDED, depot.nav2.output[-4000:]
    assert math.dist(depot.car.pose[:2], goal[:2]) < 0.15 and abs(depot.speed) < 0.05
    assert not depot.verdict().contact


def set_off(depot):
    depot.place(START)
    call = depot.calls.go_to(FAR)
    depot.run_until(lambda: depot.speed > 0.95 * TOP)
    return call


def stops(depot, reaction):
    """The robot stands within its braking distance, after `reaction` seconds, and stays."""
    x = depot.car.pose[0]
    depot.run_until(lambda: depot.speed == 0.0, limit=5.0)
    depot.run_for(1.5)
    assert depot.speed == 0.0 and depot.car.pose[0] - x < BRAKING + reaction * TOP


def test_asking_for_a_path_does_not_set_the_car_off(depot):
    depot.place(START)
    client = ActionClient(depot.node, ComputePathToPose, "compute_path_to_pose")
    query = Call(depot, client, ComputePathToPose.Goal(goal=pose_message(FAR, depot.header("map"))))
    assert query.finish() == SUCCEEDED and query.result.path.poses
    depot.run_for(2.0)
    assert depot.car.pose == START and depot.figures["status"] == "idle"
    for topic in ("/plan", "/goal_pose", "/cmd_vel", "/cmd_vel_nav", "/speed_limit", "/map"):
        ends = depot.node.get_publishers_info_by_topic(topic) + depot.node.get_subscriptions_info_by_topic(topic)
        assert ends and "cca_planner" not in {each.node_name for each in ends}


def test_a_cancel_stops_the_car(depot):
    call = set_off(depot)
    call.cancel()
    stops(depot, reaction=0.5)
    assert call.finish() == CANCELED and depot.figures["status"] == "idle"


def test_a_pause_stops_the_car_and_it_drives_again_afterwards(depot):
    set_off(depot)
    x = depot.car.pose[0]
    assert depot.manage(ManageLifecycleNodes.Request.PAUSE)
    stops(depot, reaction=0.0)
    assert depot.car.pose[0] - x < BRAKING + 1.0 * TOP
    assert depot.manage(ManageLifecycleNodes.Request.RESUME)
    depot.run_for(1.0)
    assert depot.speed == 0.0
    arrives(depot, depot.calls.go_to((2, 0, 0)), (2, 0))


def test_a_new_goal_takes_over_without_a_stop(depot):
    set_off(depot)
    began, call = len(depot.rows()), depot.calls.go_to((3, 1.5, 0))
    arrives(depot, call, (3, 1.5))
    rows = depot.rows()[began:]
    assert rows[rows[:, 1] < 1.0, 4].min() > 0.4 * TOP


def test_a_speed_zone_is_kept_and_left(depot):
    depot.place((-6.3, -6.2, 0))
    arrives(depot, depot.calls.follow(line((-6.3, -6.2), (6, -6.2))), (6, -6.2))
    _, x, _, _, speed = depot.rows().T[:5]
    # Nav2 tells of the limit once the robot is in the zone.
    inside = (x > SLOW_ZONE[0] + BRAKING + 0.4 * TOP) & (x < SLOW_ZONE[1])
    assert 0.25 * TOP < speed[inside].max() <= 0.3 * TOP + 0.01
    assert speed[x > SLOW_ZONE[1]].max() > 0.9 * TOP


def test_an_absolute_speed_limit_is_kept(depot):
    depot.place(START)
    limits = depot.node.create_publisher(SpeedLimit, "speed_limit", 1)
    depot.wait(limits.get_subscription_count, "the controller server")
    limits.publish(SpeedLimit(speed_limit=0.5))
    depot.run_for(0.5)
    try:
        arrives(depot, depot.calls.go_to((-2, 0, 0)), (-2, 0))
    finally:
        limits.publish(SpeedLimit())
    assert 0.45 < depot.rows()[:, 4].max() <= 0.505


@pytest.mark.parametrize("by", ["Nav2's planner", "the node alone"])
def test_a_keepout_zone_is_kept(depot, by):
    start, goal = (-6.2, 4.3, 0), (-0.9, 4.3, 0)
    depot.place(start)
    call = depot.calls.go_to(goal) if by == "Nav2's planner" else depot.calls.follow(line(start, goal))
    arrives(depot, call, goal)
    assert not depot.verdict([polygon(KEEPOUT_ZONE)]).contact


def test_nav2_plans_round_a_blocked_aisle(depot):
    crate, goal = (17.2, 18.8, -5.2, -4.6), (18, -6.5, -math.pi / 2)
    depot.place((17.95, 1.5, -math.pi / 2), [polygon(crate)])
    arrives(depot, depot.calls.go_to(goal), goal)
    ways = [shapely.LineString([(p.pose.position.x, p.pose.position.y) for p in each.poses]) for each in depot.paths]
    closed = shapely.Polygon(box(*crate))
    assert ways[0].intersects(closed) and not ways[-1].intersects(closed)


def test_waypoints_are_passed(depot):
    waypoints = [(-2, 1.5, 0), (1, -1, 0), (4, 0, 0)]
    depot.place(START)
    arrives(depot, depot.calls.go_through(waypoints), waypoints[-1])
    driven = shapely.LineString(depot.rows()[:, 1:3])
    assert all(driven.distance(shapely.Point(each[:2])) < 0.7 for each in waypoints)


def test_a_lap_does_not_end_at_its_start(depot):
    depot.place((-2, -1.5, 0))
    lap = [(-2 + 1.5 * math.sin(turn), -1.5 * math.cos(turn), turn) for turn in np.linspace(0, math.tau, 100)]
    arrives(depot, depot.calls.follow(lap), lap[-1])
    assert depot.verdict().length == pytest.approx(1.5 * math.tau, rel=0.1)


def test_a_tree_of_nav2_that_plans_every_second_arrives_too(depot):
    tree = f"{get_package_share_directory('nav2_bt_navigator')}/behavior_trees/navigate_w_replanning_time.xml"
    depot.place(START)
    arrives(depot, depot.calls.go_to((2, 1.5, 0.5), behavior_tree=tree), (2, 1.5))
    assert len(depot.paths) > 3 and depot.verdict().reversals == 0


def test_failures_have_nav2s_error_codes(depot):
    depot.place(START, [polygon((-3, -2.8, -3, 3))])
    closed = depot.calls.follow(line(START, (0, 0)))
    assert closed.finish() == ABORTED and closed.result.error_code == FollowPath.Result.FAILED_TO_MAKE_PROGRESS
    assert depot.speed == 0.0 and not depot.verdict().contact
    spoilt = depot.calls.follow([START, (math.nan, 0, 0), (-6, 1, 0)])
    assert spoilt.finish() == ABORTED and spoilt.result.error_code == FollowPath.Result.INVALID_PATH
    lost = depot.calls.follow(line(START, (0, 0)), frame="nowhere")
    assert lost.finish() == ABORTED and lost.result.error_code == FollowPath.Result.TF_ERROR


def test_the_car_stops_when_either_side_is_killed(depot):
    """Last, since it leaves Nav2 broken."""
    depot.place(START)
    call = depot.calls.follow(line(START, FAR))
    depot.run_until(lambda: depot.speed > 0.95 * TOP)
    depot.nav2.child("planner_node").send_signal(signal.SIGKILL)
    stops(depot, reaction=0.4)
    assert call.finish() == ABORTED and call.result.error_code == FollowPath.Result.CONTROLLER_TIMED_OUT

    depot.figures = {}
    node = NodeProcess("planner", {"use_sim_time": True}, ["--params-file", str(PARAMS_FILE)])
    try:
        depot.run_until(lambda: depot.figures.get("compiled") == "True", limit=300.0)
        depot.run_for(1.0)
        assert depot.speed == 0.0
        depot.calls.go_to(FAR)
        depot.run_until(lambda: depot.speed > 0.95 * TOP)
        depot.nav2.child("controller_server").send_signal(signal.SIGKILL)
        stops(depot, reaction=0.4)
        assert depot.figures["status"] != "driving"
    finally:
        node.stop()
