"""The node as the server of Nav2's actions. Of Nav2 these need only its messages."""

import math

import numpy as np
import pytest
import shapely
from nav2_msgs.action import FollowPath
from nav2_msgs.msg import SpeedLimit
from rclpy.action import get_action_names_and_types

from nav2.calls import ABORTED, CANCELED, SUCCEEDED, Caller
from ros_harness import CAR, Rig, box, seconds

pytestmark = pytest.mark.nav2


@pytest.fixture(scope="module")
def shared_server(ros):
    rig = Rig(ros, {"nav2.role": "server", "nav2.patience": 2.0})
    rig.calls = Caller(rig, "odom")
    try:
        yield rig.ready()
    finally:
        rig.close()


@pytest.fixture
def server(shared_server):
    return shared_server.reset()


def test_navigate_to_pose_tells_how_far_is_left_and_succeeds_at_rest(server):
    for goal in ((8, 2, 0), (12, 2, 0)):
        distance, began = math.dist(server.car.pose[:2], goal[:2]), server.time
        call = server.calls.go_to(goal)
        assert call.finish() == SUCCEEDED and call.result.error_code == 0
        assert math.dist(server.car.pose[:2], goal[:2]) <= 0.1 and server.speed == 0.0
        first, last = call.feedback[0], call.feedback[-1]
        assert first.distance_remaining == pytest.approx(distance, rel=0.1) and last.distance_remaining < 0.3
        assert seconds(last.navigation_time) == pytest.approx(server.time - began, abs=0.5)
        assert last.current_pose.pose.position.x == pytest.approx(goal[0], abs=0.2)


def test_navigate_through_poses_passes_each_in_turn(server):
    waypoints = [(6, 0, 0), (11, 4, 0), (6, 9, 0), (0, 9, math.pi)]
    call = server.calls.go_through(waypoints)
    assert call.finish() == SUCCEEDED and math.dist(server.car.pose[:2], waypoints[-1][:2]) <= 0.1
    driven = shapely.LineString(server.rows()[:, 1:3])
    assert all(driven.distance(shapely.Point(each[:2])) < 1.0 for each in waypoints)
    assert list(dict.fromkeys(each.number_of_poses_remaining for each in call.feedback)) == [4, 3, 2, 1]


def test_follow_path_drives_a_whole_lap(server):
    call = server.calls.follow([(3 * math.sin(t), 3 - 3 * math.cos(t), t) for t in np.linspace(0, math.tau, 100)])
    assert call.finish() == SUCCEEDED and server.car.state.yaw == pytest.approx(math.tau, abs=0.05)
    left = [each.distance_to_goal for each in call.feedback]
    assert left[0] == pytest.approx(3 * math.tau, rel=0.02) and np.all(np.diff(left) <= 0.0) and left[-1] < 0.3
    assert max(each.speed for each in call.feedback) == pytest.approx(server.rows()[:, 4].max(), abs=0.1)


def test_a_cancel_ends_once_the_car_stands(server):
    call = server.calls.go_to((30, 0, 0))
    server.run_until(lambda: server.speed > 2.0)
    call.cancel()
    assert call.finish() == CANCELED and server.speed == 0.0 and server.car.pose[0] < 5.0


def test_a_new_goal_aborts_the_last_and_a_bad_one_only_itself(server):
    first = server.calls.go_to((30, 0, 0))
    server.run_until(lambda: server.speed > 1.0)
    second = server.calls.go_to((10, 0, 0))
    assert first.finish() == ABORTED and "another goal" in first.result.error_msg
    for bad in (server.calls.follow([]), server.calls.go_through([]), server.calls.go_to((math.nan, 0, 0))):
        assert bad.finish() == ABORTED and bad.result.error_code == FollowPath.Result.INVALID_PATH
    assert second.finish() == SUCCEEDED and server.car.pose[0] == pytest.approx(10, abs=0.1)


def test_a_goal_that_cannot_be_reached_is_aborted_with_its_cause(server):
    server.send_polygon(1, box(4, 12, -3, 3))
    server.expect_obstacles(1)
    call = server.calls.go_to((8, 0, 0))
    assert call.finish() == ABORTED and call.result.error_code == FollowPath.Result.FAILED_TO_MAKE_PROGRESS
    assert "polygon 1" in call.result.error_msg
    server.expect("idle")


def test_by_default_it_serves_no_action_but_keeps_a_speed_limit(ros):
    rig = Rig(ros)
    try:
        rig.ready().publish("speed_limit", SpeedLimit(speed_limit=0.5))
        rig.get_up_to_speed(speed=0.45)
        rig.run_for(2.0)
        assert rig.rows()[:, 4].max() <= 0.5 + 1e-6
        rig.publish("speed_limit", SpeedLimit(speed_limit=50.0, percentage=True))
        rig.run_for(3.0)
        assert rig.rows()[:, 4].max() == pytest.approx(0.5 * CAR["max_speed"], abs=0.01)
        assert not [name for name, _ in get_action_names_and_types(rig.node) if rig.node.get_namespace() in name]
    finally:
        rig.close()
